#include <raspen/schwarz/internal/linear_schwarz.h>
#include <raspen/solvers/internal/line_search.h>

namespace Raspen::internal
{
  namespace
  {
    /// Additive Schwarz-Richardson, equation (6) of Munteanu and Pavarino: u <- u - t C F(u), where
    /// C is linear additive Schwarz, frozen at the start of the solve.
    class SchwarzRichardson : public NonlinearSolver
    {
    public:
      SchwarzRichardson(NonlinearSystem &system, const SolverSettings &solver,
                        const std::shared_ptr<const SchwarzSettings> &schwarz)
        : system(system), preconditioner(system, schwarz, Transmission::dirichlet, Sum::plain),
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
          preconditioner.update(u, system.linearize(u), progress);
        return progress.iteration == 0;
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
        StepReport report = search_line(line_search, x, preconditioned_residual(x), damping);
        report.remark = preconditioner.remark();
        return report;
      }

      Work take_work() override { return preconditioner.take_work(); }

    private:
      NonlinearSystem &system;
      LinearSchwarz preconditioner;
      LineSearch line_search;
      double damping;
      Vector correction;
      std::optional<unsigned long> revision;
    };

    SolverFactory read_asr(MethodCall &call)
    {
      return [solver = call.solver(), schwarz = call.schwarz()](NonlinearSystem &system) {
        return std::make_unique<SchwarzRichardson>(system, *solver, schwarz);
      };
    }

    const bool registered = methods().add(
      "asr",
      {"Richardson with frozen additive Schwarz; a fixed Damping, or else the quadratic rule.",
       read_asr});
  } // namespace
} // namespace Raspen::internal
