#pragma once

#include <raspen/solvers/internal/nonlinear_solver.h>
#include <raspen/solvers/internal/solver_settings.h>
#include <raspen/solvers/internal/structure.h>
#include <raspen/solvers/iterate.h>

namespace Raspen::internal
{
  /// u - N(u) = 0, where N is one step of a solver. Its Jacobian is that solver's derivative or, if
  /// it has none, a difference quotient.
  class FixedPointSystem : public NonlinearSystem, private LinearOperator, private FixedPoint
  {
  public:
    FixedPointSystem(NonlinearSystem &system, NonlinearSolver &map)
      : map(map), image(system, system.make_vector())
    {}

    Vector make_vector() const override { return image.system().make_vector(); }
    void evaluate(const Vector &u, Vector &f) override;
    const LinearOperator &linearize(const Vector &u) override;
    void term_sizes(const Vector &u, Vector &sizes) override;

    FixedPoint *fixed_point() override { return this; }

    bool is_watched = false;
    /// Of the last evaluation.
    std::string remark;
    bool falls_short = false;

    /// I - N' / (1 + shift). With it, Newton's step is a pseudo-time step along the path of the
    /// sweeps, about 1 / shift of them long.
    struct Shifted : LinearOperator
    {
      void apply(const Vector &v, Vector &result) const override;
      const std::vector<unsigned> *skeleton() const override { return derivative->skeleton(); }

      const LinearOperator *derivative = nullptr;
      double shift = 0;
    } shifted;

  private:
    bool watch_whole_steps() override;
    Vector response_to(const Vector &u, const Vector &load) override;
    void apply(const Vector &v, Vector &result) const override;
    void evaluate_map(const Vector &u, Vector &f) const;

    NonlinearSolver &map;
    mutable Iterate image;
    /// Where the map was last evaluated, and so where its derivative holds.
    mutable std::optional<Vector> last;
    mutable StepReport last_step;
    /// Where the differences are taken, and u - N(u) there.
    Vector base;
    Vector at_base;
  };

  /// `outer -L preconditioner`: the outer method works on u - N(u) = 0. With Newton's method and a
  /// Schwarz sweep, this is (O)RASPEN.
  SolverFactory left_preconditioned(const SolverFactory &outer,
                                    const SolverFactory &preconditioner);

  /// Throws the InputError for a method that needs more of a system than this one has.
  [[noreturn]] void reject_system(NonlinearSystem &system, const std::string &need,
                                  const std::string &otherwise);
} // namespace Raspen::internal
