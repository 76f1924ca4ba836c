#pragma once

#include <raspen/algebra/basis_value.h>
#include <raspen/algebra/internal/field_layout.h>
#include <raspen/algebra/sparse_matrix.h>

#include <memory>

namespace Raspen::internal
{
  /// Whether this build has Trilinos' ML and Ifpack. Without, the others here throw InputError.
  bool has_amg();

  /// One V-cycle of ML's smoothed aggregation. With nodal blocks, the coarse levels hold each
  /// field's constants and the further `modes`. Without, each field is treated on its own.
  std::unique_ptr<LinearOperator> make_amg(const SparseMatrix &matrix, const FieldLayout &layout,
                                           const std::vector<Vector> &modes = {});

  /// Ifpack's incomplete Cholesky factorisation of each rank's diagonal block. Entries of the
  /// factor below the tolerance, relative to their column, are dropped.
  std::unique_ptr<LinearOperator> make_incomplete_cholesky(const SparseMatrix &matrix,
                                                           double drop_tolerance);

  /// R^T A P, by EpetraExt. Each rank gives its own rows of R and P, and owns `n_coarse` of their
  /// columns. Empty rows of the result become those of the identity.
  SparseMatrix triple_product(const std::vector<BasisValue> &restriction,
                              const SparseMatrix &matrix,
                              const std::vector<BasisValue> &prolongation, std::size_t n_coarse);
} // namespace Raspen::internal
