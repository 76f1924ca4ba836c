#pragma once

#include <raspen/algebra/basis_value.h>
#include <raspen/algebra/internal/krylov.h>
#include <raspen/algebra/sparse_matrix.h>

#include <string>

namespace Raspen::internal
{
  /// The values of Output/Diagnostics.
  enum class Diagnostic
  {
    spectrum,
    iterates,
    subdomains,
    coarse_basis,
    matrices
  };

  /// Is shown the insides of the outermost solve. All ranks call its functions, and only with what
  /// it wants.
  class Inspector
  {
  public:
    struct LocalCounts
    {
      unsigned subdomain = 0;
      unsigned iterations = 0;
      unsigned factorizations = 0;
    };

    virtual ~Inspector() = default;
    virtual bool wants(Diagnostic what) const = 0;

    /// The iterate after so many steps. What follows belongs to the next step.
    virtual void iterate(unsigned iteration, const Vector &u) = 0;

    /// Of the preconditioned Jacobian.
    virtual void spectrum(const Spectrum &spectrum) = 0;

    /// A function for each subdomain: its weights, at all of its unknowns.
    virtual void subdomains(const std::vector<BasisValue> &weights,
                            const std::vector<LocalCounts> &counts) = 0;

    /// Each time that it is new.
    virtual void coarse_basis(const std::vector<BasisValue> &values) = 0;

    virtual void coarse_matrix(const SparseMatrix &matrix) = 0;

    /// For each of this rank's subdomains; it needs no other rank.
    virtual void local_matrix(unsigned subdomain, const SparseMatrix &matrix,
                              const std::vector<GlobalIndex> &indices) = 0;
  };
} // namespace Raspen::internal
