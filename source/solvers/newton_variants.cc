// Newton's step under bounds, and along a path.

#include <raspen/base/internal/signals.h>
#include <raspen/solvers/internal/border.h>
#include <raspen/solvers/internal/bounds.h>
#include <raspen/solvers/internal/newton.h>
#include <raspen/solvers/internal/structure.h>

#include <algorithm>

namespace Raspen::internal
{
  StepReport Newton::bounded_step(Iterate &x, Bounds &bounds, const double tolerance)
  {
    const double goal = tolerance * x.residual_norm();
    const std::shared_ptr<void> at_exit(nullptr, [&](void *) {
      bounds.thaw();
      x.edit();
    });
    const auto turn_to = [&](Vector sides) {
      bounds.freeze(std::move(sides));
      x.edit();
      linearize(x);
    };
    if (bounds.holds_alone && n_contacts(bounds.sides) == 0)
      turn_to(bounds.nearest_sides(x.value()));
    else
      bounds.freeze(bounds.sides);

    // For an M-matrix the contacts only shrink after the first round (Hintermueller, Ito and
    // Kunisch). Otherwise they may cycle, and the next step goes on from a new point.
    constexpr unsigned most_idle_rounds = 20;
    bool has_met_tolerance = true;
    for (unsigned n_idle = 0;;)
    {
      heed_signals(x.value().communicator());
      sizes_of_rows = row_sizes(x);
      has_met_tolerance =
        find_correction(x, std::max(1e-12, std::min(tolerance, goal / x.residual_norm())));
      Bounds::Prediction next = bounds.predict(x.value(), correction);
      predicted_residual = next.residual;
      if (!(next.residual > goal) || next.sides == bounds.sides)
        break;
      if (n_contacts(next.sides) >= n_contacts(bounds.sides) && ++n_idle > most_idle_rounds)
        break;
      turn_to(std::move(next.sides));
    }

    StepReport report = search(x, tolerance);
    report.falls_short = !has_met_tolerance;
    return report;
  }

  StepReport Newton::bordered_step(Iterate &x, Border &border)
  {
    // The response gives the tangent too, by which folds are located.
    constexpr double for_correction = 1e-4;
    constexpr double for_response = 1e-6;
    const Vector &r = x.residual();
    linearize(x);
    sizes_of_rows.reset();
    const bool has_correction =
      solve_linear(r, settings->linear_tolerance().value_or(for_correction), false, correction);

    FixedPoint *const fixed_point = x.system().fixed_point();
    const Vector load = fixed_point != nullptr
                          ? fixed_point->response_to(x.value(), border.f_lambda)
                          : border.f_lambda;

    // Near a fold the last response may be a worse start than none.
    Vector rest = load;
    jacobian->apply(border.response, rest);
    rest.add(-1, load);
    const bool has_response =
      solve_linear(load, for_response, rest.norm() < load.norm(), border.response);

    border.change = (border.normal.dot(correction) - border.excess) /
                    (border.normal_lambda - border.normal.dot(border.response));
    correction.add(border.change, border.response);
    StepReport report = search_line(LineSearch::none, x, correction, 1);
    report.falls_short = !has_correction || !has_response;
    return report;
  }
} // namespace Raspen::internal
