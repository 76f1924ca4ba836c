#include <raspen/algebra/internal/belos_traits.h>
#include <raspen/algebra/internal/krylov.h>
#include <raspen/algebra/internal/library_locks.h>
#include <raspen/base/errors.h>

#include <BelosBlockCGSolMgr.hpp>
#include <BelosPseudoBlockGmresSolMgr.hpp>
#include <Teuchos_oblackholestream.hpp>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    using Problem = Belos::LinearProblem<double, MultiVector, LinearOperator>;

    /// A M, with a count of its products.
    class CountedProduct : public LinearOperator
    {
    public:
      CountedProduct(const LinearOperator &matrix, const LinearOperator *on_the_right)
        : matrix(matrix), on_the_right(on_the_right)
      {}

      void apply(const Vector &x, Vector &result) const override
      {
        // Belos forms the residual of its start, which is zero here.
        if (count == 0 && x.max_norm() == 0)
          return result.fill(0);
        ++count;
        if (on_the_right == nullptr)
          return matrix.apply(x, result);
        between.resize_like(x);
        on_the_right->apply(x, between);
        matrix.apply(between, result);
      }

      mutable unsigned count = 0;

    private:
      const LinearOperator &matrix;
      const LinearOperator *on_the_right;
      mutable Vector between;
    };

    Teuchos::RCP<Teuchos::ParameterList> common_parameters(const double tolerance,
                                                           const KrylovSettings &settings)
    {
      auto list = Teuchos::parameterList();
      list->set("Convergence Tolerance", tolerance);
      list->set("Maximum Iterations", static_cast<int>(settings.max_iterations));
      list->set("Output Stream", Teuchos::RCP<std::ostream>(new Teuchos::oblackholestream));
      return list;
    }

    double run_gmres(Problem &problem, const double tolerance, const KrylovSettings &settings)
    {
      const auto list = common_parameters(tolerance, settings);
      const auto length = std::min<std::ptrdiff_t>(
        {settings.restart, settings.max_iterations, problem.getRHS()->global_length()});
      list->set("Num Blocks", static_cast<int>(length));
      list->set("Maximum Restarts", static_cast<int>(settings.max_iterations));
      list->set("Orthogonalization", "DGKS");
      Belos::PseudoBlockGmresSolMgr<double, MultiVector, LinearOperator> solver(
        Teuchos::rcpFromRef(problem), list);

      // One pass of Gram-Schmidt loses orthogonality like the inverse square of the residual, so it
      // is enough for loose tolerances. Belos crashes on this setting in its constructor.
      if (tolerance >= 1e-6)
      {
        list->set("Orthogonalization Constant", 1e-3);
        solver.setParameters(list);
      }
      solver.solve();
      return solver.achievedTol();
    }

    double run_cg(Problem &problem, const double tolerance, const KrylovSettings &settings)
    {
      Belos::BlockCGSolMgr<double, MultiVector, LinearOperator> solver(
        Teuchos::rcpFromRef(problem), common_parameters(tolerance, settings));
      try
      {
        solver.solve();
      }
      catch (const Belos::CGIterateFailure &)
      {
        throw NumericalFailure("conjugate gradients need a positive definite Jacobian; use gmres");
      }
      return solver.achievedTol();
    }
  } // namespace

  KrylovReport solve_krylov(const LinearOperator &matrix, const LinearOperator *preconditioner,
                            const Vector &b, Vector &x, const KrylovSettings &settings)
  {
    KrylovReport report;
    const double size = b.norm();
    if (!settings.has_start || size == 0)
      x = Vector(b.size(), b.communicator());
    if (size == 0)
      return report;

    MultiVector residual(b);
    if (settings.has_start)
    {
      matrix.apply(x, residual[0]);
      residual[0].assign(1, b, -1, residual[0]);
      report.products = 1;
    }
    const double initial = std::sqrt(residual.dots(residual[0])[0]);
    report.residual = initial / size;
    if (report.residual <= settings.tolerance)
      return report;
    // Belos compares some norms with absolute thresholds.
    residual[0].scale(1 / initial);

    const bool is_gmres = settings.method == KrylovMethod::gmres;
    const CountedProduct product(matrix, is_gmres ? preconditioner : nullptr);
    MultiVector update = residual.blank(1);
    {
      const auto lock = use_trilinos();
      Problem problem(Teuchos::rcpFromRef<const LinearOperator>(product),
                      Teuchos::rcpFromRef(update), Teuchos::rcpFromRef(residual));
      if (!is_gmres && preconditioner != nullptr)
        problem.setLeftPrec(Teuchos::rcpFromRef(*preconditioner));
      problem.setProblem();
      const double tolerance = settings.tolerance / report.residual;
      report.residual *= (is_gmres ? run_gmres : run_cg)(problem, tolerance, settings);
    }
    report.products += product.count;

    if (is_gmres && preconditioner != nullptr)
    {
      preconditioner->apply(update[0], residual[0]);
      update[0].swap(residual[0]);
    }
    x.add(initial, update[0]);
    return report;
  }
} // namespace Raspen::internal
