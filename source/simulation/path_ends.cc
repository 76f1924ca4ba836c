#include <raspen/simulation/internal/path_ends.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    bool have_like_extremes(const Measurements &a, const Measurements &b)
    {
      double size = 0;
      double gap = 0;
      for (std::size_t field = 0; field < a.maximum.size(); ++field)
      {
        size = std::max({size, a.maximum[field], -a.minimum[field]});
        gap = std::max({gap, std::abs(a.maximum[field] - b.maximum[field]),
                        std::abs(a.minimum[field] - b.minimum[field])});
      }
      return gap <= 1e-4 * size;
    }
  } // namespace

  bool is_on_plateau(const Summary &summary, const double tolerance)
  {
    constexpr std::size_t n_solves = 12;
    const std::vector<SolveRecord> &solves = summary.solves;
    return solves.size() > n_solves &&
           std::all_of(solves.end() - n_solves, solves.end(), [&](const SolveRecord &solve) {
             return std::abs(solve.value - solves.back().value) <= tolerance;
           });
  }

  bool repeats_fold(const Summary &summary, const double tolerance)
  {
    const std::vector<std::size_t> &folds = *summary.folds;
    return folds.size() > 1 &&
           std::any_of(folds.begin(), folds.end() - 1, [&](const std::size_t k) {
             const SolveRecord &last = summary.solves[folds.back()];
             return std::abs(summary.solves[k].value - last.value) <= tolerance &&
                    have_like_extremes(summary.solves[k].measurements, last.measurements);
           });
  }
} // namespace Raspen::internal
