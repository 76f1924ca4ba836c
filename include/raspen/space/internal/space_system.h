#pragma once

#include <raspen/solvers/internal/bounds.h>
#include <raspen/solvers/internal/structure.h>
#include <raspen/solvers/nonlinear_system.h>
#include <raspen/space/internal/cell_evaluator.h>
#include <raspen/space/internal/space.h>

#include <functional>
#include <optional>

namespace Raspen::internal
{
  /// Finite element equations on the whole mesh, whichever evaluator they have. The owner of a node
  /// has all cells that reach it, and so has whole rows.
  class SpaceSystem : public NonlinearSystem, private BoundarySplit, private Easing
  {
  public:
    Vector make_vector() const override { return space.make_vector(); }
    void evaluate(const Vector &u, Vector &f) override;
    const SparseMatrix &linearize(const Vector &u) override;
    void prepare_linearization() override;
    void term_sizes(const Vector &u, Vector &sizes) override;
    unsigned n_fields() const override { return space.n_fields(); }
    FieldLayout field_layout() const override { return space.layout; }
    bool has_energy() const override { return equations.has_energy(); }
    Decomposition *decomposition() override { return subdivision; }
    CoarserLevel *coarser() override { return find_coarser ? find_coarser() : nullptr; }
    bool is_coarser_level() const override { return mesh.cells.coarse_cell_size > 0; }
    Bounds *bounds() override { return limits ? &*limits : nullptr; }
    BoundarySplit *boundary_split() override { return limits ? nullptr : this; }
    Easing *easing() override { return this; }
    unsigned mesh_dimension() const override { return mesh.element().dim; }

    /// The integrals of what is stored, against each shape function.
    Vector storage(const Vector &u);

    /// If some rows are no integrals but conditions at a node: for each row 0, or else a number for
    /// its kind of condition.
    virtual std::optional<Vector> row_kinds() const { return std::nullopt; }

    /// The first guess, with the prescribed values.
    virtual Vector start() const = 0;

    /// By cell and field, for the state in which each field is a constant. Empty if the equations
    /// are not defined there.
    std::vector<Tangent> tangents_at(const std::vector<double> &constants);

    void attach(Decomposition &decomposition) { subdivision = &decomposition; }

    /// What bounds() gives.
    std::optional<Bounds> limits;

    /// What coarser() gives.
    std::function<CoarserLevel *()> find_coarser;

    const Mesh &mesh;
    Space space;
    Equations &equations;

  protected:
    /// Both must outlive it.
    SpaceSystem(const Mesh &mesh, Equations &equations)
      : mesh(mesh), space(mesh), equations(equations)
    {}

    /// For the cells of the mesh's pool.
    virtual CellEvaluator &evaluator() = 0;

    /// The start, before any values were prescribed.
    virtual Vector first_guess() const = 0;

    /// Runs one of the evaluator's functions for the owned unknowns.
    void assemble(void (CellEvaluator::*what)(const Vector &, Vector &), const Vector &u,
                  Vector &result);

  private:
    const SparseMatrix &with_unit_rows();
    const SparseMatrix &linearize_domain(const Vector &u) override;
    const SparseMatrix &linearize_boundary(const Vector &u) override;

    Vector stored(const Vector &u) override;
    void set_pseudo_time_weight(const double weight) override
    {
      equations.pseudo_time_weight = weight;
    }
    double pseudo_time_weight() const override { return equations.pseudo_time_weight; }
    double fastest_rate(const Vector &u) override;
    void keep_prescribed(Vector &v) const override;
    Vector unloaded(const Vector &u, Rest rest) const override;

    std::optional<SparseMatrix> matrix;
    std::optional<SparseMatrix> boundary_matrix;
    Decomposition *subdivision = nullptr;
    Vector ghosted_result;
  };

  /// Values in [-1/2, 1/2) with no pattern, and 0 where one is prescribed. They depend on the
  /// positions alone, and so not on the ranks.
  Vector rough_vector(const Space &space);

  /// Makes a mesh a coarser level; see CellTable::coarse_cell_size.
  void mark_as_coarser_level(Mesh &mesh);
} // namespace Raspen::internal
