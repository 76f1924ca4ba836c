// Takes the place of amg.cc and epetra_matrix.cc in a build without ML.
#include <raspen/algebra/internal/amg.h>
#include <raspen/base/errors.h>

#ifndef RASPEN_WITH_ML
namespace Raspen::internal
{
  namespace
  {
    [[noreturn]] void refuse(const std::string &name)
    {
      throw InputError("the preconditioner " + name +
                       " needs Trilinos' ML, Ifpack and Epetra, which this build of raspen lacks. "
                       "Choose another, such as mg, oras or direct");
    }
  } // namespace

  bool has_amg()
  {
    return false;
  }

  std::unique_ptr<LinearOperator> make_amg(const SparseMatrix & /*matrix*/,
                                           const FieldLayout & /*layout*/,
                                           const std::vector<Vector> & /*modes*/)
  {
    refuse("amg");
  }

  std::unique_ptr<LinearOperator> make_incomplete_cholesky(const SparseMatrix & /*matrix*/,
                                                           double /*drop_tolerance*/)
  {
    refuse("ic");
  }

  SparseMatrix triple_product(const std::vector<BasisValue> & /*restriction*/,
                              const SparseMatrix & /*matrix*/,
                              const std::vector<BasisValue> & /*prolongation*/,
                              std::size_t /*n_coarse*/)
  {
    refuse("mg with Galerkin operators");
  }
} // namespace Raspen::internal
#endif
