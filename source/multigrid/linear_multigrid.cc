// Newton's preconditioner `mg`.
#include <raspen/algebra/internal/amg.h>
#include <raspen/algebra/internal/block_product.h>
#include <raspen/algebra/internal/gauss_seidel.h>
#include <raspen/multigrid/internal/cycle.h>
#include <raspen/solvers/internal/bounds.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/internal/nonlinear_solver.h>
#include <raspen/solvers/internal/preconditioner.h>

namespace Raspen::internal
{
  namespace
  {
    enum class Smoother
    {
      gauss_seidel,
      ilu
    };
    enum class Operators
    {
      rediscretized,
      galerkin
    };

    struct MultigridOptions : CycleOptions
    {
      Entry<std::optional<Smoother>> smoother{
        *this, "smoother", "auto",
        Types::optional(Types::choice<Smoother>(
                          {{"gauss_seidel", Smoother::gauss_seidel}, {"ilu", Smoother::ilu}}),
                        "auto"),
        "The smoother of mg. With auto it is Gauss-Seidel by nodes, and ILU(0) once a linear solve "
        "has taken 100 steps."};

      Entry<std::optional<Operators>> operators{
        *this, "operators", "auto",
        Types::optional(Types::choice<Operators>({{"rediscretized", Operators::rediscretized},
                                                  {"galerkin", Operators::galerkin}}),
                        "auto"),
        "The coarser levels of mg have the Jacobians of their own meshes, or Galerkin's R A P. "
        "With auto they have the first, and the second once a linear solve has taken 100 steps."};

      Entry<unsigned> sweeps{
        *this, "sweeps", "1", Types::integer(1, 1000),
        "The sweeps of mg's smoother before and after each coarse correction."};
    };

    /// One level, which holds those below it.
    class Multigrid : public Preconditioner
    {
    public:
      Multigrid(NonlinearSystem &system, const std::shared_ptr<const MultigridOptions> &options,
                const unsigned depth)
        : system(system), options(options), block_size(system.field_layout().block_size()),
          is_finest(depth == 0), transfer(level_below(system, *options, depth, "mg"))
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

        if (is_finest && block_size > 1)
          (by_blocks ? *by_blocks : by_blocks.emplace(matrix->pattern(), block_size)).matrix =
            matrix;
        if (smoother_kind() == Smoother::ilu)
        {
          gauss_seidel.reset();
          factors = make_incomplete_lu(*matrix);
        }
        else
        {
          // The pattern of a product may change with its values.
          if (!gauss_seidel || operators() == Operators::galerkin)
            gauss_seidel.emplace(matrix->pattern(), block_size);
          gauss_seidel->use(*matrix, u.communicator());
        }

        transfer->restrict_state(u, coarse_state);
        transfer->restrict_bounds();
        contacts = system.bounds() != nullptr ? system.bounds()->sides : Vector();
        below->is_strong = is_strong;
        below->update(coarse_state, operators() == Operators::galerkin
                                      ? product.emplace(transfer->project(*matrix))
                                      : coarse_jacobian());
      }

      bool can_strengthen() const override
      {
        return below && !is_strong && has_amg() && !(options->smoother() && options->operators());
      }
      void strengthen() override { is_strong = true; }

      void apply(const Vector &b, Vector &x) const override { run(options->cycle(), b, x); }
      const LinearOperator *faster_jacobian() const override
      {
        return by_blocks ? &*by_blocks : nullptr;
      }
      bool is_exact() const override { return !below; }

    private:
      Smoother smoother_kind() const
      {
        return options->smoother().value_or(is_strong ? Smoother::ilu : Smoother::gauss_seidel);
      }
      Operators operators() const
      {
        return options->operators().value_or(is_strong ? Operators::galerkin
                                                       : Operators::rediscretized);
      }

      /// With this level's contacts, of which the coarser one's own residual says nothing.
      const LinearOperator &coarse_jacobian() const
      {
        Bounds *const bounds = transfer->system().bounds();
        if (bounds == nullptr)
          return transfer->system().linearize(coarse_state);
        const std::shared_ptr<void> at_exit(nullptr, [bounds](void *) { bounds->thaw(); });
        bounds->freeze(bounds->sides);
        return transfer->system().linearize(coarse_state);
      }

      /// From x = 0. It leaves b - A x in `work`.
      void smooth_first(const Vector &b, Vector &x) const
      {
        if (gauss_seidel)
          return gauss_seidel->smooth_from_zero(b, options->sweeps(), x, work);
        factors->apply(b, x);
        smooth_by_factors(b, options->sweeps() - 1, x);
        find_residual(b, x);
      }

      void smooth_by_factors(const Vector &b, const unsigned sweeps, Vector &x) const
      {
        Vector change = b;
        for (unsigned k = 0; k < sweeps; ++k)
        {
          find_residual(b, x);
          factors->apply(work, change);
          x.add(1, change);
        }
      }

      void find_residual(const Vector &b, const Vector &x) const
      {
        work.resize_like(b);
        matrix->apply(x, work);
        work.assign(1, b, -1, work);
      }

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

        smooth_first(b, x);
        transfer->restrict_residual(work, coarse_b);
        below->run(cycle, coarse_b, coarse_x);
        if (cycle == Cycle::w && below->below)
          below->improve(cycle, coarse_b, coarse_x);
        transfer->prolong_correction(coarse_x, work);
        for (std::size_t i = 0; i < contacts.size(); ++i)
          work[i] = contacts[i] != 0 ? 0 : work[i];
        x.add(1, work);
        if (gauss_seidel)
          gauss_seidel->smooth_back(b, options->sweeps(), x);
        else
          smooth_by_factors(b, options->sweeps(), x);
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

      NonlinearSystem &system;
      std::shared_ptr<const MultigridOptions> options;
      unsigned block_size;
      bool is_finest;
      CoarserLevel *transfer;
      std::unique_ptr<Multigrid> below;
      const SparseMatrix *matrix = nullptr;
      bool is_strong = false;
      std::optional<GaussSeidel> gauss_seidel;
      /// On the finest level of a system.
      std::optional<BlockProduct> by_blocks;
      std::unique_ptr<LinearOperator> factors;
      Vector coarse_state;
      /// Empty without bounds. No coarse correction moves an unknown in contact.
      Vector contacts;
      std::optional<SparseMatrix> product;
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
