#include <raspen/base/internal/threads.h>
#include <raspen/schwarz/internal/sweep.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  Sweep::Sweep(NonlinearSystem &system, const SubdomainSet &subdomains, const InnerMethod &local)
    : system(system), subdomains(subdomains), solvers(subdomains.size()),
      right_hand_sides(subdomains.size()), outcomes(subdomains.size()), costs(subdomains.size())
  {
    subdomains.for_each([&](const std::size_t i) {
      solvers[i] = std::make_unique<LocalSolver>(subdomains[i], local);
    });
  }

  Sweep::Trouble Sweep::correct(const Vector &u, const StoppingRule &rule, const Effort effort,
                                Vector &correction, const std::vector<bool> &takes_part)
  {
    inherit_right_hand_side();
    inherit_bounds(u);
    subdomains.impose(u);
    has_swept = false;
    const auto solve_one = [&](const std::size_t i) {
      InnerOutcome &outcome = outcomes[i] = {true, "", 0};
      if (!takes_part.empty() && !takes_part[i])
        return subdomains.contribute(i, subdomains[i].make_vector());
      LocalSolver &solver = *solvers[i];
      Vector local = subdomains.imposed_values(i);
      outcome =
        takes_single_steps ? solver.step_from(local) : solver.solve_from(local, rule, effort);
      local.add(-1, solver.solution());
      subdomains.contribute(i, local);
    };
    subdomains.for_each(solve_one, costs);
    has_swept = takes_part.empty();
    subdomains.sum(correction);
    return count();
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

  void Sweep::inherit_bounds(const Vector &u)
  {
    const Bounds *const whole = system.bounds();
    if (whole == nullptr)
    {
      for (const auto &solver : solvers)
        solver->limits.reset();
      return;
    }
    if (whole->are_weights_due)
      system.linearize(u);

    const Vector lower = subdomains.read(whole->lower);
    const Vector upper = subdomains.read(whole->upper);
    const Vector &weights = subdomains.read(whole->weights);
    parallel_for(subdomains.size(), [&](const std::size_t i) {
      std::optional<Bounds> &own = solvers[i]->limits;
      const auto first = subdomains.positions(i).begin();
      const Vector zeros = subdomains[i].make_vector();
      // One that has had bounds keeps them, since its factors may have contacts.
      if (!own && std::none_of(first, first + static_cast<std::ptrdiff_t>(zeros.size()),
                               [&](const unsigned k) {
                                 return std::isfinite(lower[k]) || std::isfinite(upper[k]);
                               }))
        return;
      if (!own)
        own.emplace(zeros, zeros).weights = zeros;
      subdomains.restrict_to(i, lower, own->lower);
      subdomains.restrict_to(i, upper, own->upper);
      subdomains.restrict_to(i, weights, own->weights);
      own->are_weights_due = false;
      own->may_be_crossed = whole->may_be_crossed;
    });
  }

  Sweep::Trouble Sweep::count()
  {
    enum Extreme
    {
      most,
      minus_fewest,
      any_trouble
    };
    std::vector<double> extremes = {0, -HUGE_VAL, 0};
    for (std::size_t i = 0; i < outcomes.size(); ++i)
    {
      const double n = outcomes[i].iterations;
      extremes = {std::max(extremes[most], n), std::max(extremes[minus_fewest], -n),
                  outcomes[i].failure.empty() ? extremes[any_trouble] : 1};
      costs[i] = n * static_cast<double>(subdomains[i].zones.size());
    }
    const Communicator &ranks = subdomains.communicator();
    ranks.max(extremes);
    const auto n = static_cast<unsigned long>(extremes[most]);
    work +=
      {0, n, n, static_cast<unsigned long>(std::min(-extremes[minus_fewest], extremes[most]))};
    if (extremes[any_trouble] == 0)
      return {};

    const auto first_of = [&](const bool has_converged) -> std::string {
      unsigned long n_such = 0;
      std::string text;
      double number = HUGE_VAL;
      for (std::size_t i = 0; i < outcomes.size(); ++i)
        if (!outcomes[i].failure.empty() && outcomes[i].has_converged == has_converged &&
            n_such++ == 0)
        {
          number = subdomains[i].number;
          text =
            "subdomain " + std::to_string(subdomains[i].number) + " failed: " + outcomes[i].failure;
        }
      if ((n_such = ranks.count(n_such)) == 0)
        return "";
      work.failed_local_solves += has_converged ? 0 : n_such;
      ranks.broadcast(
        text, static_cast<unsigned>(ranks.max(number == ranks.min(number) ? ranks.rank() : 0)));
      return text +
             (n_such > 1 ? " (" + std::to_string(n_such) + " subdomains failed in all)" : "");
    };
    return {first_of(true), first_of(false)};
  }

  std::vector<LocalState> Sweep::states() const
  {
    std::vector<LocalState> result;
    result.reserve(solvers.size());
    for (std::size_t i = 0; i < solvers.size(); ++i)
      result.push_back(
        {solvers[i]->jacobian, outcomes[i].iterations, solvers[i]->n_linearizations});
    return result;
  }

  std::optional<std::vector<const LinearOperator *>> Sweep::last_inverses() const
  {
    if (!has_swept)
      return std::nullopt;
    std::vector<const LinearOperator *> inverses(solvers.size());
    subdomains.for_each(
      [&](const std::size_t i) { inverses[i] = &solvers[i]->jacobian->inverse(); });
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
