#include <raspen/solvers/internal/error_control.h>
#include <raspen/solvers/internal/field_blocks.h>
#include <raspen/solvers/internal/round_off.h>

#include <algorithm>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    /// As shares of a field's size: an error that is always enough, one that is never large, and a
    /// range below which the field is constant.
    constexpr double last_digit = 16 * epsilon;
    constexpr double last_digits = 256 * epsilon;
    constexpr double flat = 1e-11;

  } // namespace

  ErrorControl::ErrorControl(const StoppingRule &rule, Iterate &x, NonlinearSolver &solver)
    : rule(rule), x(x), solver(solver), initial_value(x.value()),
      initial_residual(rule.initial_residual.value_or(x.residual_norm())),
      layout(x.system().field_layout()), largest_size(layout.n_fields(), 0.),
      inherited_size(largest_size)
  {
    measure_iterate();
  }

  void ErrorControl::measure_iterate()
  {
    const std::size_t n = largest_size.size();
    const auto [lowest, highest] = extremes_of(x.value(), layout);
    size.resize(n);
    range.resize(n);
    for (std::size_t field = 0; field < n; ++field)
    {
      size[field] = std::max({0., highest[field], -lowest[field]});
      range[field] = std::max(0., highest[field] - lowest[field]);
    }
    largest_size = larger(largest_size, size);
    if (const ByField remembered = x.system().remembered_sizes(); !remembered.empty())
      size = larger(size, remembered);
    scale = range;
    if (rule.purpose == Purpose::answer)
      return;
    Vector difference;
    difference.assign(1, x.value(), -1, initial_value);
    change = max_norms(difference, layout);
    for (std::size_t field = 0; field < n; ++field)
      scale[field] = std::min(range[field], change[field]);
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
        layout.for_each(field, u.size(), [&](const std::size_t i) {
          u[i] = u[i] == initial_value[i] ? u[i] : 0; // Prescribed values stay.
        });
        if (max_norms(trial.residual(), layout)[field] != 0)
          continue;
        x.take(trial);
        measure_iterate();
      }
  }

  void ErrorControl::observe(const Vector &start, const StepReport &step, const double fall)
  {
    measure_iterate();
    zero_vanished_fields();
    Vector difference;
    difference.assign(1, x.value(), -1, start);
    earlier_update = std::exchange(update, largest_ratio(max_norms(difference, layout), allowed()) /
                                             std::min(1., step.length));

    // A step that is as large as the estimate has found what the earlier ones missed.
    if (update >= last_estimate / 2)
      optimism = 1;

    // The rest of a geometric series. The hopeful rate serves, since the estimate has the last
    // word.
    const double rate = std::min(fall, std::isfinite(earlier_update) ? update / earlier_update : 1);
    expected = update == 0 ? 0 : rate < 1 ? optimism * update * rate / (1 - rate) : HUGE_VAL;
    if (rule.is_final())
      expected = std::min(expected, optimism * update);
    else if (step.falls_short)
      expected = HUGE_VAL;
  }

  ByField ErrorControl::bound(const double tolerance, const ByField &sizes,
                              const double round_off) const
  {
    ByField bounds(size.size());
    for (std::size_t f = 0; f < bounds.size(); ++f)
      bounds[f] = std::max({tolerance * sizes[f], round_off * size[f], near_underflow});
    return bounds;
  }

  ByField ErrorControl::noise(const double share) const
  {
    return bound(share, inherited_size, share);
  }

  ByField ErrorControl::allowed() const
  {
    return bound(rule.tolerance, scale, last_digit);
  }

  ByField ErrorControl::tolerable() const
  {
    const double share = std::clamp(100 * rule.tolerance, 1e-6, std::max(1e-2, rule.tolerance));
    ByField bounds =
      larger(bound(share, rule.purpose == Purpose::answer ? range : larger(range, change), 0),
             noise(last_digits));
    const ByField flat_ranges = noise(flat);
    for (std::size_t field = 0; field < bounds.size(); ++field)
      if (range[field] <= flat_ranges[field])
        bounds[field] = std::max(bounds[field], flat_ranges[field] / 10);
    return bounds;
  }

  ByField ErrorControl::scales() const
  {
    ByField scales = larger(range, noise(std::sqrt(epsilon)));
    std::replace(scales.begin(), scales.end(), near_underflow, 0.);
    return scales;
  }

  const LinearOperator &ErrorControl::linearize()
  {
    if (linearized != nullptr && linearized_revision == x.revision())
      return *linearized;
    // The last step's Jacobian would do for smooth equations, but not across a kink.
    const LinearOperator &jacobian = x.system().linearize(x.value());
    linearized = &jacobian;
    linearized_revision = x.revision();
    if (const SparseMatrix *const matrix = jacobian.as_matrix();
        matrix != nullptr && size.size() > 1)
      inherited_size = FieldBlocks(*matrix, x.value().communicator(), layout).inherited_sizes(size);
    return jacobian;
  }

  std::optional<ByField> ErrorControl::estimate_cheaply(const ByField &units,
                                                        const bool may_correct)
  {
    // An iterate that has run off makes any residual look small.
    if (!(x.residual_norm() <= std::max(rule.tolerance, 1e-2) * initial_residual))
      return std::nullopt;
    const LinearOperator *jacobian = solver.last_jacobian();
    if (jacobian == nullptr && (jacobian = linearize().as_matrix()) == nullptr)
      return std::nullopt;
    return estimate_error_cheaply(x, *jacobian, solver, units, tolerable(), may_correct);
  }

  bool ErrorControl::is_inherited_noise() const
  {
    return largest_ratio(estimate, larger(allowed(), bound(last_digits, inherited_size, 0))) <= 1;
  }

  bool ErrorControl::confirm()
  {
    if (estimated_revision == x.revision())
      return last_estimate <= 1;

    linearized = nullptr;

    // Each estimate is made with more care, for as long as the last has not shown progress.
    const auto ratio_of = [&](ByField error) {
      estimate = std::move(error);
      return largest_ratio(estimate, allowed());
    };
    const auto is_no_gain = [&](const double ratio) {
      return ratio > 1 && n_estimates > 0 && !(ratio < last_estimate / 2);
    };
    const std::optional<ByField> cheap = estimate_cheaply(allowed(), rule.has_safeguards);
    double ratio = cheap ? ratio_of(*cheap) : HUGE_VAL;
    is_level = false;
    if (!cheap || is_no_gain(ratio))
    {
      const LinearOperator &jacobian = linearize();
      ratio = ratio_of(
        estimate_error(x, jacobian, solver, larger(allowed(), noise(last_digit)), Care::quick));
      if (is_no_gain(ratio))
      {
        ratio = ratio_of(estimate_error(x, jacobian, solver, tolerable(), Care::thorough));
        is_level = is_no_gain(ratio) && !is_large() && !newton_does_better(jacobian);
        ratio = largest_ratio(estimate, allowed());
      }
    }
    estimated_revision = x.revision();
    ++n_estimates;

    if (ratio > expected && expected > 0 && std::isfinite(ratio))
      optimism *= ratio / expected;
    expected = last_estimate = ratio;
    return ratio <= 1;
  }

  bool ErrorControl::newton_does_better(const LinearOperator &jacobian)
  {
    const ByField units = larger(allowed(), noise(last_digits));
    if (largest_ratio(estimate, units) <= 1)
      return false;
    Iterate corrected = x;
    const std::optional<ByField> rest = try_correction(corrected, jacobian, units);
    if (!rest || !(largest_ratio(*rest, units) < largest_ratio(estimate, units) / 2))
      return false;
    if (rule.has_safeguards)
    {
      x.take(corrected);
      estimate = *rest;
      measure_iterate();
    }
    return true;
  }

  void ErrorControl::assess(const Care care)
  {
    estimated_revision.reset();
    linearized = nullptr;
    measure_iterate();

    const std::optional<ByField> cheap = estimate_cheaply(tolerable(), false);
    if (cheap && largest_ratio(*cheap, tolerable()) <= (care == Care::quick ? HUGE_VAL : 1))
    {
      estimate = *cheap;
      return;
    }
    const LinearOperator &jacobian = linearize();
    estimate = estimate_error(x, jacobian, solver, tolerable(), care);
    // So little may be only what GMRES has missed of its known answer.
    if (care == Care::quick && largest_ratio(estimate, tolerable()) < 10 * known_answer)
      estimate = estimate_error(x, jacobian, solver, tolerable(), Care::thorough);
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
    // An error in the last digits is worth a word only if an offset leaves an answer few others.
    const ByField flat_ranges = noise(flat);
    const ByField digits = noise(last_digits);
    for (std::size_t f = 0; f < range.size(); ++f)
      if (estimate[f] > rule.tolerance * range[f] &&
          (estimate[f] > digits[f] ||
           (rule.purpose == Purpose::answer && range[f] > flat_ranges[f])))
        return rule.tolerance > 0;
    return false;
  }

} // namespace Raspen::internal
