// A sparse direct solver for fronts of a moderate size, where a library spends its time on
// bookkeeping. It does not pivot, and says so when that is unsafe.
#pragma once

#include <raspen/algebra/internal/suitesparse.h>

namespace Raspen::internal
{
  /// All that the factorisation needs of a pattern. Unknowns are counted in the order of
  /// elimination.
  struct EliminationPlan
  {
    /// A dense matrix whose first unknowns are eliminated; the rest goes to its parent.
    struct Front
    {
      unsigned first_pivot;
      unsigned n_pivots;
      unsigned size;
      unsigned n_children;
      /// Into `rows` and `places_in_parent`, and into `entries`.
      unsigned first_row;
      unsigned end_of_entries;
    };

    /// An entry of the matrix on or below the diagonal, its mirror image, and its place in a front.
    struct Entry
    {
      unsigned lower;
      unsigned upper;
      unsigned short row;
      unsigned short column;
    };

    /// Null if the pattern is not symmetric, or a library is faster on it. Equal patterns share a
    /// plan. The `multipliers` are the rows with a zero on the diagonal, in rising order; they come
    /// after the unknowns that they constrain.
    static std::shared_ptr<const EliminationPlan> of(const SparsityPattern &pattern,
                                                     std::vector<unsigned> multipliers = {});

    std::vector<unsigned> order;
    std::vector<unsigned> diagonal;
    /// Children before their parents.
    std::vector<Front> fronts;
    std::vector<unsigned> rows;
    std::vector<unsigned short> places_in_parent;
    std::vector<Entry> entries;
    unsigned largest_front = 0;
  };

  /// Block L D L^T while the matrices are symmetric and positive definite, and otherwise block L U,
  /// which is checked by a solve. The pattern must outlive it.
  std::unique_ptr<Factorization> make_multifrontal(const SparsityPattern &pattern,
                                                   std::shared_ptr<const EliminationPlan> plan);
} // namespace Raspen::internal
