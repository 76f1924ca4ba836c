#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/internal/error_control.h>
#include <raspen/solvers/internal/round_off.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    // As shares of a field's size: an error that is always enough, and one that is never large.
    constexpr double last_digit = 16 * epsilon;
    constexpr double last_digits = 1e-12;

    /// A field that is zero by symmetry is the round-off of the others, and has no size of its own.
    ByField sizes_by_coupling(const SparseMatrix &jacobian, const Communicator &ranks,
                              const ByField &sizes)
    {
      const std::size_t n = sizes.size();
      const SparsityPattern &pattern = jacobian.pattern();
      std::vector<double> blocks(n * n, 0.);
      for (unsigned row = 0; row < pattern.n_rows(); ++row)
        if (const unsigned end = pattern.row_start[row + 1]; end > pattern.row_start[row] + 1)
        {
          double *const sums = &blocks[row % n * n];
          for (unsigned k = pattern.row_start[row]; k < end; ++k)
            sums[pattern.columns[k] % static_cast<unsigned>(n)] += std::abs(jacobian.values()[k]);
        }
      ranks.sum(blocks);

      ByField result(n, 0.);
      for (std::size_t equation = 0; equation < n; ++equation)
      {
        const double *const sums = &blocks[equation * n];
        const double terms = std::inner_product(sizes.begin(), sizes.end(), sums, 0.);
        for (std::size_t field = 0; field < n; ++field)
          if (const double weighty = terms / sums[field];
              weighty > 0 && std::isfinite(weighty) &&
              (result[field] == 0 || weighty < result[field]))
            result[field] = weighty;
      }
      return result;
    }
  } // namespace

  ErrorControl::ErrorControl(const StoppingRule &rule, Iterate &x, NonlinearSolver &solver)
    : rule(rule), x(x), solver(solver), initial_value(x.value()),
      largest_size(x.system().n_fields(), 0.), size_by_coupling(largest_size)
  {
    measure_iterate();
  }

  void ErrorControl::measure_iterate()
  {
    const std::size_t n = largest_size.size();
    size = max_norms(x.value(), n);
    largest_size = larger(largest_size, size);
    scale = range = ranges(x.value(), n);
    if (rule.purpose == Purpose::answer)
      return;
    Vector change;
    change.assign(1, x.value(), -1, initial_value);
    const ByField changes = max_norms(change, n);
    for (std::size_t field = 0; field < n; ++field)
      scale[field] = std::min(range[field], changes[field]);
  }

  void ErrorControl::zero_vanished_fields()
  {
    // No relative error of a solution that is zero ever gets small.
    const std::size_t n = size.size();
    for (std::size_t field = 0; field < n; ++field)
      if (size[field] > 0 && size[field] <= last_digit * largest_size[field])
      {
        Iterate trial(x.system(), x.value());
        Vector &u = trial.edit();
        for (std::size_t i = field; i < u.size(); i += n)
          u[i] = u[i] == initial_value[i] ? u[i] : 0; // Prescribed values stay.
        if (max_norms(trial.residual(), n)[field] != 0)
          continue;
        x.take(trial);
        measure_iterate();
      }
  }

  void ErrorControl::observe(const Vector &start, const StepReport &step, const double fall)
  {
    measure_iterate();
    zero_vanished_fields();
    Vector change;
    change.assign(1, x.value(), -1, start);
    earlier_update = std::exchange(
      update, largest_ratio(max_norms(change, size.size()), allowed()) / std::min(1., step.length));

    // A step that is as large as the estimate has found what the earlier ones missed.
    if (update >= last_estimate / 2)
      optimism = 1;

    // The rest of a geometric series. The hopeful rate serves, since the estimate has the last
    // word.
    const double rate = std::min(fall, std::isfinite(earlier_update) ? update / earlier_update : 1);
    expected = update == 0 ? 0 : rate < 1 ? optimism * update * rate / (1 - rate) : HUGE_VAL;
    if (step.falls_short && !rule.is_final())
      expected = HUGE_VAL;
  }

  ByField ErrorControl::bound(const double tolerance, const ByField &sizes,
                              const double round_off) const
  {
    ByField bounds(size.size());
    for (std::size_t f = 0; f < bounds.size(); ++f)
      bounds[f] = std::max({tolerance * sizes[f], round_off * size[f],
                            round_off * size_by_coupling[f], near_underflow});
    return bounds;
  }

  ByField ErrorControl::allowed() const
  {
    return bound(rule.tolerance, scale, last_digit);
  }

  ByField ErrorControl::tolerable() const
  {
    return bound(std::clamp(100 * rule.tolerance, 1e-6, std::max(1e-2, rule.tolerance)), range,
                 last_digits);
  }

  ByField ErrorControl::scales() const
  {
    ByField scales = bound(1, range, std::sqrt(epsilon));
    std::replace(scales.begin(), scales.end(), near_underflow, 0.);
    return scales;
  }

  const LinearOperator &ErrorControl::linearize()
  {
    // The last step's Jacobian would do for smooth equations, but not across a kink.
    const LinearOperator &jacobian = x.system().linearize(x.value());
    if (size.size() > 1 && jacobian.as_matrix() != nullptr)
      size_by_coupling = sizes_by_coupling(*jacobian.as_matrix(), x.value().communicator(), size);
    return jacobian;
  }

  bool ErrorControl::confirm()
  {
    if (std::exchange(estimated_revision, x.revision()) == x.revision())
      return last_estimate <= 1;

    const LinearOperator &jacobian = linearize();
    estimate = estimate_error(x, jacobian, solver, allowed(), Care::quick);
    double ratio = largest_ratio(estimate, allowed());
    is_level = ratio > 1 && n_estimates++ > 0 && !(ratio < last_estimate / 2);
    if (is_level)
    {
      estimate = estimate_error(x, jacobian, solver, tolerable(), Care::thorough);
      ratio = largest_ratio(estimate, allowed());
      is_level = !(ratio < last_estimate / 2);
    }
    if (ratio > expected && expected > 0 && std::isfinite(ratio))
      optimism *= ratio / expected;
    expected = last_estimate = ratio;
    return ratio <= 1;
  }

  void ErrorControl::assess(const Care care)
  {
    measure_iterate();
    const LinearOperator &jacobian = linearize();
    estimate = estimate_error(x, jacobian, solver, tolerable(), care);
  }

  bool ErrorControl::is_large() const
  {
    return largest_ratio(estimate, tolerable()) > 1;
  }

  bool ErrorControl::meets_tolerance() const
  {
    return largest_ratio(estimate, scale) < rule.tolerance;
  }

  bool ErrorControl::is_limited_by_round_off() const
  {
    // A field that is constant has no range to measure by.
    const ByField flat = bound(0, range, last_digits);
    for (std::size_t field = 0; field < range.size(); ++field)
      if (range[field] > flat[field] && estimate[field] > rule.tolerance * range[field])
        return rule.tolerance > 0;
    return false;
  }
} // namespace Raspen::internal
