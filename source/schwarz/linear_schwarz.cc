#include <raspen/base/internal/threads.h>
#include <raspen/schwarz/internal/inspection.h>
#include <raspen/schwarz/internal/linear_schwarz.h>
#include <raspen/schwarz/internal/transmission_rule.h>
#include <raspen/solvers/internal/bounds.h>

namespace Raspen::internal
{
  LinearSchwarz::LinearSchwarz(NonlinearSystem &system,
                               std::shared_ptr<const SchwarzSettings> schwarz,
                               const Transmission named, const Sum sum)
    : system(system), settings(std::move(schwarz)),
      subdomains(system, *settings, settings->transmission_or(named), sum),
      inverses(subdomains.size()), coarse(CoarseFunctions::make(system, *settings, subdomains)),
      is_additive(coarse_correction_of(*settings, sum) == CoarseCorrectionKind::additive)
  {
    if (!subdomains.transmission().imposes_values())
      transmission.emplace(subdomains, *settings, system.field_layout(), system.n_fields(),
                           coarse ? 2 : 1);
  }

  void LinearSchwarz::update(const Vector &u, const LinearOperator &jacobian)
  {
    if (coarse && coarse->update(u, progress))
      coarse_matrix.reset();
    if (transmission)
      transmission->choose(u);

    subdomains.impose(u);
    std::vector<LocalState> states(subdomains.size());
    const Bounds *const bounds = system.bounds();
    const Vector held = bounds != nullptr ? subdomains.read(bounds->held_rows()) : Vector();
    subdomains.for_each([&](const std::size_t i) {
      states[i] = {&subdomains[i].linearize(subdomains.imposed_values(i)), 0, 1};
      if (bounds != nullptr)
      {
        Vector own = subdomains[i].make_vector();
        subdomains.restrict_to(i, held, own);
        subdomains[i].hold(own);
      }
      inverses[i] = &states[i].jacobian->inverse();
    });

    fine_matrix = &jacobian;
    coarse_inverse = nullptr;
    if (coarse && !coarse->is_empty())
      try
      {
        coarse->functions->project(matrix_of(jacobian), coarse_matrix);
        coarse_inverse = &coarse_matrix->inverse();
      }
      catch (const NumericalFailure &failure)
      {
        if (!progress.safeguards->permit(Safeguard::no_coarse_level, failure.what()))
          throw;
      }
    if (progress.inspector != nullptr)
      show(*progress.inspector, subdomains, *settings, states,
           coarse_inverse != nullptr ? &*coarse_matrix : nullptr);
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
