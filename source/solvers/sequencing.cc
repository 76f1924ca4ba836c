#include <raspen/solvers/internal/sequencing.h>
#include <raspen/solvers/internal/solve.h>

namespace Raspen::internal
{
  GlobalIndex n_unknowns(const NonlinearSystem &system)
  {
    const Vector u = system.make_vector();
    return u.communicator().count(u.size());
  }

  bool has_few_nodes(const NonlinearSystem &system)
  {
    return n_unknowns(system) <= GlobalIndex(1000) * system.n_fields();
  }

  GridSequence::GridSequence(NonlinearSystem &system, const Method &method)
    : rule(*method.settings, Purpose::first_guess)
  {

    for (NonlinearSystem *finer = &system; levels.empty() || !has_few_nodes(*finer);)
    {
      CoarserLevel *const transfer = finer->coarser();
      if (transfer == nullptr || !method.fits(transfer->system()))
        break;
      finer = &transfer->system();
      levels.push_back({transfer, method.make(*finer)});
    }
    if (rule.criterion != Criterion::estimated_error)
      rule.criterion = Criterion::residual;
    rule.absolute_tolerance = 0;
  }

  std::vector<LevelReport> GridSequence::improve(Vector &u, const unsigned patience) const
  {
    std::vector<Vector> guesses = {u};
    for (const Level &level : levels)
    {
      Vector coarse;
      level.transfer->restrict_bounds();
      level.transfer->restrict_state(guesses.back(), coarse);
      guesses.push_back(std::move(coarse));
    }

    std::vector<LevelReport> reports;
    bool is_warm = false;
    for (std::size_t k = levels.size(); k-- > 0;)
    {
      // After interpolation the error is the coarser mesh's, and little is gained far below it.
      StoppingRule here = rule;
      here.patience = patience;

      here.tolerance = is_warm ? 1e-2 : 1e-6;
      Iterate x(levels[k].transfer->system(), std::move(guesses[k + 1]));
      const SolveReport report = solve(*levels[k].solver, x, here);
      reports.push_back(
        {n_unknowns(x.system()), report.converged, report.history.size(), report.work});
      is_warm = report.converged || (is_warm && report.residual < report.initial_residual);
      if (is_warm)
        levels[k].transfer->prolong_state(x.value(), guesses[k]);
    }
    u = std::move(guesses[0]);
    return reports;
  }
} // namespace Raspen::internal
