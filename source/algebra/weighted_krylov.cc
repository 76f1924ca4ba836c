#include <raspen/algebra/internal/function_operator.h>
#include <raspen/algebra/internal/weighted_krylov.h>

#include <algorithm>

namespace Raspen::internal
{
  KrylovReport solve_weighted(const LinearOperator &matrix, const LinearOperator *preconditioner,
                              const Vector *sizes, const Vector &b, Vector &x,
                              const KrylovSettings &settings)
  {
    if (sizes == nullptr || settings.method != KrylovMethod::gmres)
      return solve_krylov(matrix, preconditioner, b, x, settings);

    // (D^-1 A) (M D) has the eigenvalues of A M.
    const auto divide = [&](Vector &v) {
      std::transform(v.begin(), v.end(), sizes->begin(), v.begin(), std::divides<>());
    };
    const FunctionOperator scaled_matrix([&](const Vector &v, Vector &result) {
      matrix.apply(v, result);
      divide(result);
    });
    Vector between = preconditioner != nullptr ? b : Vector();
    const FunctionOperator scaled_inverse([&](const Vector &v, Vector &result) {
      Vector &product = preconditioner != nullptr ? between : result;
      std::transform(v.begin(), v.end(), sizes->begin(), product.begin(), std::multiplies<>());
      if (preconditioner != nullptr)
        preconditioner->apply(between, result);
    });
    Vector scaled_b = b;
    divide(scaled_b);
    return solve_krylov(scaled_matrix, &scaled_inverse, scaled_b, x, settings);
  }
} // namespace Raspen::internal
