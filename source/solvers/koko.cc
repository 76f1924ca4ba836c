// Koko's Algorithm NCG: Newton's method for a problem whose Jacobian is A + D(u), with A fixed and
// D on the boundary.
#include <raspen/algebra/internal/diagonal.h>
#include <raspen/solvers/internal/left_preconditioning.h>
#include <raspen/solvers/internal/newton.h>
#include <raspen/solvers/internal/structure.h>

#include <cmath>
#include <random>

namespace Raspen::internal
{
  namespace
  {
    struct KokoOptions : FixedMatrixOptions
    {
      Entry<double> fixed_tolerance{*this, "fixed_tolerance", "1e-5", Types::real({0, 1}),
                                    "The relative tolerance of koko's conjugate gradients on the "
                                    "fixed matrix, under ic and amg."};
      Entry<double> penalty{*this, "penalty", "1e-8", Types::real({0, 1, true, false}),
                            "Koko's epsilon."};
    };

    Vector rough_vector(const NonlinearSystem &system, const unsigned seed)
    {
      Vector v = system.make_vector();
      std::mt19937 generator(seed + 2 * v.communicator().rank());
      for (double &entry : v)
        entry = std::uniform_real_distribution<double>(0.5, 1.5)(generator);
      return v;
    }

    /// Whether two matrices of one pattern agree to round-off.
    bool agree(const SparseMatrix &a, const SparseMatrix &b, const Vector &v)
    {
      Vector first = v;
      Vector second = v;
      Vector sizes = v;
      a.apply(v, first);
      b.apply(v, second);
      a.apply_absolute(v, sizes);
      bool all = true;
      for (std::size_t i = 0; i < v.size(); ++i)
        all = all && std::abs(first[i] - second[i]) <= 1e-12 * sizes[i];
      return !v.communicator().any(!all);
    }

    class Koko : public NonlinearSolver
    {
    public:
      Koko(NonlinearSystem &system, std::shared_ptr<const SolverSettings> settings,
           std::shared_ptr<const KokoOptions> options)
        : system(system), split(system.boundary_split()), settings(std::move(settings)),
          options(std::move(options))
      {
        if (split == nullptr)
          reject_system(system, "koko needs the boundary's Jacobian on its own",
                        "which only a whole mesh gives; use preconditioner=frozen");
        take_fixed_matrix();
      }

      bool begin_step(const Vector & /*u*/, const Progress &progress) override
      {
        iteration = progress.iteration;
        safeguards = progress.safeguards;
        // A constant or the length of the time step may have changed since the last solve.
        if (iteration == 0 &&
            !agree(*fixed, split->linearize_domain(system.make_vector()), rough_vector(system, 0)))
          take_fixed_matrix();
        return false;
      }

      void restart() override { error_damping.restart(); }
      LinearMap approximate_inverse(const LinearOperator & /*jacobian*/) override
      {
        return inverse ? map_of(*inverse) : LinearMap();
      }

      Work take_work() override { return std::exchange(work, {}); }

      StepReport step(Iterate &x) override
      {
        if (!inverse)
          factor(x.value());
        boundary = &split->linearize_boundary(x.value());
        Vector correction;
        const bool has_converged = solve_linear(x.residual(), correction);
        if (const char *const miss = "koko's conjugate gradients missed their tolerance";
            !has_converged && !safeguards->permit(Safeguard::inexact_step, miss))
          throw NumericalFailure(miss);
        StepReport report =
          settings->line_search() == LineSearch::error
            ? error_damping.search(
                x, correction, settings->damping(),
                [&](const Vector &r, Vector &result) { solve_linear(r, result); })
            : search_line(settings->line_search(), x, correction, settings->damping());
        report.falls_short = !has_converged;
        return report;
      }

    private:
      void take_fixed_matrix()
      {
        inverse.reset();
        const Vector v = rough_vector(system, 0);
        const Vector w = rough_vector(system, 1);
        fixed.emplace(split->linearize_domain(system.make_vector()).copy());
        if (!agree(*fixed, split->linearize_domain(w), v))
          throw InputError("koko keeps one matrix for the domain, but this problem is nonlinear "
                           "inside it; use newton(preconditioner=frozen), which allows that");
        Vector of_v = v;
        Vector of_w = v;
        fixed->apply(v, of_v);
        fixed->apply(w, of_w);
        if (std::abs(w.dot(of_v) - v.dot(of_w)) > 1e-10 * v.norm() * of_w.norm())
          throw InputError("koko needs a symmetric matrix for the domain, and this one is not; use "
                           "newton(preconditioner=frozen), which allows that");
      }

      void factor(const Vector &u)
      {
        Vector ones = u;
        ones.fill(1);
        Vector sums = u;
        Vector sizes = u;
        fixed->apply(ones, sums);
        fixed->apply_absolute(ones, sizes);
        if (sums.max_norm() <= 1e-13 * sizes.max_norm())
          throw NumericalFailure("koko's fixed matrix is singular without a Dirichlet value; use "
                                 "newton(preconditioner=frozen)");
        inverse =
          make_inverse(*fixed, options->fixed_solver(), options->drop_tolerance(), system, u);
        work.factorizations += options->fixed_solver() == MatrixSolver::amg ? 0 : 1;
      }

      void solve_fixed(const Vector &b, Vector &x) const
      {
        x.resize_like(b);
        if (options->fixed_solver() == MatrixSolver::direct)
          return inverse->apply(b, x);
        KrylovSettings krylov;
        krylov.method = KrylovMethod::cg;
        krylov.tolerance = options->fixed_tolerance();
        krylov.max_iterations = settings->maximum_linear_iterations();
        if (solve_krylov(*fixed, inverse.get(), b, x, krylov).residual > krylov.tolerance)
          throw NumericalFailure(
            "conjugate gradients on koko's fixed matrix missed fixed_tolerance");
      }

      /// Algorithm CG, for (A + D) x = b. It minimises |y - x|^2 + epsilon |y|^2 in the norm of P,
      /// where A x = b - D y.
      bool solve_linear(const Vector &b, Vector &x)
      {
        const double penalty = options->penalty();
        const double tolerance =
          settings->linear_tolerance().value_or(std::max(1e-4, std::pow(0.1, iteration + 1)));
        Vector weights = b;
        for (unsigned i = 0; i < b.size(); ++i)
          weights[i] = 1 + std::abs(diagonal_entry(*boundary, i) / diagonal_entry(*fixed, i));
        const auto weighted = [&](Vector v) {
          for (std::size_t i = 0; i < v.size(); ++i)
            v[i] *= weights[i];
          return v;
        };

        solve_fixed(b, x);

        Vector scratch = b;
        Vector y = system.make_vector();
        Vector gap;
        Vector gradient = b;
        const auto find_gradient = [&] { // Equations (24) and (25).
          gap.assign(1, y, -1, x);
          solve_fixed(weighted(gap), scratch);
          boundary->apply(scratch, gradient);
          gap.add(penalty, y);
          gradient.add(1, weighted(gap));
          return gradient.dot(gradient);
        };

        const double first_square = find_gradient();
        Vector direction = gradient;
        direction.scale(-1);
        Vector sensitivity;
        double square = first_square;
        for (unsigned k = 0; square > tolerance * tolerance * first_square; ++k)
        {
          if (k == settings->maximum_linear_iterations())
            return false;
          boundary->apply(direction, scratch);
          solve_fixed(scratch, sensitivity); // -w of equation (20).
          gap.assign(1, direction, 1, sensitivity);
          const double t = -gradient.dot(direction) /
                           (gap.dot(weighted(gap)) + penalty * direction.dot(weighted(direction)));
          y.add(t, direction);
          x.add(-t, sensitivity);
          const double last_square = std::exchange(square, find_gradient());
          direction.assign(square / last_square, direction, -1, gradient);
          ++work.linear_iterations;
        }
        return true;
      }

      NonlinearSystem &system;
      BoundarySplit *split;
      std::shared_ptr<const SolverSettings> settings;
      std::shared_ptr<const KokoOptions> options;
      std::optional<SparseMatrix> fixed;
      std::shared_ptr<const LinearOperator> inverse;
      const SparseMatrix *boundary = nullptr;
      ErrorDamping error_damping;
      std::shared_ptr<Safeguards> safeguards = std::make_shared<Safeguards>();
      unsigned iteration = 0;
      Work work;
    };
  } // namespace

  SolverFactory read_koko(MethodCall &call)
  {
    return [settings = call.solver(), options = call.own<KokoOptions>()](NonlinearSystem &system) {
      return std::make_unique<Koko>(system, settings, options);
    };
  }
} // namespace Raspen::internal
