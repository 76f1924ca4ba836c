#pragma once

#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/sparse_matrix.h>

#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>

namespace Raspen::internal
{
  inline Communicator ranks_of(const SparseMatrix &matrix)
  {
    return matrix.halo() != nullptr ? matrix.halo()->communicator() : Communicator();
  }

  /// Epetra's copy of a matrix. Hold use_trilinos() while it is made and used.
  struct EpetraMatrix
  {
    /// Throws NumericalFailure unless the entries are finite.
    explicit EpetraMatrix(const SparseMatrix &matrix);

    Epetra_MpiComm ranks;
    Epetra_Map rows;
    Epetra_CrsMatrix copy;
  };
} // namespace Raspen::internal
