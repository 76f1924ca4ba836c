#include <raspen/space/internal/mesh_transfer.h>

#include <algorithm>
#include <functional>

namespace Raspen::internal
{
  namespace
  {
    /// Each unknown gets the values of its field on each cell around it. This is a symmetric map.
    Vector sums_around(const Space &space, const Vector &v)
    {
      const CellPool &cells = space.mesh.cells;
      const Vector &all = space.ghosted(v);
      Vector sums = space.make_vector();
      for (unsigned cell = 0; cell < cells.n_cells(); ++cell)
        for (unsigned field = 0; field < space.n_fields(); ++field)
        {
          const auto for_unknowns = [&](const auto &work) {
            for (const unsigned i : cells.element->basis(field).nodes)
              space.numbering.for_shares(space.numbering.position(cells.nodes_of(cell)[i], field),
                                         work);
          };
          double sum = 0;
          for_unknowns([&](const unsigned at, const double weight) { sum += weight * all[at]; });
          for_unknowns([&](const unsigned at, const double weight) {
            if (at < sums.size())
              sums[at] += weight * sum;
          });
        }
      return sums;
    }
  } // namespace

  Vector MeshTransfer::interpolate(const Vector &u) const
  {
    Vector result = to.make_vector();
    onto.apply_to_state(u, result);
    return result;
  }

  Vector MeshTransfer::loss(const Vector &before, const Vector &after, const Vector &room) const
  {
    // The rows of an interpolation add up to one, so its transpose keeps sums.
    const auto transposed = [](const Interpolation &matrix, const Vector &v, const Space &space) {
      Vector result = space.make_vector();
      matrix.apply_transposed(v, result, [](std::size_t, std::size_t) { return true; });
      return result;
    };
    Vector lost = before;
    lost.add(-1, transposed(onto, after, from));
    Vector result = transposed(back, lost, to);

    // Shape functions of a higher degree change their sign, and keep no extremes anyway.
    if (to.mesh.element().n_nodes() > to.mesh.element().n_vertices())
      return result;
    const Vector room_around = sums_around(to, room);
    std::transform(result.begin(), result.end(), room_around.begin(), result.begin(),
                   std::divides<>());
    result = sums_around(to, result);
    std::transform(result.begin(), result.end(), room.begin(), result.begin(), std::multiplies<>());
    return result;
  }
} // namespace Raspen::internal
