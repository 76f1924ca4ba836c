#pragma once

#include <raspen/solvers/internal/inspector.h>
#include <raspen/space/internal/space.h>

#include <filesystem>

// Matrices in Matrix Market's coordinate form, and tables that say what their rows are. As that
// form does, the tables count rows and unknowns from 1. All ranks call these functions.

namespace Raspen::internal
{
  /// One that the ranks share.
  void write_matrix(const std::filesystem::path &file, const Communicator &ranks,
                    const SparseMatrix &matrix);

  /// Their square parts as the diagonal blocks of `stem`.mtx, and its rows in `stem`.csv.
  void write_local_matrices(const std::filesystem::path &directory, const std::string &stem,
                            const Communicator &ranks,
                            const std::vector<Inspector::LocalMatrix> &matrices);

  /// The matrix whose columns are the functions.
  void write_basis_matrix(const std::filesystem::path &file, const Space &space,
                          const std::vector<BasisValue> &values);

  /// Each unknown's field and point.
  void write_unknowns(const std::filesystem::path &file, const Space &space,
                      const std::vector<std::string> &fields);
} // namespace Raspen::internal
