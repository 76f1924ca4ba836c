// Newton's preconditioner `mg`. Each level has the Jacobian of its own mesh, at the restricted
// iterate.
#include <raspen/algebra/internal/gauss_seidel.h>
#include <raspen/multigrid/internal/cycle.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/internal/nonlinear_solver.h>
#include <raspen/solvers/internal/preconditioner.h>

namespace Raspen::internal
{
  namespace
  {
    struct MultigridOptions : CycleOptions
    {
      Entry<unsigned> sweeps{
        *this, "sweeps", "1", Types::integer(1, 1000),
        "The Gauss-Seidel sweeps of mg before and after each coarse correction."};
    };

    /// One level, which holds those below it.
    class Multigrid : public Preconditioner
    {
    public:
      Multigrid(NonlinearSystem &system, const std::shared_ptr<const MultigridOptions> &options,
                const unsigned depth)
        : options(options), block_size(system.field_layout().block_size()),
          transfer(level_below(system, *options, depth, "mg"))
      {
        system.prepare_linearization();
        if (transfer != nullptr)
          below = std::make_unique<Multigrid>(transfer->system(), options, depth + 1);
      }

      void update(const Vector &u, const LinearOperator &jacobian) override
      {
        matrix = &matrix_of(jacobian);
        if (!below)
        {
          matrix->inverse();
          return;
        }
        if (!smoother)
          smoother.emplace(matrix->pattern(), block_size);
        smoother->use(*matrix, u.communicator());
        transfer->restrict_state(u, coarse_x);
        below->update(coarse_x, transfer->system().linearize(coarse_x));
      }

      void apply(const Vector &b, Vector &x) const override { run(options->cycle(), b, x); }
      const LinearOperator *faster_jacobian() const override
      {
        return smoother ? &*smoother : nullptr;
      }
      bool is_exact() const override { return !below; }

    private:
      void run(const Cycle cycle, const Vector &b, Vector &x) const
      {
        x.resize_like(b);
        if (!below)
          return matrix->inverse().apply(b, x);
        if (cycle == Cycle::full)
        {
          transfer->restrict_residual(b, coarse_b);
          below->run(cycle, coarse_b, coarse_x);
          transfer->prolong_correction(coarse_x, x);
          return improve(Cycle::v, b, x);
        }

        smoother->smooth_from_zero(b, options->sweeps(), x, work);
        transfer->restrict_residual(work, coarse_b);
        below->run(cycle, coarse_b, coarse_x);
        if (cycle == Cycle::w && below->below)
          below->improve(cycle, coarse_b, coarse_x);
        transfer->prolong_correction(coarse_x, work);
        x.add(1, work);
        smoother->smooth_back(b, options->sweeps(), x);
      }

      /// A cycle from a start other than zero.
      void improve(const Cycle cycle, const Vector &b, Vector &x) const
      {
        Vector residual = b;
        Vector change;
        matrix->apply(x, residual);
        residual.assign(1, b, -1, residual);
        run(cycle, residual, change);
        x.add(1, change);
      }

      std::shared_ptr<const MultigridOptions> options;
      unsigned block_size;
      CoarserLevel *transfer;
      std::unique_ptr<Multigrid> below;
      const SparseMatrix *matrix = nullptr;
      std::optional<GaussSeidel> smoother;
      mutable Vector work;
      mutable Vector coarse_b;
      mutable Vector coarse_x;
    };

    const bool registered =
      preconditioners().add("mg", [](MethodCall &call) -> PreconditionerFactory {
        return [options = call.own<MultigridOptions>()](NonlinearSystem &system) {
          return std::make_unique<Multigrid>(system, options, 0);
        };
      });
  } // namespace
} // namespace Raspen::internal
