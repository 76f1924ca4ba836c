#pragma once

#include <raspen/solvers/internal/method.h>

namespace Raspen::internal
{
  /// Newton's method on u - N(u) = 0, where N is one step of the preconditioner and supplies its
  /// own derivative. With a Schwarz sweep for N this is (O)RASPEN.
  SolverFactory newton_on_fixed_point(const std::shared_ptr<const SolverSettings> &settings,
                                      LineSearch line_search, const SolverFactory &preconditioner);

  /// The iteration u <- N(u), with a line search on u - N(u). Its steps need not lower |F|.
  SolverFactory search_on_fixed_point(LineSearch line_search, const SolverFactory &preconditioner);
} // namespace Raspen::internal
