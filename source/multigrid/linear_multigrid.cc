// Newton's preconditioner `mg`.
#include <raspen/algebra/internal/amg.h>
#include <raspen/algebra/internal/block_product.h>
#include <raspen/algebra/internal/diagonal.h>
#include <raspen/algebra/internal/smoother.h>
#include <raspen/multigrid/internal/cycle.h>
#include <raspen/solvers/internal/bounds.h>
#include <raspen/solvers/internal/left_preconditioning.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/internal/nonlinear_solver.h>
#include <raspen/solvers/internal/preconditioner.h>

#include <utility>

namespace Raspen::internal
{
  namespace
  {
    /// For each sweep.
    constexpr unsigned chebyshev_degree = 3;

    enum class SmootherKind
    {
      gauss_seidel,
      ilu,
      chebyshev
    };
    enum class Operators
    {
      rediscretized,
      galerkin,
      matrix_free
    };

    struct MultigridOptions : CycleOptions
    {
      Entry<std::optional<SmootherKind>> smoother{
        *this, "smoother", "auto",
        Types::optional(Types::choice<SmootherKind>({{"gauss_seidel", SmootherKind::gauss_seidel},
                                                     {"ilu", SmootherKind::ilu},
                                                     {"chebyshev", SmootherKind::chebyshev}}),
                        "auto"),
        "The smoother of mg. With auto it is chebyshev on matrix-free levels, ILU(0) for a flow or "
        "once a linear solve has taken 100 steps, and otherwise Gauss-Seidel by nodes."};
      Entry<std::optional<Operators>> operators{
        *this, "operators", "auto",
        Types::optional(Types::choice<Operators>({{"rediscretized", Operators::rediscretized},
                                                  {"galerkin", Operators::galerkin},
                                                  {"matrix_free", Operators::matrix_free}}),
                        "auto"),
        "The coarser levels of mg have the Jacobians of their own meshes, or Galerkin's R A P; "
        "matrix_free stores no matrix but the coarsest. With auto they are matrix_free where that "
        "is faster and otherwise rediscretized, and galerkin once a linear solve has taken 100 "
        "steps."};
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
        if (options->operators() == Operators::matrix_free && system.matrix_free() == nullptr)
          reject_system(system, "mg's operators=matrix_free needs a model's equations at points",
                        "with no hanging nodes, periodic sides, bounds, stabilisation, wall rows "
                        "or mean dilatation");
        if (transfer != nullptr)
          below = std::make_unique<Multigrid>(transfer->system(), options, depth + 1);
        if (Multigrid::needs_matrix())
          system.prepare_linearization();
      }

      bool needs_matrix() const override { return !below || operators() != Operators::matrix_free; }

      /// Chebyshev's bound is found anew for each solve, so that a resumed run repeats the unbroken
      /// one.
      void begin_step(const Progress &progress) override
      {
        if (progress.iteration == 0 && made_for.first == SmootherKind::chebyshev)
          smoother.reset();
        if (below)
          below->begin_step(progress);
      }

      void update(const Vector &u, const LinearOperator &given) override
      {
        jacobian = &given;
        if (!below)
        {
          matrix_of(given).inverse();
          return;
        }
        if (is_finest && block_size > 1 && needs_matrix())
          (by_blocks ? *by_blocks : by_blocks.emplace(matrix_of(given).pattern(), block_size))
            .matrix = &matrix_of(given);
        update_smoother(u);

        transfer->restrict_state(u, coarse_state);
        transfer->restrict_bounds();
        contacts = system.bounds() != nullptr ? system.bounds()->sides : Vector();
        below->is_strong = is_strong;
        below->is_free_above = !needs_matrix();
        below->update(coarse_state, operators() == Operators::galerkin
                                      ? product.emplace(transfer->project(matrix_of(given)))
                                      : coarse_jacobian());
      }

      bool can_strengthen() const override
      {
        return below && !is_strong && has_amg() && !(options->smoother() && options->operators()) &&
               options->operators() != Operators::matrix_free;
      }
      void strengthen() override { is_strong = true; }

      void apply(const Vector &b, Vector &x) const override { run(options->cycle(), b, x); }

      const LinearOperator *faster_jacobian() const override
      {
        return by_blocks && by_blocks->matrix == jacobian ? &*by_blocks : nullptr;
      }
      bool is_exact() const override { return !below; }

    private:
      SmootherKind smoother_kind() const
      {
        return options->smoother().value_or(
          operators() == Operators::matrix_free ? SmootherKind::chebyshev
          : is_strong || system.is_flow()       ? SmootherKind::ilu
                                                : SmootherKind::gauss_seidel);
      }

      Operators operators() const
      {
        // From the benchmark `matrix-free`. Chebyshev's polynomials need a real spectrum.
        const MatrixFree *const products = is_free_above ? system.matrix_free() : nullptr;
        const bool is_free_faster =
          products != nullptr && products->is_tensor_product && system.has_energy() &&
          system.suits_multigrid() &&
          options->smoother().value_or(SmootherKind::chebyshev) == SmootherKind::chebyshev;
        const Operators wanted =
          options->operators().value_or(is_strong        ? Operators::galerkin
                                        : is_free_faster ? Operators::matrix_free
                                                         : Operators::rediscretized);
        return wanted == Operators::matrix_free && products == nullptr ? Operators::rediscretized
                                                                       : wanted;
      }

      void update_smoother(const Vector &u)
      {
        const SmootherKind kind = smoother_kind();
        const SparseMatrix *const matrix = jacobian->as_matrix();
        // The pattern of a product may change with its values.
        if (std::exchange(made_for, {kind, operators()}) != std::pair(kind, operators()) ||
            operators() == Operators::galerkin)
          smoother.reset();
        if (kind == SmootherKind::chebyshev && matrix != nullptr)
        {
          diagonal.resize_like(u);
          for (unsigned row = 0; row < u.size(); ++row)
            diagonal[row] = diagonal_entry(*matrix, row);
        }
        if (!smoother && kind == SmootherKind::chebyshev)
          smoother = make_chebyshev(matrix != nullptr ? diagonal : system.matrix_free()->diagonal,
                                    chebyshev_degree);
        else if (!smoother)
          smoother = kind == SmootherKind::ilu ? make_incomplete_lu(*matrix)
                                               : make_gauss_seidel(matrix->pattern(), block_size);
        smoother->use(*jacobian, u);
      }

      /// With this level's contacts, of which the coarser one's own residual says nothing.
      const LinearOperator &coarse_jacobian() const
      {
        if (!below->needs_matrix())
          return transfer->system().matrix_free()->linearize(coarse_state);
        Bounds *const bounds = transfer->system().bounds();
        if (bounds == nullptr)
          return transfer->system().linearize(coarse_state);
        const std::shared_ptr<void> at_exit(nullptr, [bounds](void *) { bounds->thaw(); });
        bounds->freeze(bounds->sides);
        return transfer->system().linearize(coarse_state);
      }

      void run(const Cycle cycle, const Vector &b, Vector &x) const
      {
        x.resize_like(b);
        if (!below)
          return jacobian->as_matrix()->inverse().apply(b, x);
        if (cycle == Cycle::full)
        {
          transfer->restrict_residual(b, coarse_b);
          below->run(cycle, coarse_b, coarse_x);
          transfer->prolong_correction(coarse_x, x);
          return improve(Cycle::v, b, x);
        }

        work.resize_like(b);
        smoother->smooth_from_zero(b, options->sweeps(), x, work);
        transfer->restrict_residual(work, coarse_b);
        below->run(cycle, coarse_b, coarse_x);
        if (cycle == Cycle::w && below->below)
          below->improve(cycle, coarse_b, coarse_x);
        transfer->prolong_correction(coarse_x, work);
        for (std::size_t i = 0; i < contacts.size(); ++i)
          work[i] = contacts[i] != 0 ? 0 : work[i];
        x.add(1, work);
        smoother->smooth_back(b, options->sweeps(), x, work);
      }

      /// A cycle from a start other than zero.
      void improve(const Cycle cycle, const Vector &b, Vector &x) const
      {
        Vector residual = b;
        Vector change;
        jacobian->apply(x, residual);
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

      const LinearOperator *jacobian = nullptr;
      bool is_strong = false;
      /// A level has a matrix if the one above has.
      bool is_free_above = true;
      /// Of a matrix, for Chebyshev's smoother.
      Vector diagonal;
      std::unique_ptr<Smoother> smoother;
      std::pair<SmootherKind, Operators> made_for;
      /// On the finest level of a system.
      std::optional<BlockProduct> by_blocks;
      Vector coarse_state;
      /// Empty without bounds. No coarse correction moves an unknown in contact.
      Vector contacts;
      std::optional<SparseMatrix> product;
      mutable Vector work;
      mutable Vector coarse_b;
      mutable Vector coarse_x;
    };

    PreconditionerFactory read_multigrid(MethodCall &call)
    {
      const auto options = call.own<MultigridOptions>();
      if (options->operators() == Operators::matrix_free &&
          options->smoother().value_or(SmootherKind::chebyshev) != SmootherKind::chebyshev)
        call.reject("matrix_free levels take only the smoother chebyshev");
      return [options](NonlinearSystem &system) {
        return std::make_unique<Multigrid>(system, options, 0);
      };
    }

    const bool registered = preconditioners().add("mg", read_multigrid);
  } // namespace
} // namespace Raspen::internal
