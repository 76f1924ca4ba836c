#include <raspen/solvers/internal/method_tree.h>

#include <chrono>

namespace Raspen::internal
{
  namespace
  {
    class Metered : public NonlinearSolver
    {
    public:
      Metered(std::unique_ptr<NonlinearSolver> solver, std::shared_ptr<MethodNode> node,
              const bool counts)
        : solver(std::move(solver)), node(std::move(node)), counts(counts)
      {}

      bool begin_step(const Vector &u, const Progress &progress) override
      {
        const Timer timer{*node};
        return solver->begin_step(u, progress);
      }

      StepReport step(Iterate &x) override
      {
        const Timer timer{*node};
        node->steps += counts ? 1 : 0;
        return solver->step(x);
      }

      const LinearOperator *derivative() override
      {
        const Timer timer{*node};
        return solver->derivative();
      }

      const Vector &preconditioned_residual(Iterate &x) override
      {
        const Timer timer{*node};
        return solver->preconditioned_residual(x);
      }

      Work take_work() override
      {
        const Work work = solver->take_work();
        node->linear_iterations += counts ? work.linear_iterations : 0;
        return work;
      }

      LinearMap approximate_inverse(const LinearOperator &jacobian) override
      {
        return solver->approximate_inverse(jacobian);
      }

      const LinearOperator *last_jacobian() const override { return solver->last_jacobian(); }
      void restart() override { solver->restart(); }
      bool take_more_care(const std::string &cause) override
      {
        return solver->take_more_care(cause);
      }
      Derivative derivative_kind() const override { return solver->derivative_kind(); }

    private:
      struct Timer
      {
        ~Timer()
        {
          node.nanoseconds +=
            std::chrono::nanoseconds(std::chrono::steady_clock::now() - start).count();
        }
        MethodNode &node;
        std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
      };

      std::unique_ptr<NonlinearSolver> solver;
      std::shared_ptr<MethodNode> node;

      /// Of the ranks that take a step together, one counts it.
      bool counts;
    };
  } // namespace

  std::vector<NodeReport> MethodNode::take_reports(const Communicator &ranks)
  {
    const auto take = [&](std::atomic<unsigned long> &count) {
      return static_cast<unsigned long>(ranks.count(count.exchange(0)));
    };
    std::vector<NodeReport> reports = {
      {0, "", label, take(steps), take(linear_iterations),
       ranks.max(1e-9 * static_cast<double>(nanoseconds.exchange(0)))}};
    for (const auto &[role, node] : children)
      for (NodeReport &report : node->take_reports(ranks))
      {
        if (report.depth++ == 0)
          report.role = role;
        reports.push_back(std::move(report));
      }
    return reports;
  }

  SolverFactory metered(const SolverFactory &factory, const std::shared_ptr<MethodNode> &node)
  {
    return [=](NonlinearSystem &system) {
      return std::make_unique<Metered>(factory(system), node,
                                       system.make_vector().communicator().is_root());
    };
  }
} // namespace Raspen::internal
