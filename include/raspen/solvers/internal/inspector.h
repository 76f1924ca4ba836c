#pragma once

#include <raspen/algebra/basis_value.h>
#include <raspen/algebra/internal/krylov.h>
#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/solve_report.h>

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
  /// it wants, but for the attempts and the iterates, by which it counts.
  class Inspector
  {
  public:
    struct LocalCounts
    {
      unsigned subdomain = 0;
      unsigned iterations = 0;
      unsigned factorizations = 0;
    };

    struct LocalMatrix
    {
      unsigned subdomain;
      const SparseMatrix *matrix;
      /// One of each for each row.
      const GlobalIndex *unknowns;
      const double *weights;
    };

    virtual ~Inspector() = default;
    virtual bool wants(Diagnostic what) const = 0;

    /// Around all that one method shows. Under `auto`, a solve may have several such attempts.
    virtual void begin_attempt(const std::string &method) = 0;
    virtual void end_attempt(const SolveReport &report) = 0;

    /// The iterate after so many steps. What follows belongs to the next step.
    virtual void iterate(unsigned iteration, const Vector &u) = 0;

    /// Of the preconditioned Jacobian.
    virtual void spectrum(const Spectrum &spectrum) = 0;

    /// A function for each subdomain: its weights, at all of its unknowns.
    virtual void subdomains(const std::vector<BasisValue> &weights,
                            const std::vector<LocalCounts> &counts) = 0;

    /// Each time that it is new.
    virtual void coarse_basis(const std::vector<BasisValue> &values) = 0;

    virtual void jacobian(const SparseMatrix &matrix) = 0;
    virtual void coarse_matrix(const SparseMatrix &matrix) = 0;

    /// Those of this rank's subdomains.
    virtual void local_matrices(const std::vector<LocalMatrix> &matrices) = 0;
  };
} // namespace Raspen::internal
