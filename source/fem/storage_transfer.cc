#include <raspen/fem/internal/storage_transfer.h>
#include <raspen/solvers/internal/fields.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// Moves u, within its range, towards storing these amounts. The next step would do that at
    /// once however short it is, and its estimated error would never fall. This is Newton's method
    /// node by node, with the mass lumped.
    void match_storage(GlobalSystem &system, const Vector &amounts, const Extremes &range,
                       Vector &u)
    {
      constexpr unsigned n_sweeps = 3;
      const Space &space = system.space;
      Vector stored = system.storage(u);
      for (unsigned k = 0; k < n_sweeps * space.n_fields(); ++k)
      {
        const unsigned field = k % space.n_fields();
        const double h = 1e-7 * (range.highest[field] - range.lowest[field]);
        Vector next = u;
        space.layout.for_each(field, u.size(), [&](const std::size_t i) { next[i] += h; });
        const Vector above = system.storage(next);
        space.layout.for_each(field, u.size(), [&](const std::size_t i) {
          const double step = h * (amounts[i] - stored[i]) / (above[i] - stored[i]);
          next[i] = std::isfinite(step) && !space.numbering.is_fixed[i]
                      ? std::clamp(u[i] + step, range.lowest[field], range.highest[field])
                      : u[i];
        });
        const Vector then = system.storage(next);
        for (std::size_t i = 0; i < u.size(); ++i)
          u[i] = std::abs(amounts[i] - then[i]) < std::abs(amounts[i] - stored[i]) ? next[i] : u[i];
        stored = system.storage(u);
      }
    }

    /// What each node may gain or lose before it becomes a new extreme; never quite nothing.
    Vector room_within(GlobalSystem &system, const Extremes &range, const Vector &stored)
    {
      const Vector least =
        system.storage(constants_like(stored, system.space.layout, range.lowest));
      Vector room = system.storage(constants_like(stored, system.space.layout, range.highest));
      for (std::size_t i = 0; i < room.size(); ++i)
      {
        const double gap = std::min(std::abs(stored[i] - least[i]), std::abs(room[i] - stored[i]));
        const double floor = 1e-9 * std::abs(room[i] - least[i]) + 1e-150;
        room[i] = std::isfinite(gap + floor) ? gap + floor : 1;
      }
      return room;
    }

    /// By node and shape function: the mass matrix less the lumped one, over the node's weight.
    std::vector<double> spreading(const ReferenceElement &element, const unsigned basis)
    {
      const ShapeTable &shapes = element.accurate.bases[basis];
      std::vector<double> shares;
      for (unsigned node = 0; node < shapes.n_shapes; ++node)
        for (unsigned i = 0; i < shapes.n_shapes; ++i)
        {
          double &share = shares.emplace_back(i == node ? -1 : 0);
          for (unsigned q = 0; q < shapes.n_points(); ++q)
            share += shapes.weights[q] * shapes.value(q, node) * shapes.value(q, i) /
                     element.nodal[basis].weight(node);
        }
      return shares;
    }
  } // namespace

  Vector spread_storage(GlobalSystem &system, const Vector &u, const Vector &stored)
  {
    const CellPool &cells = system.mesh.cells;
    const ReferenceElement &element = *cells.element;
    const Numbering &numbering = system.space.numbering;
    Vector spread = stored;
    for (unsigned basis = 0;
         (system.physics.lumps_storage || element.has_vertex_rule) && basis < element.bases.size();
         ++basis)
    {
      const std::vector<unsigned> &nodes = element.bases[basis].nodes;
      const std::vector<double> shares = spreading(element, basis);
      Region region(cells, index_range(0, cells.n_cells()), element.nodal[basis], numbering,
                    Region::Threads::one);
      region.use(system.physics.model, system.physics.during_step());
      region.visit(
        system.space.ghosted(u).data(), Region::Needs::storage, [&](const PointValues &at) {
          for (unsigned field = 0; field < element.n_fields(); ++field)
            for (std::size_t i = 0; element.basis_numbers[field] == basis && i < nodes.size(); ++i)
              numbering.for_shares(numbering.position(cells.nodes_of(at.cell)[nodes[i]], field),
                                   [&](const unsigned row, const double weight) {
                                     if (row < spread.size())
                                       spread[row] += weight * shares[at.q * nodes.size() + i] *
                                                      at.weight *
                                                      at.term(field * (element.dim + 1));
                                   });
        });
    }
    return spread;
  }

  Vector take_over_storage(GlobalSystem &system, const MeshTransfer &transfer, const Vector &spread,
                           Vector &u)
  {
    const Extremes range = extremes_of(u = transfer.interpolate(u), system.space.layout);
    Vector stored = system.storage(u);
    stored.add(1, transfer.loss(spread, spread_storage(system, u, stored),
                                room_within(system, range, stored)));
    match_storage(system, stored, range, u);
    return stored;
  }
} // namespace Raspen::internal
