#include <raspen/space/internal/mesh_transfer.h>

#include <algorithm>
#include <functional>

namespace Raspen::internal
{
  Vector MeshTransfer::interpolate(const Vector &u) const
  {
    Vector result = to.make_vector();
    onto.apply_to_state(u, result);
    return result;
  }

  Vector MeshTransfer::conserve(const Vector &amounts, const Vector &estimate,
                                const Vector &room) const
  {
    // The rows of an interpolation add up to one, so its transpose keeps sums.
    const auto transposed = [](const Interpolation &matrix, const Vector &v, const Space &space) {
      Vector result = space.make_vector();
      matrix.apply_transposed(v, result, [](std::size_t, std::size_t) { return true; });
      return result;
    };
    Vector lost = amounts;
    lost.add(-1, transposed(onto, estimate, from));
    Vector result = transposed(back, lost, to);

    // So far it lies on the old nodes. Shape functions of a higher degree change their sign, and
    // cannot share it out.
    if (to.mesh.element().n_nodes() == to.mesh.element().n_vertices())
    {
      lost = transposed(onto, result, from);
      const Vector room_around = transposed(onto, room, from);
      for (std::size_t j = 0; j < lost.size(); ++j)
        lost[j] = room_around[j] != 0 ? lost[j] / room_around[j] : 0;
      onto.apply(lost, result);
      std::transform(result.begin(), result.end(), room.begin(), result.begin(),
                     std::multiplies<>());
    }
    result.add(1, estimate);
    return result;
  }
} // namespace Raspen::internal
