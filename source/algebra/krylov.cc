#include <raspen/algebra/internal/belos_traits.h>
#include <raspen/algebra/internal/hessenberg.h>
#include <raspen/algebra/internal/krylov.h>
#include <raspen/algebra/internal/library_locks.h>
#include <raspen/base/errors.h>
#include <raspen/base/internal/signals.h>

#include <BelosBlockCGSolMgr.hpp>
#include <BelosDGKSOrthoManager.hpp>
#include <BelosPseudoBlockGmresIter.hpp>
#include <Teuchos_oblackholestream.hpp>

#include <algorithm>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    using Problem = Belos::LinearProblem<double, MultiVector, LinearOperator>;
    using Iteration = Belos::Iteration<double, MultiVector, LinearOperator>;
    using Gmres = Belos::PseudoBlockGmresIter<double, MultiVector, LinearOperator>;

    /// A M, with a count of its products.
    class CountedProduct : public LinearOperator
    {
    public:
      CountedProduct(const LinearOperator &matrix, const LinearOperator *on_the_right,
                     unsigned &count)
        : matrix(matrix), on_the_right(on_the_right), count(count)
      {}

      void apply(const Vector &x, Vector &result) const override
      {
        // Belos first forms the residual of its start, which is zero here.
        if (std::exchange(is_first, false) && x.max_norm() == 0)
          return result.fill(0);
        // Not in each step, since on several ranks it costs a reduction.
        if (++count % 4 == 0)
          heed_signals(x.communicator());
        if (on_the_right == nullptr)
          return matrix.apply(x, result);
        between.resize_like(x);
        on_the_right->apply(x, between);
        matrix.apply(between, result);
      }

    private:
      const LinearOperator &matrix;
      const LinearOperator *on_the_right;
      unsigned &count;
      mutable bool is_first = true;
      mutable Vector between;
    };

    /// Stops on the residual that GMRES' rotations give.
    class ResidualTest : public Belos::StatusTest<double, MultiVector, LinearOperator>
    {
    public:
      explicit ResidualTest(const double tolerance) : tolerance(tolerance) {}

      Belos::StatusType checkStatus(Iteration *iteration) override
      {
        iteration->getNativeResiduals(&norms);
        return getStatus();
      }

      Belos::StatusType getStatus() const override
      {
        return norms[0] <= tolerance ? Belos::Passed : Belos::Failed;
      }
      void reset() override { norms = {1}; }
      void print(std::ostream &out, int /*indent*/) const override { out << norms[0]; }

      std::vector<double> norms = {1};

    private:
      double tolerance;
    };

    /// Belos keeps only the triangle to which it has rotated the Hessenberg matrix, so the
    /// rotations are undone, the last one first.
    std::optional<Spectrum> spectrum_of(const Gmres &gmres)
    {
      const auto state = gmres.getState();
      const int m = state.curDim;
      const std::size_t n_rows = m + 1;
      std::vector<double> hessenberg(n_rows * m, 0.);
      for (int j = 0; j < m; ++j)
      {
        double *const column = &hessenberg[n_rows * j];
        for (int i = j; i >= 0; --i)
        {
          const double cosine = (*state.cs[0])[i];
          const double sine = (*state.sn[0])[i];
          const double upper = (*state.H[0])(i, j);
          column[i] = cosine * upper - sine * column[i + 1];
          column[i + 1] = sine * upper + cosine * column[i + 1];
        }
      }
      return spectrum_of_hessenberg(std::move(hessenberg), m);
    }

    // Both solve for a right side of norm 1 from zero, and return the residual that they reach.

    /// One cycle. Belos' solver managers would spend a further product on checking the residual,
    /// which the Newton step that follows does anyway. `spectrum` may be null.
    double run_gmres(Problem &problem, MultiVector &solution, const double tolerance,
                     const unsigned steps, std::optional<Spectrum> *const spectrum)
    {
      using Ortho = Belos::DGKSOrthoManager<double, MultiVector, LinearOperator>;
      const auto ortho = Teuchos::rcp(new Ortho());
      // One pass of Gram-Schmidt loses orthogonality like the inverse square of the residual, so it
      // is enough for loose tolerances.
      if (tolerance >= 1e-6)
        ortho->setDepTol(1e-3);
      const auto test = Teuchos::rcp(new ResidualTest(tolerance));
      Teuchos::ParameterList list;
      list.set("Num Blocks",
               static_cast<int>(std::min<std::ptrdiff_t>(steps, solution.global_length())));
      problem.setLSIndex({0});
      Gmres gmres(Teuchos::rcpFromRef(problem), Teuchos::rcp(new Belos::OutputManager<double>()),
                  test, ortho, list);

      Teuchos::SerialDenseVector<int, double> one(1);
      one[0] = 1;
      Belos::PseudoBlockGmresIterState<double, MultiVector> start;
      start.V = {problem.getRHS()};
      start.Z = {Teuchos::rcpFromRef(one)};
      gmres.initialize(start);
      gmres.iterate();
      if (gmres.getCurSubspaceDim() > 0)
        solution = *gmres.getCurrentUpdate();
      if (spectrum != nullptr)
        *spectrum = spectrum_of(gmres);
      return test->norms[0];
    }

    double run_cg(Problem &problem, const double tolerance, const unsigned steps)
    {
      auto list = Teuchos::parameterList();
      list->set("Convergence Tolerance", tolerance);
      list->set("Maximum Iterations", static_cast<int>(steps));
      list->set("Output Stream", Teuchos::RCP<std::ostream>(new Teuchos::oblackholestream));
      Belos::BlockCGSolMgr<double, MultiVector, LinearOperator> solver(Teuchos::rcpFromRef(problem),
                                                                       list);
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

    const auto lock = use_trilinos();
    const bool is_gmres = settings.method == KrylovMethod::gmres;
    MultiVector residual(b);
    for (bool has_start = settings.has_start;; has_start = true)
    {
      if (has_start)
      {
        matrix.apply(x, residual[0]);
        residual[0].assign(1, b, -1, residual[0]);
        ++report.products;
      }
      const double initial = std::sqrt(residual.dots(residual[0])[0]);
      report.residual = initial / size;
      if (report.residual <= settings.tolerance || report.products >= settings.max_iterations)
        return report;
      residual[0].scale(1 / initial);

      const CountedProduct product(matrix, is_gmres ? preconditioner : nullptr, report.products);
      MultiVector update = residual.blank(1);
      Problem problem(Teuchos::rcpFromRef<const LinearOperator>(product),
                      Teuchos::rcpFromRef(update), Teuchos::rcpFromRef(residual));
      if (!is_gmres && preconditioner != nullptr)
        problem.setLeftPrec(Teuchos::rcpFromRef(*preconditioner));
      problem.setProblem();
      const double tolerance = settings.tolerance / report.residual;
      const unsigned steps = settings.max_iterations - report.products;
      const bool lacks_spectrum = settings.wants_spectrum && !report.spectrum;
      const double reached =
        is_gmres ? run_gmres(problem, update, tolerance, std::min(steps, settings.restart),
                             lacks_spectrum ? &report.spectrum : nullptr)
                 : run_cg(problem, tolerance, steps);
      report.residual = reached <= tolerance
                          ? std::min(report.residual * reached, settings.tolerance)
                          : report.residual * reached;

      if (is_gmres && preconditioner != nullptr)
      {
        preconditioner->apply(update[0], residual[0]);
        update[0].swap(residual[0]);
      }
      x.add(initial, update[0]);
      const bool has_stagnated = reached > 0.999;
      if (reached <= tolerance || has_stagnated || report.products >= settings.max_iterations ||
          !is_gmres)
        return report;
    }
  }
} // namespace Raspen::internal
