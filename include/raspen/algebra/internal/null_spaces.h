#pragma once

#include <raspen/base/communicator.h>

#include <vector>

namespace Raspen::internal
{
  /// Several small null spaces, each narrowed row by row by Gaussian elimination. What is zero is
  /// judged against the terms that add up to it, so no scaling matters.
  class NullSpaces
  {
  public:
    using Basis = std::vector<std::vector<double>>;

    /// Each starts as all vectors of n entries.
    NullSpaces(const std::size_t n_spaces, const std::size_t n) : n(n), bases(n_spaces) { reset(); }

    const Basis &of(const unsigned space) const { return bases[space]; }
    bool are_empty() const;

    /// Keeps the vectors that are normal to the row. `sizes` are those of the terms in each entry.
    void require(unsigned space, const double *row, const double *sizes);

    /// Gives all ranks the rows that have mattered on any.
    void share(const Communicator &ranks);

  private:
    void reset();

    std::size_t n;
    std::vector<Basis> bases;
    /// One after the other: the space, the row and its sizes.
    std::vector<double> conditions;
    std::vector<double> products;
  };
} // namespace Raspen::internal
