#include <raspen/fem/internal/probe.h>
#include <raspen/mesh/internal/locator.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// How far outside a cell a point may lie, in units of the cell.
    constexpr double slack = 1e-6;

    bool is_near(const CellTable &table, const unsigned cell, const Coordinates &point)
    {
      const auto [low, high] = Placement(table).extent_of(cell);
      for (unsigned d = 0; d < table.element->dim; ++d)
        if (std::max(low[d] - point[d], point[d] - high[d]) > slack * (high[d] - low[d]))
          return false;
      return true;
    }
  } // namespace

  std::optional<Probe> Probe::locate(const Mesh &mesh, const Coordinates &point)
  {
    Probe probe;
    probe.point = point;
    for (unsigned cell = 0; cell < mesh.cells.n_owned_cells() && !probe.cell; ++cell)
      if (is_near(mesh.cells, cell, point))
        if (const Location location = Placement(mesh.cells).locate(cell, point);
            location.distance <= slack)
        {
          probe.cell = cell;
          probe.shapes = mesh.element().tabulate({location.reference});
        }

    const Communicator &ranks = mesh.communicator();
    const double finder = ranks.min(probe.cell ? ranks.rank() : ranks.size());
    if (finder == ranks.size())
      return std::nullopt;
    if (finder != ranks.rank())
      probe.cell.reset();
    return probe;
  }

  std::vector<double> Probe::read(const GlobalSystem &system, const Vector &u) const
  {
    const Vector &all = system.space.ghosted(u);
    std::vector<double> values(system.n_fields(), 0.);
    for (unsigned field = 0; cell && field < values.size(); ++field)
      values[field] = system.space.value_in(all, *cell, shapes, 0, field);

    u.communicator().sum(values);
    return values;
  }
} // namespace Raspen::internal
