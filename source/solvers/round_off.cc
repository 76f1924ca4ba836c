#include <raspen/solvers/internal/round_off.h>

#include <cmath>

namespace Raspen::internal
{
  bool RoundOff::is_reached(const double multiple)
  {
    if (x.residual_norm() < near_underflow)
      return true;
    level = epsilon * term_sizes().norm();
    return std::isfinite(level) && x.residual_norm() <= multiple * level;
  }

  bool RoundOff::is_reached_at(const unsigned iteration, const double multiple)
  {
    // The level moves with the iterate, which is allowed for by this factor.
    constexpr double margin = 1e3;
    const double residual = x.residual_norm();
    if (iteration >= next_look || residual < residual_then / margin / margin)
    {
      next_look = 2 * iteration + 1;
      residual_then = residual;
      // A subdomain has its Jacobian at hand, and on a small system the cost does not matter.
      if (x.value().communicator().count(x.value().size()) <= 10'000)
        return is_reached(multiple);
      level = rough_level();
    }
    return residual <= margin * level + near_underflow && is_reached(multiple);
  }

  double RoundOff::rough_level() const
  {
    // What changes of the values by round-off do to the residual, enlarged so that they show.
    constexpr double enlargement = 1e8;
    Vector moved = x.value();
    Vector r;
    for (std::size_t i = 0; i < moved.size(); ++i)
      moved[i] *= 1 + ((i * 0x9e3779b97f4a7c15U >> 63U) != 0 ? 1 : -1) * enlargement * epsilon;
    x.system().residual(moved, r);
    r.add(-1, x.residual());
    const Vector *const b = x.system().right_hand_side();
    const double rough = r.norm() / enlargement + (b != nullptr ? epsilon * b->norm() : 0);
    return std::isfinite(rough) ? rough : HUGE_VAL;
  }

  const Vector &RoundOff::term_sizes()
  {
    if (revision == x.revision())
      return sizes;
    sizes.resize_like(x.value());
    x.system().term_sizes(x.value(), sizes);
    if (const Vector *const b = x.system().right_hand_side())
      for (std::size_t i = 0; i < sizes.size(); ++i)
        sizes[i] += std::abs((*b)[i]);
    revision = x.revision();
    return sizes;
  }
} // namespace Raspen::internal
