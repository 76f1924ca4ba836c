#pragma once

#include <raspen/schwarz/internal/coarse_functions.h>
#include <raspen/schwarz/internal/inner_solver.h>

#include <memory>
#include <optional>
#include <string>

namespace Raspen::internal
{
  /// The nonlinear coarse correction P0 C0(u), and its exact derivative. With r = F - b, all three
  /// kinds solve
  ///
  ///   P0^T r(s + P0 C0) = P0^T r(s) - P0^T r(u),
  ///
  /// and differ in the state s. It is u for `galerkin`; the coarse image of u for `fas`, which is
  /// equation (3.9) of Dolean et al.; and the coarse solution for ASPIN's `additive`, their (3.14).
  class CoarseCorrection : private InnerSolver
  {
  public:
    CoarseCorrection(NonlinearSystem &fine, std::unique_ptr<CoarseFunctions> space,
                     CoarseCorrectionKind kind, const InnerMethod &method);

    /// Returns whether the correction is now a different map.
    bool begin_step(const Vector &u, const Progress &progress, const StoppingRule &rule);

    /// Solves for C0(u). If that fails the correction is zero, and the outcome says why.
    InnerOutcome find(const Vector &u, const StoppingRule &rule);

    /// Turns `fas`, whose coarse image of u may be far from u, into `galerkin` for the rest of the
    /// solve. False for another kind.
    bool turn_to_galerkin();

    /// The correction is zero for the rest of the solve.
    void leave_out()
    {
      is_left_out = true;
      is_active = false;
    }

    /// target += factor P0 C0(u)
    void add_to(double factor, Vector &target) const;

    /// Leaves the fine system linearised; it must stay so while the derivative is used.
    void prepare_derivative();

    /// target += factor P0 C0'(u) v. The two vectors may be one.
    void add_derivative(const Vector &v, double factor, Vector &target) const;

    /// The coarse space, and its last Jacobian, which is null if there is none.
    const CoarseFunctions &coarse_space() const { return *space; }
    const SparseMatrix *last_matrix() const { return is_active ? jacobian : nullptr; }

    /// Null if there is none near the iterate.
    const SparseMatrix *last_fine_jacobian() const
    {
      return is_active && kind == CoarseCorrectionKind::galerkin ? fine_jacobian : nullptr;
    }

  private:
    // As a NonlinearSystem, this is v -> P0^T r(origin + P0 v).
    Vector make_vector() const override { return space->functions->make_vector(); }
    void evaluate_alone(const Vector &v, Vector &f) override;
    const SparseMatrix &assemble(const Vector &v, Vector *f) override;
    std::optional<Vector> storage(const Vector &v) override;
    void weigh_storage(double weight) override;
    GlobalIndex name_of(const std::size_t i) const override
    {
      return space->functions->function_names()[i];
    }
    void term_sizes(const Vector &v, Vector &sizes) override;
    bool has_energy() const override { return fine.has_energy(); }

    const Vector &state_at(const Vector &v);
    const SparseMatrix &linearize_fine(const Vector &state);

    NonlinearSystem &fine;
    std::unique_ptr<CoarseFunctions> space;
    CoarseCorrectionKind asked_kind;
    CoarseCorrectionKind kind;
    const InnerMethod &method;

    /// The fine system's own, during a pseudo-time step here.
    std::optional<double> outer_weight;

    /// s = origin + P0 base.
    Vector origin;
    Vector base;
    /// Where the correction was found, and the right side of its equation.
    Vector iterate;
    Vector target;
    bool is_active = false;
    bool is_left_out = false;
    /// No search or test can go by a residual that is round-off, and near a fold the coarse
    /// equations may have no root.
    bool takes_one_step = false;

    const SparseMatrix *fine_jacobian = nullptr;
    std::optional<SparseMatrix> matrix;
    std::optional<SparseMatrix> jacobian_at_base;
    Vector state;
    mutable Vector work;
  };
} // namespace Raspen::internal
