#pragma once

#include <raspen/algebra/internal/prolongation.h>
#include <raspen/schwarz/internal/subdomain_set.h>

#include <memory>

namespace Raspen::internal
{
  /// P0, a restriction of states and a lift of the Dirichlet values. All ranks call its functions.
  class CoarseSpace
  {
  public:
    /// The one that the settings ask for, on the system's last subdomains. Null for one level, and
    /// if it has no functions.
    static std::unique_ptr<CoarseSpace>
    make(NonlinearSystem &system, const SchwarzSettings &settings, const SubdomainSet &subdomains);

    CoarseSpace(const CoarseBasis &basis, const NonlinearSystem &fine);

    /// R0 u. Without a restriction of the basis' own, these are the means diag(P0^T 1)^-1 P0^T u;
    /// P0^T itself, which serves the residuals, would make the coarse level do nothing.
    Vector restrict_state(const Vector &u) const;

    /// The part of a coarse state that P0 v lacks. Without a lift of the basis' own, it is u where
    /// the functions do not sum to one, as on and near a Dirichlet boundary.
    Vector lift(const Vector &u) const;

    /// Two-level linear Schwarz for r, given the inverses of P0^T A P0 and of each A_i. The coarse
    /// solve comes first if there is the fine matrix A, and is otherwise added.
    void precondition(const LinearOperator &coarse_inverse, const LinearOperator *fine_matrix,
                      const SubdomainSet &subdomains,
                      const std::vector<const LinearOperator *> &inverses, const Vector &r,
                      Vector &result) const;

    Prolongation functions;

  private:
    Vector sums;
    std::vector<MatrixEntry> own_restriction;
    Vector own_lift;
    mutable Vector smooth;
    mutable Vector rest;
  };

  /// The settings' coarse correction, with `auto` resolved for this kind of sum.
  CoarseCorrectionKind coarse_correction_of(const SchwarzSettings &settings, Sum sum);
} // namespace Raspen::internal
