#pragma once

#include <raspen/decomposition/internal/mesh_decomposition.h>
#include <raspen/fem/internal/probe.h>
#include <raspen/mesh/internal/forest.h>
#include <raspen/output/summary.h>
#include <raspen/simulation/internal/level.h>
#include <raspen/simulation/internal/settings.h>
#include <raspen/simulation/internal/solvers.h>

#include <memory>
#include <set>
#include <string>

namespace Raspen::internal
{
  /// What the settings describe, built: the mesh, the equations, the subdomains and the solver.
  class Problem
  {
  public:
    /// Throws InputError for what does not fit the mesh.
    Problem(const Settings &settings, const Communicator &ranks);

    /// Takes settings in which these constants have other values, and rebuilds what depends on
    /// them. Returns whether a vector of unknowns still means the same.
    bool update(const Settings &settings, const std::set<std::string> &changed);

    /// Adapts the mesh to a solution, and rebuilds all on the new one. Returns the solution there.
    Vector adapt(const Settings &settings, const Vector &u);

    /// With the Dirichlet values imposed.
    Vector initial_value() const;

    Measurements measure(const Vector &u);

    std::shared_ptr<Mesh> mesh;
    Physics physics;
    std::unique_ptr<Level> level;
    /// The level's.
    GlobalSystem *system = nullptr;
    Solvers solvers;

  private:
    /// Each part is built on those before it.
    enum class Part
    {
      mesh,
      system,
      solver,
      values
    };

    void build(const Settings &settings, Part first);

    Communicator ranks;
    std::vector<Probe> probes;
    std::vector<Quantity> quantities;
    /// Only if the mesh is to be adapted.
    std::unique_ptr<Forest> forest;
  };
} // namespace Raspen::internal
