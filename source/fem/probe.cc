#include <raspen/fem/internal/probe.h>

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
      for (unsigned d = 0; d < table.element->dim; ++d)
      {
        double low = HUGE_VAL;
        double high = -HUGE_VAL;
        for (unsigned v = 0; v < table.element->n_vertices(); ++v)
        {
          low = std::min(low, table.points[table.nodes_of(cell)[v]][d]);
          high = std::max(high, table.points[table.nodes_of(cell)[v]][d]);
        }
        if (std::max(low - point[d], point[d] - high) > slack * (high - low))
          return false;
      }
      return true;
    }

    /// The shape functions at the point, if the cell holds it.
    std::optional<ShapeTable> shapes_at(const CellTable &table, const unsigned cell,
                                        const Coordinates &point)
    {
      const ReferenceElement &element = *table.element;
      Coordinates reference{};
      std::fill_n(reference.begin(), element.dim, 0.3);
      double step = HUGE_VAL;
      for (unsigned iteration = 0; iteration < 20 && step > 1e-13; ++iteration)
      {
        const ShapeTable shapes = element.tabulate({reference});
        const Coordinates image = position_of(table, cell, shapes, 0);
        const PointGeometry geometry(table, cell, shapes, 0);
        step = 0;
        for (unsigned e = 0; e < element.dim; ++e)
        {
          double change = 0;
          for (unsigned d = 0; d < element.dim; ++d)
            change += geometry.inverse[e][d] * (point[d] - image[d]);
          reference[e] += change;
          step += std::abs(change);
        }
      }
      if (step < slack && element.distance_outside(reference) <= slack)
        return element.tabulate({reference});
      return std::nullopt;
    }
  } // namespace

  std::optional<Probe> Probe::locate(const Mesh &mesh, const Coordinates &point)
  {
    Probe probe;
    probe.point = point;
    for (unsigned cell = 0; cell < mesh.cells.n_owned_cells() && !probe.cell; ++cell)
      if (is_near(mesh.cells, cell, point))
        if (const auto shapes = shapes_at(mesh.cells, cell, point))
        {
          probe.cell = cell;
          probe.shapes = *shapes;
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
    const Vector &all = system.ghosted(u);
    std::vector<double> values(system.n_fields(), 0.);
    for (unsigned i = 0; cell && i < shapes.n_shapes; ++i)
      for (unsigned field = 0; field < values.size(); ++field)
        values[field] +=
          shapes.value(0, i) *
          all[system.numbering.position(system.mesh.cells.nodes_of(*cell)[i], field)];
    u.communicator().sum(values);
    return values;
  }
} // namespace Raspen::internal
