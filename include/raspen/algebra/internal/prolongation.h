#pragma once

#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/sparse_matrix.h>

#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// One value of a coarse basis function.
  struct BasisValue
  {
    GlobalIndex unknown;
    /// Any number that tells the function from the others.
    GlobalIndex function;
    double value;
  };

  /// The matrix P whose columns are the functions of a coarse basis. Fine vectors are distributed;
  /// every rank holds the whole of a coarse vector or matrix. All ranks call its functions.
  class Prolongation
  {
  public:
    /// Any rank may give any value, once. The functions are numbered in their order, leaving out
    /// those that vanish or depend on the others. `fine` is a vector of the fine space.
    /// With `modes`, each n_fields functions in a row also give their sum times each mode.
    Prolongation(const std::vector<BasisValue> &values, const Vector &fine,
                 const std::vector<Vector> &modes = {}, unsigned n_fields = 1);

    /// Whether a column is one of those products.
    bool is_mode(const unsigned column) const { return functions[column] >= first_mode; }

    unsigned size() const { return functions.size(); }

    /// What each column was called in the constructor.
    const std::vector<GlobalIndex> &function_names() const { return functions; }

    /// fine += factor P coarse
    void add(double factor, const Vector &coarse, Vector &fine) const;

    /// P^T fine
    Vector restricted(const Vector &fine) const;

    /// P^T A P. All calls must pass matrices of one pattern, and may pass the same `result` again.
    void project(const SparseMatrix &matrix, std::optional<SparseMatrix> &result) const;

  private:
    struct Rows
    {
      std::vector<unsigned> starts = {0};
      std::vector<unsigned> columns;
      std::vector<double> values;
    };

    static constexpr GlobalIndex first_mode = GlobalIndex(1) << 62U;

    void fill(const std::vector<BasisValue> &owned, GlobalIndex first_row);
    void prepare(const SparseMatrix &matrix) const;
    void fetch_ghost_rows(const Halo &halo) const;

    /// Calls `use(row, sums)` for each row of this rank's share of P^T A P, in
    /// threads. A null matrix is the identity.
    template <typename Use>
    void multiply(const SparseMatrix *matrix, const Use &use) const;
    SparsityPattern pattern_of_product(const SparseMatrix *matrix) const;
    void fill_product(const SparseMatrix *matrix, SparseMatrix &result) const;

    Communicator ranks;
    std::size_t n_owned;
    std::vector<GlobalIndex> functions;

    /// The owned rows and, from the first projection on, those of the matrix's ghosts.
    mutable Rows rows;
    Rows transposed;
    mutable std::shared_ptr<const SparsityPattern> coarse_pattern;
  };
} // namespace Raspen::internal
