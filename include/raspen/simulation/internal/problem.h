#pragma once

#include <raspen/decomposition/internal/mesh_decomposition.h>
#include <raspen/fem/internal/floating.h>
#include <raspen/fem/internal/probe.h>
#include <raspen/mesh/internal/forest.h>
#include <raspen/output/summary.h>
#include <raspen/simulation/internal/level.h>
#include <raspen/simulation/internal/settings.h>
#include <raspen/solvers/internal/escalation.h>

#include <memory>
#include <set>
#include <string>

namespace Raspen::internal
{
  /// What the settings describe, built: the mesh, the equations, the subdomains and the solver.
  class Problem
  {
  public:
    /// The mesh is adapted as in an earlier run, if any. Throws InputError for what does not fit
    /// it.
    Problem(const Settings &settings, const Communicator &ranks,
            std::vector<Adaptation> adaptations = {});

    /// Takes settings in which these constants have other values, and rebuilds what depends on
    /// them. Returns whether a vector of unknowns still means the same.
    bool update(const Settings &settings, const std::set<std::string> &changed);

    /// Adapts the mesh to a solution, and rebuilds all on the new one. Returns the solution there.
    Vector adapt(const Settings &settings, const Vector &u);

    /// In time: adapts the trees of cells by a mark for each owned cell. Returns whether they have
    /// changed; if so, change_mesh() must follow, which rebuilds all and returns the old mesh.
    bool mark(const std::vector<Mark> &marks) { return forest->adapt(marks); }
    std::shared_ptr<Mesh> change_mesh(const Settings &settings);

    /// How often each owned cell has been halved.
    std::vector<unsigned> depths() const { return forest->depths(); }

    /// What is valid but looks like a slip, and shows only on the mesh. All ranks call this.
    std::vector<std::string> warnings() const;

    /// Looks for the null modes anew, at the present time. If they need other anchors, the system
    /// and the solvers are new ones, and this returns true.
    bool find_null_modes_again(const Settings &settings, Rotations rotations);

    /// The model's formulas, within the bounds and with the Dirichlet values imposed.
    Vector initial_value() const;

    /// The next solve starts from the state of the last accepted one. Throws InputError if the
    /// model's data have left their range by now.
    void begin_solve(const Vector &u);

    /// Takes u for the solution of the step.
    void accept(const Vector &u);

    /// The same for the last solution of an earlier run, whose state is by owned cell, point and
    /// variable.
    void restore(const Vector &u, const std::vector<double> &state, const Summary &history);

    Measurements measure(const Vector &u);

    std::shared_ptr<Mesh> mesh;
    Physics physics;
    std::unique_ptr<Level> level;
    /// The level's.
    GlobalSystem *system = nullptr;
    Pieces pieces;
    Floating floating;
    Escalation solvers;
    /// Complete on rank 0.
    std::vector<Adaptation> adaptations;

  private:
    /// Each part is built on those before it.
    enum class Part
    {
      mesh,
      system,
      solver,
      values
    };

    void build(const Settings &settings, Part first, Start start);
    void build_level(const Settings &settings);
    void take_cells_of_forest(const Settings &settings);
    void keep(const Vector &u, const std::vector<double> &state);

    /// Returns whether the anchors have changed, and the level with them.
    bool anchor_null_modes(const Settings &settings, Rotations rotations);

    Communicator ranks;
    std::vector<Probe> probes;
    std::vector<Quantity> quantities;
    std::vector<std::string> warnings_of_model;
    /// Only if the mesh is to be adapted.
    std::unique_ptr<Forest> forest;
  };
} // namespace Raspen::internal
