#pragma once

#include <raspen/simulation/internal/run.h>

namespace Raspen::internal
{
  /// The unknowns and the constant: a point, or a direction.
  struct PathVector
  {
    /// this = a x + b y
    void assign(const double a, const PathVector &x, const double b, const PathVector &y)
    {
      u.assign(a, x.u, b, y.u);
      value = a * x.value + b * y.value;
    }

    Vector u;
    double value = 0;
  };

  /// A solution, with a tangent of any length and sense.
  struct PathPoint : PathVector
  {
    PathVector tangent;
    SolveReport report;
  };

  /// Finds where the solutions of a continuation cross a plane, by steps of the run's own method on
  /// the bordered equations; see Border. All ranks call its functions.
  class PathCorrector
  {
  public:
    /// All must outlive it.
    PathCorrector(const Input &input, const Settings &settings, Run &run);

    /// The plane goes through the guess. A failure is in the point's report; the tangent is then
    /// that at the guess, or has the value 0.
    PathPoint correct(const PathVector &guess, const PathVector &normal);

    /// Makes the problem that of this value. Throws InputError if the constant cannot take it.
    const Settings &move_to(double value);

    /// The distance over which the derivative by the constant is taken; it leads into the range.
    static double increment(const Settings &settings, double value);

  private:
    /// See Border for the last argument.
    void iterate(PathPoint &point, const PathVector &normal, bool is_linear_locally);

    /// Moves the problem to the point, and gives the point its Dirichlet values. Returns the
    /// residual.
    Vector residual_at(PathVector &point);

    /// Ends the report of a point that has converged.
    void judge(PathPoint &point);

    const Input &input;
    const Settings &settings;
    Run &run;
    const std::set<std::string> followers;
    std::optional<Settings> now;
    /// The value that the problem has; nothing after a move that failed.
    std::optional<double> reached;

    /// See Border.
    Vector response;
  };
} // namespace Raspen::internal
