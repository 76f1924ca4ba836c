#include <raspen/multigrid/internal/cycle.h>
#include <raspen/solvers/internal/left_preconditioning.h>

namespace Raspen::internal
{
  CoarserLevel *level_below(NonlinearSystem &system, const CycleOptions &options,
                            const unsigned depth, const std::string &method)
  {
    const Vector like = system.make_vector();
    const bool is_small = like.communicator().count(like.size()) <= options.coarsest();
    if (options.levels() ? depth + 1 >= *options.levels()
                         : is_small && (depth > 0 || system.is_coarser_level()))
      return nullptr;
    CoarserLevel *const level = system.coarser();
    if (level == nullptr && depth == 0 && !system.is_coarser_level())
      reject_system(system, method + " needs a coarser mesh",
                    "and this system has none. " + system.why_no_coarser());

    return level;
  }
} // namespace Raspen::internal
