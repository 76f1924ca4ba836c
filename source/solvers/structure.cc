#include <raspen/solvers/internal/structure.h>

#include <cmath>

namespace Raspen::internal
{
  void NodeRows::colour_greedily(
    const unsigned n_nodes,
    const std::function<void(unsigned, std::vector<unsigned> &)> &neighbours,
    const Communicator &ranks)
  {
    std::vector<unsigned> colour_of(n_nodes);
    std::vector<unsigned> list;
    std::vector<unsigned> last_taken_for;
    for (unsigned node = 0; node < n_nodes; ++node)
    {
      list.clear();
      neighbours(node, list);
      for (const unsigned other : list)
        if (other < node)
          last_taken_for[colour_of[other]] = node;
      unsigned &colour = colour_of[node];
      while (colour < colours.size() && last_taken_for[colour] == node)
        ++colour;
      if (colour == colours.size())
      {
        colours.emplace_back();
        last_taken_for.push_back(node);
      }
      colours[colour].push_back(node);
    }
    colours.resize(static_cast<std::size_t>(ranks.max(static_cast<double>(colours.size()))));
  }

  double Easing::rate_along(Vector v, const LinearOperator &jacobian, const Vector &u)
  {
    Vector product = v;
    jacobian.apply(v, product);
    const double step = 1e-6 * (u.max_norm() > 0 ? u.max_norm() : 1);
    v.assign(1, u, step, v);
    Vector change = stored(v);
    change.add(-1, stored(u));
    const double rate = step * product.norm() / change.norm();
    return std::isfinite(rate) && rate > 0 ? rate : 1;
  }
} // namespace Raspen::internal
