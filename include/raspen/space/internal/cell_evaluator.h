#pragma once

#include <raspen/mesh/internal/cell_pool.h>
#include <raspen/solvers/internal/decomposition.h>
#include <raspen/space/internal/numbering.h>

#include <any>
#include <array>
#include <memory>
#include <vector>

namespace Raspen::internal
{
  /// The means over a cell of one field's d flux / d gradient, -d source / d value and -d source /
  /// d gradient.
  struct Tangent
  {
    std::array<Coordinates, 3> diffusion{};
    double reaction = 0;
    Coordinates velocity{};
  };

  /// The residual and the Jacobian over some cells of a table, with their boundary faces. All
  /// vectors have an entry for each position of the numbering, and all results are overwritten.
  class CellEvaluator
  {
  public:
    virtual ~CellEvaluator() = default;

    /// Call this once before any Jacobian, with make_pattern()'s, which must outlive it.
    virtual void locate_entries(const SparsityPattern &pattern) = 0;

    /// At all positions, fixed ones too.
    virtual void residual(const Vector &u, Vector &result) = 0;

    /// The integrals of what is stored, against each shape function.
    virtual void storage(const Vector &u, Vector &result) = 0;

    /// |cell vector| + |cell matrix| |u|
    virtual void term_sizes(const Vector &u, Vector &result) = 0;

    /// The residual, unless that is null, costs little in the same pass.
    virtual void jacobian(const Vector &u, SparseMatrix &matrix, Vector *residual) = 0;

    enum class Part
    {
      domain,
      boundary
    };

    /// The Jacobian of the cells alone, or of the boundary faces alone.
    virtual void part_of_jacobian(Part part, const Vector &u, SparseMatrix &matrix) = 0;

    /// By cell, then field.
    virtual std::vector<Tangent> tangents(const Vector &u) = 0;

    /// For a pseudo-time step on these cells alone; it adds to that of the Equations.
    double own_pseudo_time_weight = 0;
  };

  /// Some cells of a subdomain. The first two outlive their evaluator.
  struct SubdomainCells
  {
    const CellTable &table;
    const Numbering &numbering;
    std::vector<unsigned> cells;

    /// A std::shared_ptr<SubdomainMesh<dim>>, with the table's cells in their order.
    std::any mesh;
  };

  /// A PDE with its boundary terms, on any cells of a mesh.
  class Equations
  {
  public:
    virtual ~Equations() = default;

    /// Threads call this side by side. The evaluator makes no MPI call.
    virtual std::unique_ptr<CellEvaluator> evaluator(SubdomainCells cells) const = 0;

    /// Whether its evaluators work on the subdomain's Triangulation. If not, that is released.
    virtual bool uses_triangulations() const { return false; }

    /// Says that evaluators will be asked for on this pool's cells. All ranks call this.
    virtual void expect(const CellPool & /*pool*/) {}

    /// Whether they are known to be the same at all points.
    virtual bool is_uniform() const { return false; }
    virtual bool has_energy() const = 0;

    virtual RobinTerm robin_term(unsigned /*field*/) const { return RobinTerm::automatic; }

    /// The multiple of what is stored that a pseudo-time step adds to the equations.
    double pseudo_time_weight = 0;
  };
} // namespace Raspen::internal
