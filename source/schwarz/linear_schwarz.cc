#include <raspen/base/internal/threads.h>
#include <raspen/schwarz/internal/linear_schwarz.h>
#include <raspen/schwarz/internal/robin_parameter.h>

namespace Raspen::internal
{
  LinearSchwarz::LinearSchwarz(NonlinearSystem &system,
                               std::shared_ptr<const SchwarzSettings> schwarz,
                               const Transmission named, const Sum sum)
    : settings(std::move(schwarz)), transmission(settings->transmission().value_or(named)),
      n_fields(system.n_fields()), subdomains(system, *settings, transmission, sum),
      inverses(subdomains.size()), coarse(CoarseSpace::make(system, *settings, subdomains)),
      is_additive(coarse_correction_of(*settings, sum) == CoarseCorrectionKind::additive)
  {}

  void LinearSchwarz::update(const Vector &u, const LinearOperator &jacobian,
                             const Progress &progress)
  {
    if (transmission == Transmission::robin)
      choose_robin_parameters(subdomains, *settings, u, n_fields, coarse ? 2 : 1,
                              LocalProblems::linear, progress);
    subdomains.impose(u);
    subdomains.for_each([&](const std::size_t i) {
      inverses[i] = &subdomains[i].linearize(subdomains.imposed_values(i)).inverse();
    });

    if (!coarse)
      return;
    fine_matrix = &jacobian;
    coarse->functions.project(as_matrix(jacobian), coarse_matrix);
    coarse_inverse = nullptr;
    coarse_failure.clear();
    try
    {
      coarse_inverse = &coarse_matrix->inverse();
    }
    catch (const NumericalFailure &failure)
    {
      coarse_failure = std::string("without the coarse level, as ") + failure.what();
    }
  }

  void LinearSchwarz::apply(const Vector &r, Vector &result) const
  {
    if (coarse_inverse == nullptr)
      return apply_subdomains(r, result);
    Vector coarse_solution = coarse->functions.make_vector();
    coarse_inverse->apply(coarse->functions.restricted(r), coarse_solution);
    smooth.resize_like(r);
    smooth.fill(0);
    coarse->functions.add(1, coarse_solution, smooth);
    if (!is_additive)
    {
      rest.resize_like(r);
      fine_matrix->apply(smooth, rest);
      rest.assign(1, r, -1, rest);
    }
    apply_subdomains(is_additive ? r : rest, result);
    result.add(1, smooth);
  }

  void LinearSchwarz::apply_subdomains(const Vector &r, Vector &result) const
  {
    const Vector &ghosted = subdomains.read(r);
    parallel_for(subdomains.size(), [&](const std::size_t i) {
      Vector local = subdomains[i].make_vector();
      Vector solution = subdomains[i].make_vector();
      subdomains.restrict_to(i, ghosted, local);
      inverses[i]->apply(local, solution);
      subdomains.contribute(i, solution);
    });
    subdomains.sum(result);
    ++work.subdomain_solves;
  }

  namespace
  {
    bool add(const std::string &name, const Transmission transmission, const Sum sum)
    {
      return preconditioners().add(name, [=](MethodCall &call) -> PreconditionerFactory {
        return [=, settings = call.schwarz()](NonlinearSystem &system) {
          return std::make_unique<LinearSchwarz>(system, settings, transmission, sum);
        };
      });
    }

    const bool registered = add("asm", Transmission::dirichlet, Sum::plain) &&
                            add("ras", Transmission::dirichlet, Sum::weighted) &&
                            add("oras", Transmission::robin, Sum::weighted);
  } // namespace
} // namespace Raspen::internal
