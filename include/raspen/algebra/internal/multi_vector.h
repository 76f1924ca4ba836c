#pragma once

#include <raspen/algebra/vector.h>

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// Several vectors of one shape, such as a Krylov basis. A column takes memory only once it is
  /// used, so a long restart length costs nothing until the iteration gets there.
  class MultiVector
  {
  public:
    /// One column, a copy of the vector.
    explicit MultiVector(const Vector &column);

    /// n columns of zeros, of the same shape.
    MultiVector blank(int n) const;

    /// Some of the columns, shared and not copied.
    MultiVector view(const std::vector<int> &indices) const;

    int n_columns() const { return static_cast<int>(columns.size()); }
    std::ptrdiff_t global_length() const { return n_global; }
    Vector &operator[](int column) const;

    /// The product of each column with x. Throws NumericalFailure if one is not finite.
    std::vector<double> dots(const Vector &x) const;

    /// x = alpha sum_j weights[j] column_j + beta x
    void combine(double alpha, const double *weights, double beta, Vector &x) const;

  private:
    MultiVector(const std::size_t length, const std::ptrdiff_t n_global, const Communicator &ranks)
      : length(length), n_global(n_global), ranks(ranks)
    {}

    std::vector<const double *> column_data() const;

    std::size_t length;
    std::ptrdiff_t n_global;
    Communicator ranks;
    std::vector<std::shared_ptr<std::optional<Vector>>> columns;
  };
} // namespace Raspen::internal
