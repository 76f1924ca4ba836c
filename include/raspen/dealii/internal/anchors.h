#pragma once

#include <raspen/solvers/solve_report.h>
#include <raspen/space/internal/space_system.h>

#include <functional>
#include <vector>

namespace Raspen::internal
{
  /// The fields that the equations fix only up to a constant, such as an enclosed flow's pressure.
  /// One unknown of each is held, so that subdomains and coarse levels are regular too. All ranks
  /// call its functions.
  class Anchors
  {
  public:
    /// Looks for such fields around the start. `prescribed` are the unknowns that the user holds;
    /// it and the system must outlive this. A field that `is_bounded` lists is left to its bounds.
    Anchors(SpaceSystem &system, const std::vector<unsigned> &prescribed, const Vector &start,
            const std::vector<bool> &is_bounded);

    bool any() const { return !fields.empty(); }

    /// This rank's prescribed unknowns and anchors.
    std::vector<unsigned> held;

    bool leaves_any_to_bounds = false;

    /// Solves with `held` fixed. An anchor drops an equation, which then holds only if the data are
    /// compatible. A slight excess, as interpolated boundary values have, is taken out evenly by
    /// the nodes' `masses`, with a remark in `warning`. Any more fails the solve.
    SolveReport solve(Vector &u, const std::function<SolveReport()> &solve_held,
                      const Vector &masses, std::string &warning) const;

    /// Gives those fields the means of their unknowns at the start.
    void restore_means(Vector &u) const;

  private:
    /// F(u), with the anchors' rows.
    Vector all_rows(const Vector &u) const;

    SpaceSystem *system;
    const std::vector<unsigned> *prescribed;
    std::vector<unsigned> fields;
    std::vector<double> means;
  };
} // namespace Raspen::internal
