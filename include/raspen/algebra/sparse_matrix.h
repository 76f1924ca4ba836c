#pragma once

#include <raspen/algebra/linear_operator.h>

#include <memory>
#include <vector>

namespace Raspen
{
  namespace internal
  {
    class DirectSolver;
    class Halo;
  } // namespace internal

  /// Where a matrix may have entries, in compressed rows with rising columns.
  ///
  /// Columns from n_rows() on stand for values that are not unknowns here: those of other ranks, or
  /// those on a subdomain's boundary. The rest is the "square part".
  struct SparsityPattern
  {
    SparsityPattern() = default;

    /// From each row's columns, in any order.
    explicit SparsityPattern(const std::vector<std::vector<unsigned>> &rows);

    unsigned n_rows() const { return row_start.size() - 1; }

    /// The position of an entry among all, or `absent`.
    unsigned find(unsigned row, unsigned column) const;
    bool operator==(const SparsityPattern &other) const
    {
      return row_start == other.row_start && columns == other.columns;
    }

    static constexpr unsigned absent = -1;

    std::vector<unsigned> row_start = {0};
    std::vector<unsigned> columns;
  };

  struct MatrixEntry
  {
    unsigned row;
    unsigned column;
    double value;
  };

  class SparseMatrix : public LinearOperator
  {
  public:
    /// With a halo, the matrix is distributed and the columns past the square part are its ghosts.
    explicit SparseMatrix(std::shared_ptr<const SparsityPattern> pattern,
                          std::shared_ptr<const internal::Halo> halo = nullptr);
    explicit SparseMatrix(SparsityPattern pattern);
    SparseMatrix(SparseMatrix &&) noexcept;
    ~SparseMatrix() override;

    /// The same entries, with factors of its own.
    SparseMatrix copy() const;

    const SparsityPattern &pattern() const { return *sparsity; }
    const internal::Halo *halo() const { return ghosts.get(); }

    /// The entries in the pattern's order.
    const double *values() const { return entries.data(); }

    /// The same for writing. One more follows the last: a sink for what has no place in the matrix.
    double *edit_values();

    void set_zero();

    /// Throws std::out_of_range if the pattern lacks the entry.
    void add(unsigned row, unsigned column, double value);

    /// Without a halo, only the square part is applied.
    void apply(const Vector &x, Vector &result) const override;

    const SparseMatrix *as_matrix() const override { return this; }

    /// result = |A| |x|, entry by entry: the size of the terms that apply() adds up.
    void apply_absolute(const Vector &x, Vector &result) const;

    /// The inverse of the square part, by a sparse direct method. The factors are kept until the
    /// entries change. Throws NumericalFailure if the matrix is singular.
    const LinearOperator &inverse() const;

    /// For that, a distributed matrix with at most so many rows is factored. A larger one is solved
    /// by GMRES with AMG for as long as that converges.
    unsigned gather_limit = -1;
    /// The relative error that a solve with the next factors may have. If that allows it, they are
    /// kept in single precision.
    mutable double inverse_tolerance = 0;

  private:
    template <typename Term>
    void sum_rows(const Vector &x, Vector &result, const Term &term) const;

    std::shared_ptr<const SparsityPattern> sparsity;
    std::shared_ptr<const internal::Halo> ghosts;
    std::vector<double> entries;

    mutable Vector ghosted;
    mutable std::unique_ptr<internal::DirectSolver> factors;
    mutable bool factors_are_current = false;
  };
} // namespace Raspen
