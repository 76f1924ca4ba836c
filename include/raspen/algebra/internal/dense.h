#pragma once

#include <vector>

namespace Raspen::internal
{
  /// Solves G x = b for a small symmetric positive semidefinite G, given by rows, leaving out the
  /// directions in which it is singular to round-off. `b` becomes x.
  void solve_gram_system(std::vector<double> gram, std::vector<double> &b);

  /// Inverts a small n x n matrix in place. False if it is singular or not finite.
  bool invert_block(double *block, unsigned n);

  /// C += A B^T by the BLAS, for an m x n matrix C and k columns in A and B. All columns are
  /// `stride` apart.
  void add_product(const double *a, const double *b, double *c, int m, int n, int k, int stride);
} // namespace Raspen::internal
