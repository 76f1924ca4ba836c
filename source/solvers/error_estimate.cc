#include <raspen/algebra/internal/amg.h>
#include <raspen/algebra/internal/weighted_krylov.h>
#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/internal/error_estimate.h>
#include <raspen/solvers/internal/field_blocks.h>
#include <raspen/solvers/internal/round_off.h>
#include <raspen/solvers/internal/structure.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    /// In entries of the Jacobian: below the first its factors cost little, and above the
    /// second they may not fit into memory.
    constexpr GlobalIndex few_entries = 200'000;
    constexpr GlobalIndex most_entries = 15'000'000;

    /// Of GMRES: where a factorisation is cheap, and where it is not.
    constexpr unsigned few_steps = 3;
    constexpr unsigned many_steps = 200;

    /// A Jacobian whose condition number is below the reciprocal of this is well determined by its
    /// rounded entries.
    constexpr double uncertainty = 1e3 * epsilon;

    class Estimator
    {
    public:
      Estimator(Iterate &x, const LinearOperator &jacobian, const ByField &allowed)
        : x(x), jacobian(jacobian), matrix(jacobian.as_matrix()), allowed(allowed),
          layout(x.system().field_layout()), units(constants_like(x.value(), layout, allowed))
      {}

      /// By GMRES on B J d = B r, with the preconditioner B.
      ByField iterate(const LinearMap &inverse, const bool may_correct) const
      {
        constexpr double largest_correction = 30;
        const auto size_of = [&](const Vector &v) {
          return largest_ratio(max_norms(v, layout), allowed);
        };
        Vector right_side = units;
        inverse(x.residual(), right_side);
        const double first = size_of(right_side);
        if (first > largest_correction)
          return max_norms(right_side, layout);

        Vector correction;
        solve(inverse, right_side,
              {KrylovMethod::gmres, std::min(0.3, 0.3 / first), many_steps, many_steps},
              correction);
        const double size = size_of(correction);
        if (!may_correct || size <= 1 || size > largest_correction)
          return max_norms(correction, layout);

        // As in Deuflhard's codes, the last correction is not thrown away.
        Iterate corrected(x.system(), x.value());
        corrected.edit().add(-1, correction);
        inverse(corrected.residual(), right_side);
        if (!(size_of(right_side) < first))
          return max_norms(correction, layout);
        x.take(corrected);
        right_side.scale(std::max(1., size / first));
        return max_norms(right_side, layout);
      }

      /// B may be blind to a part of the error, as Schwarz methods are to the level of a stiff
      /// inclusion, and B r then looks small. So GMRES gets a known answer v on top of d:
      ///
      ///   B J (d + v) = B (r + J v).
      ///
      /// Whatever of v it fails to find stays in d, and counts as error. v is so much larger than
      /// what is allowed that it is hardly found by chance.
      ByField iterate_with_test(const LinearMap &inverse, const Care care,
                                const unsigned most_steps) const
      {
        Vector right_side = units;
        inverse(x.residual(), right_side);

        // Its level is against the direction of B r, so that a missing v is not mistaken for that.

        const auto [lowest, highest] = extremes_of(right_side, layout);
        const Vector probe = make_probe();
        Vector known = probe;
        for (unsigned field = 0; field < allowed.size(); ++field)
          layout.for_each(
            field, known.size(), [&, rises = highest[field] > -lowest[field]](const std::size_t i) {
              known[i] =
                known_answer *
                (probe[i] - (probe[i] != 0 && rises && !layout.is_slope(i) ? 4 * units[i] : 0));
            });

        Vector between = units;
        Vector work = units;
        jacobian.apply(known, between);
        if (matrix != nullptr)
        {
          // A Jacobian that is singular to round-off magnifies this beyond what is allowed.
          matrix->apply_absolute(known, work);
          between.add(uncertainty, work);
        }
        inverse(between, work);
        right_side.add(1, work);

        const auto error_of = [&](const Vector &sum) {
          work.assign(1, sum, -1, known);
          return max_norms(work, layout);
        };

        ByField error = error_of(right_side);
        if (care != Care::thorough && largest_ratio(error, allowed) <= 1)
          return error;

        Vector sum;
        bool has_start = false;
        for (const double tolerance :
             care == Care::thorough ? std::array{1e-6, 1e-9} : std::array{1e-4, 1e-7})
        {
          const bool has_converged = solve(inverse, right_side,
                                           {KrylovMethod::gmres, tolerance, most_steps, most_steps,
                                            std::exchange(has_start, true)},
                                           sum);
          error = error_of(sum);
          if (!has_converged || largest_ratio(error, allowed) <= 1)
            break;
        }
        return error;
      }

      ByField factor() const
      {
        const std::optional<SparseMatrix> mended = without_empty_rows();
        const LinearOperator &inverse = (mended ? *mended : *matrix).inverse();
        Vector correction = units;
        inverse.apply(x.residual(), correction);
        const double rate = contraction(inverse);
        if (!(rate < 0.5))
          throw NumericalFailure("the Jacobian is singular to round-off");
        correction.scale(1 / (1 - rate));
        return max_norms(correction, layout);
      }

    private:
      /// One to three times what is allowed of each unknown, and zero for the prescribed ones.
      Vector make_probe() const
      {
        // An iterate that has run off along a null vector, such as a rotation, has its shape.
        Vector probe = units;
        const Vector &u = x.value();
        const auto [lowest, highest] = extremes_of(u, layout);
        for (unsigned field = 0; field < allowed.size(); ++field)
        {
          const double least = lowest[field];
          const double range = highest[field] - least;
          const bool has_shape = range > 10 * allowed[field];
          layout.for_each(field, u.size(), [&](const std::size_t i) {
            const double level = layout.is_slope(i) ? 0 : 1;
            probe[i] *= level + (has_shape ? 2 * (u[i] - level * least) / range : 0);
          });
        }
        if (matrix == nullptr)
          return probe;
        // Prescribed values have a unit row.
        const std::vector<unsigned> &start = matrix->pattern().row_start;
        const Vector &r = x.residual();
        for (std::size_t row = 0; row < r.size(); ++row)
          if (start[row + 1] == start[row] + 1 && r[row] == 0)
            probe[row] = 0;
        return probe;
      }

      /// Whether it has met the tolerance.
      bool solve(const LinearMap &inverse, const Vector &right_side, const KrylovSettings &settings,
                 Vector &result) const
      {
        Vector between;
        between.resize_like(units);
        const FunctionOperator product([&](const Vector &v, Vector &image) {
          jacobian.apply(v, between);
          inverse(between, image);
        });
        return solve_weighted(product, nullptr, &units, right_side, result, settings).residual <=
               settings.tolerance;
      }

      /// Where a diffusivity vanishes, an equation may hold whatever the values are.
      std::optional<SparseMatrix> without_empty_rows() const
      {
        Vector sizes = units;
        matrix->apply_absolute(units, sizes);
        const Vector &r = x.residual();
        std::vector<unsigned> empty;
        for (unsigned row = 0; row < r.size(); ++row)
          if (sizes[row] == 0 && r[row] == 0)
            empty.push_back(row);
        if (!r.communicator().any(!empty.empty()))
          return std::nullopt;
        SparseMatrix mended = matrix->copy();
        for (const unsigned row : empty)
          mended.add(row, row, 1);
        return mended;
      }

      /// The share of an error that a Newton step would leave, since the Jacobian is rounded. It is
      /// measured along z = J^-1 |J| probe, which J shrinks most.
      double contraction(const LinearOperator &inverse) const
      {
        Vector z = units;
        Vector work = units;
        matrix->apply_absolute(make_probe(), work);
        inverse.apply(work, z);
        const double condition = largest_ratio(max_norms(z, layout), allowed);
        if (uncertainty * condition < 1)
          return 0;

        z.scale(1 / condition);
        work.assign(1, x.value(), 1, z);
        Vector change;
        x.system().residual(work, change);
        change.add(-1, x.residual());
        inverse.apply(change, work);
        work.add(-1, z);
        return largest_ratio(max_norms(work, layout), allowed);
      }

      Iterate &x;
      const LinearOperator &jacobian;
      const SparseMatrix *matrix;
      const ByField &allowed;
      FieldLayout layout;

      /// What is allowed of each unknown.
      Vector units;
    };

    GlobalIndex n_entries(const SparseMatrix &matrix, const Iterate &x)
    {
      return x.value().communicator().count(matrix.pattern().columns.size());
    }

    LinearMap preconditioner_for(const LinearOperator &jacobian, Iterate &x,
                                 NonlinearSolver &solver)
    {
      if (LinearMap own = solver.approximate_inverse(jacobian))
        return own;
      const SparseMatrix *const matrix = jacobian.as_matrix();
      if (matrix == nullptr)
        return [](const Vector &r, Vector &result) { result = r; };
      if (!has_amg() || n_entries(*matrix, x) <= few_entries)
        return {};
      const std::shared_ptr<const LinearOperator> amg =
        make_amg(*matrix, x.system().field_layout(), x.system().near_null_space(x.value()));
      return [amg](const Vector &r, Vector &result) { amg->apply(r, result); };
    }

    /// Nothing if it breaks down.
    std::optional<ByField> attempt(const std::function<std::optional<ByField>()> &estimate)
    {
      try
      {
        return estimate();
      }
      catch (const NumericalFailure &)
      {
        return std::nullopt;
      }
    }
  } // namespace

  ByField estimate_error(Iterate &x, const LinearOperator &jacobian, NonlinearSolver &solver,
                         const ByField &allowed, const Care care)
  {
    const SparseMatrix *const matrix = jacobian.as_matrix();
    const bool is_small = matrix != nullptr && n_entries(*matrix, x) <= few_entries;
    const bool may_factor = is_small || (care == Care::thorough && matrix != nullptr &&
                                         n_entries(*matrix, x) <= most_entries);
    const Estimator estimator(x, jacobian, allowed);

    std::optional<ByField> error;
    if (!is_small || care == Care::quick)
      error = attempt([&]() -> std::optional<ByField> {
        if (const LinearMap inverse = preconditioner_for(jacobian, x, solver))
          return estimator.iterate_with_test(inverse, care, is_small ? few_steps : many_steps);
        return std::nullopt;
      });
    if (may_factor && !(error && largest_ratio(*error, allowed) <= 1))
      error = attempt([&] { return estimator.factor(); });
    return error.value_or(ByField(allowed.size(), HUGE_VAL));
  }

  std::optional<ByField> estimate_error_cheaply(Iterate &x, const LinearOperator &jacobian,
                                                NonlinearSolver &solver, const ByField &allowed,
                                                const ByField &tolerable, const bool may_correct)
  {
    const SparseMatrix *const matrix = jacobian.as_matrix();
    const MatrixFree *const products = x.system().matrix_free();
    if (x.system().mesh_dimension() < 2 || (matrix == nullptr && &jacobian != products) ||
        (matrix != nullptr ? n_entries(*matrix, x) : products->n_entries) <= few_entries)
      return std::nullopt;
    std::optional<ByField> error = attempt([&] {
      return Estimator(x, jacobian, allowed)
        .iterate(preconditioner_for(jacobian, x, solver), may_correct);
    });
    if (!error || largest_ratio(*error, allowed) > 1)
      return error;

    // All of the residual, put on the part that is held most weakly, would move it by at most about
    // this much. That is the size of Green's function, unless the mesh is a chain.
    constexpr double pessimism = 10;
    const FieldLayout layout = x.system().field_layout();
    const ByField holds = matrix != nullptr
                            ? FieldBlocks(*matrix, x.value().communicator(), layout).weakest_hold()
                            : weakest_hold(*products, layout);
    const ByField loads = absolute_sums(x.residual(), layout);
    for (std::size_t field = 0; field < holds.size(); ++field)
      if (!(loads[field] < pessimism * holds[field] * tolerable[field]))
        return std::nullopt;
    return error;
  }

  std::optional<ByField> try_correction(Iterate &x, const LinearOperator &jacobian,
                                        const ByField &allowed)
  {
    const SparseMatrix *const matrix = jacobian.as_matrix();
    if (matrix == nullptr || n_entries(*matrix, x) > most_entries)
      return std::nullopt;
    return attempt([&] {
      Vector correction = x.value();
      matrix->inverse().apply(x.residual(), correction);
      x.edit().add(-1, correction);
      return Estimator(x, jacobian, allowed).factor();
    });
  }
} // namespace Raspen::internal
