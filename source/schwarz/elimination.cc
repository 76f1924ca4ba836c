#include <raspen/schwarz/internal/elimination.h>
#include <raspen/solvers/internal/line_search.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    class Elimination : public NonlinearSolver
    {
    public:
      Elimination(NonlinearSystem &system, EliminationSettings given)
        : settings(std::move(given)), solver(settings.solver(system)),
          subdomains(system, *settings.schwarz, condition_of(Transmission::dirichlet),
                     Sum::weighted),
          sweep(system, subdomains, settings.local), correction(system.make_vector())
      {}

      bool begin_step(const Vector &u, const Progress &now) override
      {
        progress = now;
        if (progress.iteration == 0)
          is_needed = true;
        return solver->begin_step(u, progress);
      }

      StepReport step(Iterate &x) override
      {
        Iterate y = x;
        const double eliminated = is_needed ? eliminate(y) : 0;
        const double before = y.residual_norm();
        StepReport report = solver->step(y);
        is_needed =
          report.length != 1 || !(y.residual_norm() <= Safeguards::safe_contraction * before);
        report.update = std::max(report.update, eliminated);
        x.take(y);
        return report;
      }

      void restart() override { solver->restart(); }
      LinearMap approximate_inverse(const LinearOperator &jacobian) override
      {
        return solver->approximate_inverse(jacobian);
      }
      Work take_work() override { return solver->take_work() += sweep.take_work(); }

    private:
      std::vector<bool> hard_subdomains(const Vector &residual) const
      {
        const Vector &ghosted = subdomains.read(residual);
        std::vector<double> norms;
        for (std::size_t i = 0; i < subdomains.size(); ++i)
        {
          Vector local = subdomains[i].make_vector();
          subdomains.restrict_to(i, ghosted, local);
          norms.push_back(local.norm());
        }
        const double largest = subdomains.communicator().max(
          norms.empty() ? 0 : *std::max_element(norms.begin(), norms.end()));
        std::vector<bool> is_hard(norms.size());
        std::transform(norms.begin(), norms.end(), is_hard.begin(),
                       [&](const double norm) { return norm >= settings.threshold * largest; });
        return is_hard;
      }

      /// Returns the largest entry of the correction.
      double eliminate(Iterate &x)
      {
        // The step that follows undoes any better accuracy.
        constexpr double usual_tolerance = 0.01;
        const Sweep::Trouble trouble = sweep.correct(
          x.value(), inner_rule(settings.local.method, *settings.schwarz, usual_tolerance),
          Effort::quick, correction, hard_subdomains(x.residual()));
        if (!trouble.unsolved.empty() &&
            !progress.safeguards->permit(Safeguard::unsolved_subdomain, trouble.unsolved))
          throw NumericalFailure(trouble.unsolved);

        // Where the pieces meet, |F| rises however good they are. An energy is not misled so.
        Iterate y = x;
        try
        {
          search_line(x.system().has_energy() ? LineSearch::automatic : LineSearch::none, y,
                      correction, 1);
          if (!std::isfinite(y.residual_norm()))
            throw NumericalFailure("the residual after elimination is not finite");
        }
        catch (const NumericalFailure &failure)
        {
          if (!progress.safeguards->permit(Safeguard::part_left_out, failure.what()))
            throw;
          return 0;
        }
        x.take(y);
        return correction.max_norm();
      }

      EliminationSettings settings;
      std::unique_ptr<NonlinearSolver> solver;
      SubdomainSet subdomains;
      Sweep sweep;
      Vector correction;
      Progress progress;
      /// Not after a whole step that has cut the residual as Newton's do near a solution.
      bool is_needed = true;
    };
  } // namespace

  SolverFactory eliminating(const EliminationSettings &settings)
  {
    return [settings](NonlinearSystem &system) {
      return std::make_unique<Elimination>(system, settings);
    };
  }
} // namespace Raspen::internal
