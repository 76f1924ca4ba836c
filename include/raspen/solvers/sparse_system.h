#pragma once

#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/nonlinear_system.h>

#include <memory>
#include <optional>
#include <vector>

namespace Raspen
{
  /// A coarse level for a discretisation of your own. Rows count the unknowns, and columns the
  /// coarse functions.
  struct CoarseLevel
  {
    /// P0: the functions' values. Residuals are restricted by its transpose.
    std::vector<MatrixEntry> prolongation;

    /// The transpose of R0, which restricts states under `fas` and `additive`. If it is empty, R0
    /// takes means weighted by the functions.
    std::vector<MatrixEntry> restriction;

    /// What the coarse state P0 v lacks, such as the part that carries the boundary values. If it
    /// is empty, the iterate fills in where the functions do not sum to one.
    Vector lift;
  };

  /// A NonlinearSystem that is given equation by equation, on one rank. That is all that the
  /// Schwarz methods need: a subdomain is a range of unknowns, grown by layers of neighbours in the
  /// pattern.
  class SparseSystem : public NonlinearSystem
  {
  public:
    /// Row i of the pattern lists the unknowns that equation i reads, i among them.
    explicit SparseSystem(SparsityPattern pattern);
    ~SparseSystem() override;

    /// F_i(u). `values` holds the unknowns of row i in rising order, and `derivatives` takes F_i's
    /// derivative by each. Threads call this side by side.
    virtual double equation(unsigned i, const double *values, double *derivatives) const = 0;

    /// What `Coarse space = mesh` means with this many subdomains; by default nothing.
    virtual std::optional<CoarseLevel> coarse_level(unsigned /*n_subdomains*/) const
    {
      return std::nullopt;
    }

    const SparsityPattern &pattern() const { return jacobian.pattern(); }

    Vector make_vector() const override { return Vector(pattern().n_rows()); }
    void evaluate(const Vector &u, Vector &f) override;
    const SparseMatrix &linearize(const Vector &u) override;
    internal::Decomposition *decomposition() override { return subdivision.get(); }

  private:
    SparseMatrix jacobian;
    std::unique_ptr<internal::Decomposition> subdivision;
  };
} // namespace Raspen
