// GCC 12 finds fault with its own AVX-512 intrinsics, as Eigen uses them.
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

#include <raspen/algebra/internal/eigenproblem.h>

#include <raspen/algebra/internal/suitesparse.h>
#include <raspen/base/errors.h>

#ifdef RASPEN_WITH_SPECTRA
#include <Spectra/SymGEigsSolver.h>
#endif

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
#ifdef RASPEN_WITH_SPECTRA
  namespace
  {
    void multiply(const SparseMatrix &matrix, const double *x, double *y)
    {
      const SparsityPattern &pattern = matrix.pattern();
      for (unsigned row = 0; row < pattern.n_rows(); ++row)
      {
        double sum = 0;
        for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
          sum += matrix.values()[k] * x[pattern.columns[k]];
        y[row] = sum;
      }
    }

    /// K = A + shift B, whose inner product Lanczos uses. If A is indefinite, as under a strong
    /// reaction, a multiple of the identity makes up for that.
    class Shifted
    {
    public:
      using Scalar = double;

      Shifted(const SparseMatrix &a, const SparseMatrix &b, const double shift) : matrix(a.copy())
      {
        const SparsityPattern &pattern = matrix.pattern();
        double *const values = matrix.edit_values();
        for (std::size_t k = 0; k < pattern.columns.size(); ++k)
          values[k] += shift * b.values()[k];
        for (double added = 1e-13; added < 1e6; added *= 30)
        {
          for (unsigned row = 0; row < pattern.n_rows(); ++row)
            matrix.add(row, row, added);
          if (factors = make_cholesky(matrix); factors && factors->factor(matrix.values()))
            return;
        }
        throw NumericalFailure("its eigenproblem is not finite (NaN or infinity)");
      }

      Eigen::Index rows() const { return matrix.pattern().n_rows(); }
      void perform_op(const double *x, double *y) const { multiply(matrix, x, y); }
      void solve(const double *x, double *y) const { factors->solve(x, y); }

    private:
      SparseMatrix matrix;
      std::unique_ptr<Factorization> factors;
    };

    /// B, but for the eigenvectors that are known: B - sum_j theta_j (K v_j) (K v_j)^T.
    struct Deflated
    {
      using Scalar = double;

      Eigen::Index rows() const { return known.rows(); }
      void perform_op(const double *x, double *y) const
      {
        multiply(b, x, y);
        if (known.cols() > 0)
          Eigen::Map<Eigen::VectorXd>(y, rows()).noalias() -=
            known * (known.transpose() * Eigen::Map<const Eigen::VectorXd>(x, rows()));
      }

      const SparseMatrix &b;
      Eigen::MatrixXd known;
    };
  } // namespace

  bool has_eigensolver()
  {
    return true;
  }

  std::vector<Vector> lowest_eigenvectors(const SparseMatrix &a, const SparseMatrix &b,
                                          const double threshold)
  {
    // B v = theta K v has theta = 1 / (lambda + shift).
    const double shift = std::max(threshold / 10, 1e-4);
    const Eigen::Index n = a.pattern().n_rows();
    if (n < 2)
      return {};
    Shifted shifted(a, b, shift);
    Deflated rest{b, Eigen::MatrixXd(n, 0)};

    // One run of Lanczos may miss the copies of a multiple eigenvalue, as rigid body modes and like
    // channels have. So the last run must find nothing.
    std::vector<Vector> vectors;
    for (Eigen::Index wanted = std::min<Eigen::Index>(4, n - 1);;)
    {
      Spectra::SymGEigsSolver<Deflated, Shifted, Spectra::GEigsMode::RegularInverse> lanczos(
        rest, shifted, wanted, std::min(n, 2 * wanted + 6));
      const Eigen::VectorXd start = Spectra::SimpleRandom<double>(vectors.size() + 1).random_vec(n);
      try
      {
        lanczos.init(start.data());
        lanczos.compute(Spectra::SortRule::LargestAlge, 100, 0.03);
      }
      catch (const std::runtime_error &failure)
      {
        throw NumericalFailure(std::string("its eigenproblem has failed: ") + failure.what());
      }
      if (lanczos.info() != Spectra::CompInfo::Successful)
        throw NumericalFailure("its eigenproblem has not converged");

      const Eigen::VectorXd values = lanczos.eigenvalues();
      const Eigen::Index n_new = (values.array() > 1 / (threshold + shift)).count();
      if (n_new == 0)
        return vectors;
      const Eigen::MatrixXd found = lanczos.eigenvectors(n_new);
      rest.known.conservativeResize(n, rest.known.cols() + n_new);
      for (Eigen::Index j = 0; j < n_new; ++j)
      {
        auto column = rest.known.col(static_cast<Eigen::Index>(vectors.size()));
        shifted.perform_op(found.col(j).data(), column.data());
        column *= std::sqrt(values[j]);
        std::copy_n(found.col(j).data(), n, vectors.emplace_back(n).begin());
      }
      wanted = n_new < wanted ? 1 : std::min(wanted * 3 / 2, n - 1);
    }
  }
#else
  bool has_eigensolver()
  {
    return false;
  }

  std::vector<Vector> lowest_eigenvectors(const SparseMatrix & /*a*/, const SparseMatrix & /*b*/,
                                          double /*threshold*/)
  {
    throw InputError("this raspen was built without Spectra, which geneo needs; set Schwarz/Coarse "
                     "space to rgdsw");
  }
#endif
} // namespace Raspen::internal
