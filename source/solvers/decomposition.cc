#include <raspen/solvers/internal/decomposition.h>

namespace Raspen::internal
{
  std::vector<MatrixEntry> entries_beyond_square(const SparseMatrix &jacobian)
  {
    const SparsityPattern &pattern = jacobian.pattern();
    std::vector<MatrixEntry> entries;
    // Every row has its diagonal, at which the search ends.
    for (unsigned row = 0; row < pattern.n_rows(); ++row)
      for (unsigned k = pattern.row_start[row + 1]; pattern.columns[--k] >= pattern.n_rows();)
        entries.push_back({row, pattern.columns[k], jacobian.values()[k]});
    return entries;
  }

  SparseMatrix Subdomain::neumann_matrix()
  {
    throw InputError("this coarse space needs the matrices of a mesh's cells; set Schwarz/Coarse "
                     "space to nicolaides");
  }

  Registry<Copier<CoarseSpace>> &coarse_spaces()
  {
    static Registry<Copier<CoarseSpace>> registry("coarse space");
    return registry;
  }

  Registry<Copier<TransmissionCondition>> &transmission_conditions()
  {
    static Registry<Copier<TransmissionCondition>> registry("transmission condition");
    return registry;
  }
} // namespace Raspen::internal
