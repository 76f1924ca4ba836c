#include <raspen/schwarz/internal/linear_schwarz.h>
#include <raspen/solvers/internal/line_search.h>

namespace Raspen::internal
{
  namespace
  {
    enum class LocalForm
    {
      jacobian,
      principal
    };

    struct AsrOptions : Section
    {
      Entry<LocalForm> form{*this, "form", "jacobian",
                            Types::choice<LocalForm>({{"jacobian", LocalForm::jacobian},
                                                      {"principal", LocalForm::principal}}),
                            "What the preconditioner is built from: the Jacobian at the start or, "
                            "as in the paper, only its storage and flux."};
    };

    /// Additive Schwarz-Richardson, equation (6) of Munteanu and Pavarino: u <- u - t C F(u), where
    /// C is linear additive Schwarz, frozen at the start of the solve.
    class SchwarzRichardson : public NonlinearSolver
    {
    public:
      SchwarzRichardson(NonlinearSystem &system, const SolverSettings &solver,
                        const std::shared_ptr<const SchwarzSettings> &schwarz, const LocalForm form)
        : system(system), form(form),
          preconditioner(system, schwarz, Transmission::dirichlet, Sum::plain),
          line_search(solver.line_search()), damping(solver.damping()),
          correction(system.make_vector())
      {
        if (line_search == LineSearch::automatic)
          line_search = damping == 1 ? LineSearch::quadratic : LineSearch::none;
        system.prepare_linearization();
      }

      bool begin_step(const Vector &u, const Progress &progress) override
      {
        revision.reset();
        if (progress.iteration == 0)
          initial_residual = progress.residual;
        else if (progress.residual > 1e6 * initial_residual)
          throw NumericalFailure("the iteration diverges; set a smaller Damping");
        else
          return false;
        const std::unique_ptr<NonlinearSystem, void (*)(NonlinearSystem *)> restore(
          &system, [](NonlinearSystem *restored) { restored->omit_source_derivative(false); });
        system.omit_source_derivative(form == LocalForm::principal);
        is_set_up = false;
        preconditioner.begin_step(progress);
        preconditioner.update(u, system.linearize(u));
        is_set_up = true;
        return true;
      }

      const Vector &preconditioned_residual(Iterate &x) override
      {
        if (revision != x.revision())
          preconditioner.apply(x.residual(), correction);
        revision = x.revision();
        return correction;
      }

      StepReport step(Iterate &x) override
      {
        return search_line(line_search, x, preconditioned_residual(x), damping);
      }

      LinearMap approximate_inverse(const LinearOperator & /*jacobian*/) override
      {
        return is_set_up ? map_of(preconditioner) : LinearMap();
      }

      Work take_work() override { return preconditioner.take_work(); }

    private:
      NonlinearSystem &system;
      LocalForm form;
      LinearSchwarz preconditioner;
      LineSearch line_search;
      double damping;
      double initial_residual = 0;
      bool is_set_up = false;
      Vector correction;
      std::optional<unsigned long> revision;
    };

    SolverFactory read_asr(MethodCall &call)
    {
      call.line_search_without_jacobian();
      return [solver = call.solver(), schwarz = call.schwarz(),
              form = call.own<AsrOptions>()->form()](NonlinearSystem &system) {
        return std::make_unique<SchwarzRichardson>(system, *solver, schwarz, form);
      };
    }

    const bool registered = methods().add(
      "asr",
      {"Richardson with frozen additive Schwarz; a fixed Damping, or else the quadratic rule.",
       read_asr});
  } // namespace
} // namespace Raspen::internal
