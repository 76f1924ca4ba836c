#pragma once

#include <raspen/fem/internal/assembler.h>
#include <raspen/fem/internal/contact.h>
#include <raspen/fem/internal/point_jacobian.h>
#include <raspen/space/internal/space_system.h>
#include <raspen/space/internal/transport.h>

#include <cmath>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// The equations of a point-wise model on the whole mesh.
  class GlobalSystem : public SpaceSystem, private NodeRows
  {
  public:
    /// The mesh and the physics must outlive it. Throws InputError if a boundary selects nothing.
    GlobalSystem(const Mesh &mesh, Physics &physics);

    using SpaceSystem::evaluate;
    void omit_source_derivative(const bool omit) override
    {
      physics.omits_source_derivative = omit;
    }
    NodeRows *node_rows() override;
    MatrixFree *matrix_free() override;
    bool is_flow() const override
    {
      return physics.model->pressure_field && !physics.model->takes_load_steps;
    }
    std::vector<double> remembered_sizes() const override { return physics.largest_values; }
    bool suits_multigrid() const override
    {
      return !physics.model->is_saddle_point && !physics.model->has_mean_dilatation &&
             !(physics.is_transient && mesh.previous);
    }
    std::optional<Objection> objection_to(const Vector &root) override;
    std::vector<Vector> near_null_space(const Vector &u) const override;

    /// 1 where the model replaces a row on a wall, and 2 in a corner.
    std::optional<Vector> row_kinds() const override;

    /// The values of a formula for each field at the nodes.
    Vector interpolate(const std::vector<Expression> &formulas) const;
    void impose_dirichlet_values(Vector &u) const;

    /// The model's own near-null space at a node of the pool, if that lay at x.
    std::vector<double> modes_at(unsigned node, const Coordinates &x,
                                 const Vector &ghosted_u) const;

    /// Makes the old time levels, given in all rows, the right-hand side.
    void set_old_levels(Vector levels);

    /// Adds this to it, in place of the last; see Floating. Nothing stands for zero.
    void set_balancing_load(std::optional<Vector> load);

    /// The residual with the rows of the Dirichlet nodes left in: there, it is the flux.
    Vector unconstrained_residual(const Vector &u);

    /// See Assembler::visit_all(). Cells that other ranks own come too.
    void visit_points(const Vector &u, const PointVisitor &visitor)
    {
      assembler->visit_all(space.ghosted(u), visitor);
    }

    /// An owned unknown that a Dirichlet section holds.
    struct FixedValue
    {
      unsigned unknown;
      /// Or `anchor`, for one of Physics::anchors.
      unsigned section;
    };
    static constexpr unsigned anchor = -1;

    /// An owned unknown that a Bound section concerns, with that section's values.
    struct BoundedValue
    {
      unsigned unknown;
      unsigned section;
      double lower = -HUGE_VAL;
      double upper = HUGE_VAL;
    };

    /// Sets `limits` for the present time. Throws InputError if the bounds cross each other or a
    /// Dirichlet value.
    void update_bounds();

    Physics &physics;
    std::vector<FixedValue> fixed_values;
    std::vector<BoundedValue> bounded_values;

    /// See Bounds.
    bool is_held_by_bounds = false;

    /// With bounds, that of the last solution that was accepted on this system.
    std::optional<Contact> contact;

  private:
    CellEvaluator &evaluator() override { return *assembler; }
    Vector first_guess() const override;
    Vector start() const override;
    std::optional<Vector> last_equilibrium() const override;
    Remedy usual_remedy() const override;
    bool has_moving_front() override
    {
      return physics.is_transient && has_degenerate_diffusion(*this);
    }
    void set_load(const double share) override { physics.load = share; }
    void evaluate(unsigned colour, const Vector &u, Vector &rows, Vector &blocks) override;

    void find_fixed_values();

    /// The owned unknown that is a field's value at a node. A node on a periodic side has its
    /// twin's, and one that hangs has none.
    std::optional<unsigned> unknown_at(unsigned node, unsigned field) const;

    void find_bounded_values();
    void check_bounds(const Vector &lower, const Vector &upper) const;

    /// A field's owned unknown that is nearest to a point before Map, on the one rank that has it.
    std::optional<unsigned> nearest_unknown(const Coordinates &point, unsigned field) const;
    void update_right_hand_side();

    /// Formulas at an owned node. Its material and its cell size are the largest among its cells.
    std::vector<double> at_node(const Program &program, unsigned node) const;
    /// Call this first.
    void prepare_nodes(const Program &program) const;

    std::vector<unsigned> node_materials;
    /// Empty until a formula asks.
    mutable std::vector<double> node_sizes;
    std::optional<Assembler> assembler;
    std::optional<PointJacobian> point_jacobian;
    /// By position, 1 at the nodes of the colour that is being evaluated.
    Vector marks;

    std::optional<Vector> old_levels;
    std::optional<Vector> balancing_load;
    Vector right_side;
  };
} // namespace Raspen::internal
