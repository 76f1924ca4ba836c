#pragma once

#include <raspen/algebra/internal/halo.h>
#include <raspen/fem/internal/assembler.h>
#include <raspen/solvers/internal/decomposition.h>
#include <raspen/solvers/internal/structure.h>
#include <raspen/solvers/nonlinear_system.h>

#include <memory>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// The finite element equations on the whole mesh. Unknown `node * n_fields + field` belongs to
  /// the node's owner, which assembles all cells around it.
  class GlobalSystem : public NonlinearSystem,
                       private BoundarySplit,
                       private NodeRows,
                       private Easing
  {
  public:
    /// The mesh and the physics must outlive it. Throws InputError if a boundary selects nothing.
    GlobalSystem(const Mesh &mesh, Physics &physics);

    Vector make_vector() const override;
    void evaluate(const Vector &u, Vector &f) override;
    const SparseMatrix &linearize(const Vector &u) override;
    void prepare_linearization() override;
    void term_sizes(const Vector &u, Vector &sizes) override;
    unsigned n_fields() const override { return physics.n_fields(); }
    bool has_energy() const override { return physics.has_energy(); }
    Decomposition *decomposition() override { return subdivision; }

    void omit_source_derivative(const bool omit) override
    {
      physics.omits_source_derivative = omit;
    }

    CoarserLevel *coarser() override { return find_coarser ? find_coarser() : nullptr; }
    bool is_coarser_level() const override { return mesh.cells.coarse_cell_size > 0; }
    NodeRows *node_rows() override;
    BoundarySplit *boundary_split() override { return this; }
    Easing *easing() override { return this; }
    unsigned mesh_dimension() const override { return mesh.element().dim; }
    std::optional<Objection> objection_to(const Vector &root) override;
    std::vector<Vector> near_null_space(const Vector &u) const override;

    void clear_fixed_rows(Vector &v) const;

    /// For each row: 1 where the model replaces it on a wall, 2 in a corner, and otherwise 0.
    Vector row_kinds() const;

    /// What coarser() gives.
    std::function<CoarserLevel *()> find_coarser;

    void attach(Decomposition &decomposition) { subdivision = &decomposition; }

    /// The values of a formula for each field at the nodes.
    Vector interpolate(const std::vector<Expression> &formulas) const;

    void impose_dirichlet_values(Vector &u) const;

    /// The integrals of what is stored, against each shape function.
    Vector storage(const Vector &u);

    /// Makes the old time levels, given in all rows, the right-hand side.
    void set_old_levels(Vector levels);

    /// Adds this to it, in place of the last; see Floating. Nothing stands for zero.
    void set_balancing_load(std::optional<Vector> load);

    /// The residual with the rows of the Dirichlet nodes left in: there, it is the flux.
    Vector unconstrained_residual(const Vector &u);

    /// See Assembler::visit_all(). Cells that other ranks own come too.
    void visit_points(const Vector &u, const PointVisitor &visitor)
    {
      assembler->visit_all(ghosted(u), visitor);
    }

    /// u with its ghosts, in the positions of `numbering`. Valid until the next call.
    const Vector &ghosted(const Vector &u) const { return halo->read(u, ghosted_u); }

    /// Numbers the unknowns on a pool's nodes as its halo does. All ranks call this.
    Numbering number(const CellPool &pool, const Halo &of_pool) const;

    /// An owned unknown that a Dirichlet section holds.
    struct FixedValue
    {
      unsigned unknown;
      /// Or `anchor`, for one of Physics::anchors.
      unsigned section;
    };
    static constexpr unsigned anchor = -1;

    const Mesh &mesh;
    Physics &physics;
    std::vector<FixedValue> fixed_values;
    Numbering numbering;

  private:
    void find_fixed_values();
    /// The owned node that is nearest to a point before Map, on the one rank that has it.
    std::optional<unsigned> nearest_node(const Coordinates &point) const;

    void update_right_hand_side();

    /// Runs an assembler's function for the owned unknowns.
    void assemble(void (Assembler::*what)(const Vector &, Vector &), const Vector &u,
                  Vector &result);

    const SparseMatrix &linearize_domain(const Vector &u) override;
    const SparseMatrix &linearize_boundary(const Vector &u) override;
    void evaluate(unsigned colour, const Vector &u, Vector &rows, Vector &blocks) override;

    Vector stored(const Vector &u) override;
    void set_pseudo_time_weight(const double weight) override
    {
      physics.pseudo_time_weight = weight;
    }
    double fastest_rate(const Vector &u) override;
    void keep_prescribed(Vector &v) const override;
    Vector unloaded(const Vector &u, Rest rest) const override;

    /// For each owned node, the largest material among its cells.
    std::vector<unsigned> node_materials;
    std::shared_ptr<const Halo> halo;
    std::optional<Assembler> assembler;
    std::optional<SparseMatrix> matrix;
    std::optional<SparseMatrix> boundary_matrix;
    /// By position, 1 at the nodes of the colour that is being evaluated.
    Vector marks;
    Decomposition *subdivision = nullptr;
    mutable Vector ghosted_u;
    Vector ghosted_result;
    std::optional<Vector> old_levels;
    std::optional<Vector> balancing_load;
    Vector right_side;
  };

  /// The halo for all unknowns on the nodes of a pool. All ranks call this.
  std::shared_ptr<const Halo> halo_of(const CellPool &pool, unsigned n_fields);

} // namespace Raspen::internal
