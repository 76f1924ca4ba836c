#include <raspen/base/internal/threads.h>
#include <raspen/schwarz/internal/sweep.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  Sweep::Sweep(NonlinearSystem &system, const SubdomainSet &subdomains, const Method &local)
    : system(system), subdomains(subdomains), solvers(subdomains.size()),
      right_hand_sides(subdomains.size())
  {
    subdomains.for_each([&](const std::size_t i) {
      solvers[i] = std::make_unique<LocalSolver>(subdomains[i], local);
    });
  }

  void Sweep::correct(const Vector &u, const StoppingRule &rule, Vector &correction)
  {
    inherit_right_hand_side();
    subdomains.impose(u);
    std::vector<LocalOutcome> outcomes(subdomains.size());
    has_swept = false;
    try
    {
      subdomains.for_each([&](const std::size_t i) {
        Vector local = subdomains.imposed_values(i);
        const SolveReport report = solvers[i]->solve_from(local, rule);
        outcomes[i] = {report.history.size(), report.converged};
        if (!report.converged)
          throw NumericalFailure(report.reason);
        local.add(-1, solvers[i]->solution());
        subdomains.contribute(i, local);
      });
    }
    catch (const NumericalFailure &failure)
    {
      const unsigned long n = count(outcomes, true);
      throw NumericalFailure(
        failure.what() + (n > 1 ? " (" + std::to_string(n) + " subdomains failed in all)" : ""));
    }
    count(outcomes, false);
    has_swept = true;

    subdomains.sum(correction);
  }

  void Sweep::inherit_right_hand_side()
  {
    const Vector *const b = system.right_hand_side();
    const Vector *const ghosted = b != nullptr ? &subdomains.read(*b) : nullptr;
    parallel_for(subdomains.size(), [&](const std::size_t i) {
      if (ghosted != nullptr)
      {
        right_hand_sides[i].resize_like(solvers[i]->solution());
        subdomains.restrict_to(i, *ghosted, right_hand_sides[i]);
      }
      solvers[i]->set_right_hand_side(ghosted != nullptr ? &right_hand_sides[i] : nullptr);
    });
  }

  unsigned long Sweep::count(const std::vector<LocalOutcome> &outcomes, const bool may_have_failed)
  {
    std::vector<double> extremes = {0, -HUGE_VAL};
    unsigned long failures = 0;
    for (const LocalOutcome &outcome : outcomes)
    {
      const auto n = static_cast<double>(outcome.iterations);
      extremes = {std::max(extremes[0], n), std::max(extremes[1], -n)};
      failures += outcome.has_converged ? 0 : 1;
    }
    subdomains.communicator().max(extremes);
    if (may_have_failed)
      failures = subdomains.communicator().count(failures);
    const auto most = static_cast<unsigned long>(extremes[0]);
    work +=
      {0, most, most, static_cast<unsigned long>(std::min(-extremes[1], extremes[0])), 0, failures};
    return failures;
  }

  std::optional<std::vector<const LinearOperator *>> Sweep::last_inverses() const
  {
    if (!has_swept)
      return std::nullopt;
    std::vector<const LinearOperator *> inverses(solvers.size());
    subdomains.for_each([&](const std::size_t i) { inverses[i] = &solvers[i]->last_inverse(); });
    return inverses;
  }

  void Sweep::prepare_derivative(const JacobianKind kind)
  {
    subdomains.for_each([&](const std::size_t i) {
      const bool is_exact = kind == JacobianKind::exact;
      const Vector start = is_exact ? Vector() : subdomains.imposed_values(i);
      solvers[i]->prepare_derivative(subdomains.positions(i), is_exact ? nullptr : &start);
    });
  }

  void Sweep::apply(const Vector &v, Vector &result) const
  {
    const Vector &ghosted = subdomains.read(v);
    parallel_for(subdomains.size(), [&](const std::size_t i) {
      subdomains.contribute(i, solvers[i]->apply_derivative(ghosted));
    });
    subdomains.sum(result);
    const Vector &coverage = subdomains.coverage();
    for_pieces(v.size(), [&](const std::size_t begin, const std::size_t end) {
      // Prescribed values, which no subdomain solves for, get a unit row.
      for (std::size_t k = begin; k < end; ++k)
        result[k] += std::max(coverage[k], 1.) * v[k];
    });
    ++work.subdomain_solves;
  }

  std::vector<unsigned> Sweep::skeleton() const
  {
    std::vector<unsigned> read;
    for (const auto &solver : solvers)
      for (const MatrixEntry &entry : solver->couplings())
        read.push_back(entry.column);
    return subdomains.owned_positions(read);
  }
} // namespace Raspen::internal
