#pragma once

#include <raspen/algebra/basis_value.h>
#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/sparse_matrix.h>

#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// The matrix P whose columns are the functions of a coarse basis. A coarse unknown belongs to
  /// the rank that holds most of its function. All ranks call its functions.
  class Prolongation
  {
  public:
    /// Any rank may give any value, once. The functions are numbered in their order, leaving out
    /// those that vanish or depend on the others. `fine` is a vector of the fine space.
    /// With `modes`, each n_fields functions in a row also give their sum times each mode.
    Prolongation(const std::vector<BasisValue> &values, const Vector &fine,
                 const std::vector<Vector> &modes = {}, unsigned n_fields = 1);

    /// Whether one of this rank's columns is one of those products.
    bool is_mode(const unsigned column) const { return functions[column] >= first_mode; }

    /// Over all ranks.
    unsigned size() const { return offsets.back(); }

    /// Coarse zeros.
    Vector make_vector() const { return Vector(functions.size(), ranks); }

    /// What each of this rank's columns was called in the constructor.
    const std::vector<GlobalIndex> &function_names() const { return functions; }

    /// fine += factor P coarse
    void add(double factor, const Vector &coarse, Vector &fine) const;

    /// P^T fine
    Vector restricted(const Vector &fine) const;

    /// |P|^T fine
    Vector restricted_absolute(const Vector &fine) const;

    /// This rank's rows, with the functions numbered as the rows of P^T A P.
    std::vector<BasisValue> entries() const;

    /// P^T A P. All calls must pass matrices of one pattern, and may pass the same `result` again.
    void project(const SparseMatrix &matrix, std::optional<SparseMatrix> &result) const;

    /// What the results get for SparseMatrix::gather_limit.
    unsigned gather_limit = -1;

  private:
    /// As many values as a point has hats in 2D.
    static constexpr unsigned quad_size = 4;
    using Quad = double __attribute__((vector_size(quad_size * sizeof(double))));

    /// Rows that have the same columns. There are few such groups, and each is a dense matrix.
    struct Group
    {
      /// Along `column_indices`.
      std::vector<unsigned> columns;
      /// The owned ones, whose values follow each other.
      std::vector<unsigned> rows;
      /// The Quads that a row fills.
      std::size_t width() const { return (columns.size() + quad_size - 1) / quad_size; }
    };

    struct Row
    {
      unsigned group;
      unsigned first_value;
    };

    static constexpr GlobalIndex first_mode = GlobalIndex(1) << 62U;

    /// How the ranks' shares of a product add up to a distributed matrix.
    struct Product
    {
      /// For each group, those that its rows reach, and where its sums go in this rank's share.
      std::vector<std::vector<unsigned>> reached;
      std::vector<std::vector<unsigned>> places_in_share;
      SparsityPattern share;
      std::shared_ptr<const SparsityPattern> pattern;
      std::shared_ptr<const Halo> halo;
      /// By the rank that sends them, where its values go.
      std::map<unsigned, std::vector<unsigned>> places;
    };

    template <typename Weight>
    Vector restricted_by(const Vector &fine, const Weight &weight) const;
    void fill(const std::vector<BasisValue> &owned, const std::vector<GlobalIndex> &names,
              GlobalIndex first_row);
    std::vector<GlobalIndex> independent_functions() const;
    void fetch_ghost_rows(const Halo &of_matrix) const;

    /// Adds rows from entries that count them from 0, and have a place along `column_indices` for
    /// their function.
    void append_rows(std::size_t n, const std::vector<MatrixEntry> &entries) const;

    /// A group's share of P^T A P: for each of its columns, the sums along the columns of each
    /// group that it reaches. A null matrix is the identity.
    std::vector<double> multiply(const SparseMatrix *matrix, unsigned group,
                                 const std::vector<unsigned> &reached) const;
    Product plan_product(const SparseMatrix *matrix) const;
    void fill_product(const SparseMatrix *matrix, const Product &product,
                      SparseMatrix &result) const;

    Communicator ranks;
    std::size_t n_owned;
    std::vector<GlobalIndex> functions;
    /// Where each rank's coarse unknowns start, and the halo of those that this rank's rows have.
    std::vector<GlobalIndex> offsets;
    std::shared_ptr<const Halo> halo;
    /// The owned rows and, from the first projection on, those of the matrix's ghosts.
    mutable std::vector<Row> rows;
    mutable std::vector<Quad> row_values;
    mutable std::vector<Group> groups;
    /// The coarse unknowns of these rows, starting with the halo's.
    mutable std::vector<GlobalIndex> column_indices;
    mutable std::optional<Product> galerkin;
    mutable Vector ghosted;
  };
} // namespace Raspen::internal
