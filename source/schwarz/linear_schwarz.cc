#include <raspen/base/internal/threads.h>
#include <raspen/schwarz/internal/robin_parameter.h>
#include <raspen/schwarz/internal/subdomain_set.h>
#include <raspen/solvers/internal/preconditioner.h>

#include <utility>

namespace Raspen::internal
{
  namespace
  {
    /// sum_i P_i A_i^-1 R_i, where A_i is the subdomain's Jacobian at the global iterate: the
    /// preconditioner of Newton-Krylov-Schwarz.
    class LinearSchwarz : public Preconditioner
    {
    public:
      LinearSchwarz(NonlinearSystem &system, std::shared_ptr<const SchwarzSettings> schwarz,
                    const Transmission transmission, const Sum sum)
        : settings(std::move(schwarz)), transmission(transmission), n_fields(system.n_fields()),
          subdomains(system, *settings, transmission, sum), inverses(subdomains.size())
      {}

      void update(const Vector &u, const LinearOperator & /*jacobian*/,
                  const Progress &progress) override
      {
        if (transmission == Transmission::robin)
        {
          // The local problems are linear, so the iterate's diffusivity is the right one.
          Progress untroubled;
          untroubled.iteration = progress.iteration;
          choose_robin_parameters(subdomains, *settings, u, n_fields, untroubled);
        }
        subdomains.impose(u);
        subdomains.for_each([&](const std::size_t i) {
          Vector local = subdomains[i].make_vector();
          subdomains.imposed_values(i, local);
          inverses[i] = &subdomains[i].linearize(local).inverse();
        });
      }

      void apply(const Vector &r, Vector &result) const override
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

      Work take_work() override { return std::exchange(work, {}); }

    private:
      std::shared_ptr<const SchwarzSettings> settings;
      Transmission transmission;
      unsigned n_fields;
      SubdomainSet subdomains;
      std::vector<const LinearOperator *> inverses;
      mutable Work work;
    };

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
