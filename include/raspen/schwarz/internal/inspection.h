#pragma once

#include <raspen/schwarz/internal/subdomain_set.h>
#include <raspen/solvers/internal/inspector.h>

namespace Raspen::internal
{
  /// A subdomain after a sweep, or after the set-up of a preconditioner.
  struct LocalState
  {
    const SparseMatrix *jacobian = nullptr;
    unsigned iterations = 0;
    unsigned factorizations = 0;
  };

  /// Shows what the inspector wants of a Schwarz method. The coarse matrix may be null. All ranks
  /// call this.
  void show(Inspector &inspector, const SubdomainSet &subdomains, const SchwarzSettings &settings,
            const std::vector<LocalState> &states, const SparseMatrix *coarse_matrix);
} // namespace Raspen::internal
