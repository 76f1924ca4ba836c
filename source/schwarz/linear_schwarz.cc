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
    coarse->functions.project(matrix_of(jacobian), coarse_matrix);
    coarse_inverse = nullptr;

    try
    {
      coarse_inverse = &coarse_matrix->inverse();
    }
    catch (const NumericalFailure &failure)
    {
      if (!progress.safeguards->permit(Safeguard::no_coarse_level, failure.what()))
        throw;
    }
  }

  void LinearSchwarz::apply(const Vector &r, Vector &result) const
  {
    ++work.subdomain_solves;
    if (coarse_inverse == nullptr)
      return subdomains.apply_inverses(inverses, r, result);
    coarse->precondition(*coarse_inverse, is_additive ? nullptr : fine_matrix, subdomains, inverses,
                         r, result);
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
