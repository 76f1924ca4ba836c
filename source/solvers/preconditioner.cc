#include <raspen/algebra/internal/amg.h>
#include <raspen/algebra/internal/direct_solver.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/internal/preconditioner.h>

namespace Raspen::internal
{
  Registry<std::function<PreconditionerFactory(MethodCall &)>> &preconditioners()
  {
    static Registry<std::function<PreconditionerFactory(MethodCall &)>> registry("preconditioner");
    return registry;
  }

  bool register_preconditioner(const std::string &name, const Copier<Preconditioner> &copy)
  {
    return preconditioners().add(name, [copy](MethodCall &call) -> PreconditionerFactory {
      const std::shared_ptr<Preconditioner> pattern = copy(nullptr);
      call.read_own(pattern);
      return [copy, pattern](NonlinearSystem &) { return copy(pattern.get()); };
    });
  }

  const SparseMatrix &matrix_of(const LinearOperator &jacobian)
  {
    if (const auto *matrix = jacobian.as_matrix())
      return *matrix;
    throw InputError("direct solvers, AMG and coarse levels need the Jacobian as a SparseMatrix");
  }

  std::shared_ptr<const LinearOperator> make_inverse(const SparseMatrix &matrix,
                                                     const MatrixSolver kind,
                                                     const double drop_tolerance,
                                                     const NonlinearSystem &system, const Vector &u)
  {
    if (kind == MatrixSolver::ic)
      return make_incomplete_cholesky(matrix, drop_tolerance);
    if (kind == MatrixSolver::amg)
      return make_amg(matrix, system.field_layout(), system.near_null_space(u));
    return {std::shared_ptr<void>(), &matrix.inverse()};
  }

  namespace
  {
    enum class Refresh
    {
      each_step,
      each_solve
    };

    /// Those that need no more than the Jacobian's entries.
    class Algebraic : public Preconditioner
    {
    public:
      Algebraic(const NonlinearSystem &system, const MatrixSolver kind, const double drop_tolerance,
                const Refresh refresh)
        : system(system), kind(kind), drop_tolerance(drop_tolerance), refresh(refresh)
      {}

      void begin_step(const Progress &progress) override
      {
        if (refresh == Refresh::each_step || progress.iteration == 0)
          inverse.reset();
      }

      void update(const Vector &u, const LinearOperator &jacobian) override
      {
        if (inverse)
          return;
        const SparseMatrix &matrix = refresh == Refresh::each_solve
                                       ? kept.emplace(matrix_of(jacobian).copy())
                                       : matrix_of(jacobian);
        inverse = make_inverse(matrix, kind, drop_tolerance, system, u);
        work.factorizations += kind == MatrixSolver::amg ? 0 : 1;
      }

      void apply(const Vector &x, Vector &result) const override { inverse->apply(x, result); }
      bool is_exact() const override
      {
        return kind == MatrixSolver::direct && refresh == Refresh::each_step;
      }
      Work take_work() override { return std::exchange(work, {}); }

    private:
      const NonlinearSystem &system;
      MatrixSolver kind;
      double drop_tolerance;
      Refresh refresh;
      std::optional<SparseMatrix> kept;
      std::shared_ptr<const LinearOperator> inverse;
      Work work;
    };

    /// The factors of an earlier Jacobian, for as long as the steps converge fast. What a whole
    /// step leaves of the residual comes from the Jacobian's change, so a Krylov step then gains as
    /// much.
    class Lagged : public Preconditioner
    {
    public:
      void begin_step(const Progress &progress) override
      {
        constexpr double least_fall = 0.1;
        is_due =
          is_due || progress.iteration == 0 || !(progress.residual <= least_fall * last_residual);
        last_residual = progress.residual;
      }

      void update(const Vector & /*u*/, const LinearOperator &jacobian) override
      {
        if (!is_due)
          return;
        const SparseMatrix &matrix = matrix_of(jacobian);
        if (!solver)
          solver = make_direct_solver(matrix);
        const double usual = std::exchange(matrix.inverse_tolerance, 1e-2);
        const std::shared_ptr<void> at_exit(nullptr,
                                            [&](void *) { matrix.inverse_tolerance = usual; });
        solver->factor(matrix);
        ++work.factorizations;
        is_due = false;
      }

      void apply(const Vector &x, Vector &result) const override { solver->apply(x, result); }
      Work take_work() override { return std::exchange(work, {}); }

    private:
      std::unique_ptr<DirectSolver> solver;
      bool is_due = true;
      double last_residual = 0;
      Work work;
    };

    /// MUMPS, whatever the ranks and the size.
    class Distributed : public Preconditioner
    {
    public:
      void update(const Vector & /*u*/, const LinearOperator &jacobian) override
      {
        if (!solver)
          solver = make_mumps(matrix_of(jacobian));
        solver->factor(matrix_of(jacobian));
        ++work.factorizations;
      }

      void apply(const Vector &x, Vector &result) const override { solver->apply(x, result); }
      bool is_exact() const override { return true; }
      Work take_work() override { return std::exchange(work, {}); }

    private:
      std::unique_ptr<DirectSolver> solver;
      Work work;
    };

    PreconditionerFactory read_mumps(MethodCall &call)
    {
      if (!has_mumps())
        call.reject("this raspen was built without MUMPS; use direct");
      return [](NonlinearSystem &system) {
        if (system.mesh_dimension() == 0)
          throw InputError("mumps is for the equations of a whole mesh; use direct");
        return std::make_unique<Distributed>();
      };
    }

    PreconditionerFactory algebraic(const MatrixSolver kind, const double drop_tolerance = 0,
                                    const Refresh refresh = Refresh::each_step)
    {
      return [=](NonlinearSystem &system) {
        return std::make_unique<Algebraic>(system, kind, drop_tolerance, refresh);
      };
    }

    PreconditionerFactory read_frozen(MethodCall &call)
    {
      const auto options = call.own<FixedMatrixOptions>();
      return algebraic(options->fixed_solver(), options->drop_tolerance(), Refresh::each_solve);
    }

    const bool registered =
      preconditioners().add("direct",
                            [](MethodCall &) { return algebraic(MatrixSolver::direct); }) &&
      preconditioners().add("amg", [](MethodCall &) { return algebraic(MatrixSolver::amg); }) &&
      preconditioners().add("ic",
                            [](MethodCall &call) {
                              return algebraic(MatrixSolver::ic,
                                               call.own<DropOption>()->drop_tolerance());
                            }) &&
      preconditioners().add("frozen", read_frozen) &&
      preconditioners().add("lagged",
                            [](MethodCall &) -> PreconditionerFactory {
                              return [](NonlinearSystem &) { return std::make_unique<Lagged>(); };
                            }) &&
      preconditioners().add("mumps", read_mumps);
  } // namespace

  std::unique_ptr<Preconditioner> direct_preconditioner(NonlinearSystem &system)
  {
    return algebraic(MatrixSolver::direct)(system);
  }
} // namespace Raspen::internal
