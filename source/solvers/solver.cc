#include <raspen/solvers/internal/line_search.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/solver.h>

namespace Raspen::internal
{
  namespace
  {
    class UsersSolver : public NonlinearSolver
    {
    public:
      UsersSolver(std::shared_ptr<Solver> solver, const LineSearch line_search,
                  const double damping)
        : solver(std::move(solver)),
          line_search(line_search == LineSearch::automatic ? LineSearch::none : line_search),
          damping(damping)
      {}

      void restart() override { solver->restart(); }

      StepReport step(Iterate &x) override
      {
        Iterate trial = x;
        solver->step(trial);
        Vector correction;
        correction.assign(1, x.value(), -1, trial.value());
        return search_line(line_search, x, correction, damping);
      }

    private:
      std::shared_ptr<Solver> solver;
      LineSearch line_search;
      double damping;
    };
  } // namespace

  bool register_solver(const std::string &name, const std::string &description,
                       const std::function<std::shared_ptr<Solver>(const Solver *)> &copy)
  {
    return methods().add(name, {description, [copy](MethodCall &call) -> SolverFactory {
                                  const std::shared_ptr<Solver> pattern = copy(nullptr);
                                  call.read_own(pattern);
                                  return [=, search = call.line_search_without_jacobian(),
                                          damping = call.solver()->damping()](NonlinearSystem &) {
                                    return std::make_unique<UsersSolver>(copy(pattern.get()),
                                                                         search, damping);
                                  };
                                }});
  }
} // namespace Raspen::internal
