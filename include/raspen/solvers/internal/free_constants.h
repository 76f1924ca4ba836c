#pragma once

#include <raspen/algebra/sparse_matrix.h>
#include <raspen/solvers/nonlinear_system.h>
#include <raspen/solvers/solve_report.h>

#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// Whether F stays as it is when a constant is added to the field. All ranks call this.
  bool is_free_constant(NonlinearSystem &system, unsigned field, const Vector &start);

  /// Of each of these fields' unknowns. All ranks call this.
  std::vector<double> means_of(const Vector &u, const FieldLayout &layout,
                               const std::vector<unsigned> &fields);

  /// Makes one report of a solve and the one that went on from it.
  void continue_with(SolveReport next, SolveReport &report);

  /// A user's own system, in which some fields may be fixed only up to a constant. It has the same
  /// equations, but its Jacobian holds one unknown of each such field, so that it is regular. If
  /// the data are not compatible, the corrections never get small. All ranks call its functions.
  class FreeConstants : private NonlinearSystem
  {
  public:
    /// Looks for such fields around the start.
    FreeConstants(NonlinearSystem &original, const Vector &start);

    /// The one to solve: the original itself if it has no such field.
    NonlinearSystem &system() { return fields.empty() ? original : *this; }

    /// Gives those fields the means of their unknowns at the start.
    void restore_means(Vector &u) const;

  private:
    Vector make_vector() const override { return original.make_vector(); }
    void evaluate(const Vector &u, Vector &f) override { original.evaluate(u, f); }
    const LinearOperator &linearize(const Vector &u) override;
    void term_sizes(const Vector &u, Vector &sizes) override { original.term_sizes(u, sizes); }
    unsigned n_fields() const override { return original.n_fields(); }
    FieldLayout field_layout() const override { return layout; }
    unsigned mesh_dimension() const override { return original.mesh_dimension(); }
    std::string why_no_coarser() const override
    {
      return "A field is fixed only up to a constant; prescribe one of its values";
    }
    bool has_energy() const override { return original.has_energy(); }
    Decomposition *decomposition() override { return original.decomposition(); }
    void omit_source_derivative(const bool omit) override { original.omit_source_derivative(omit); }
    std::optional<Objection> objection_to(const Vector &root) override;
    std::vector<Vector> near_null_space(const Vector &u) const override
    {
      return original.near_null_space(u);
    }

    NonlinearSystem &original;
    FieldLayout layout;
    std::vector<unsigned> fields;
    /// The first unknown of each, on the rank that has it.
    std::vector<unsigned> held_rows;
    std::vector<double> means;
    std::optional<SparseMatrix> jacobian;
  };
} // namespace Raspen::internal
