#include <raspen/simulation/internal/solvers.h>

namespace Raspen::internal
{
  Solvers::Solvers(const SolverInput &settings, NonlinearSystem &system) : method(settings.method)
  {
    solver = method.make(system);
    if (settings.choice.grid_sequencing() != Sequencing::on)
      return;
    sequence = std::make_unique<GridSequence>(system, method);
    if (sequence->is_empty())
      settings.choice.grid_sequencing.reject(
        "there is no coarser mesh that the method fits. A box has one if its Cells are even in "
        "every direction, and any mesh if it has Refinements");
  }
} // namespace Raspen::internal
