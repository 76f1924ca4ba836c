#pragma once

#include <raspen/decomposition/internal/overlap.h>
#include <raspen/decomposition/internal/robin_boundary.h>
#include <raspen/decomposition/internal/subdomain_dofs.h>
#include <raspen/space/internal/space.h>

#include <optional>

namespace Raspen::internal
{
  /// The finite element equations on one patch of the mesh.
  class MeshSubdomain : public Subdomain
  {
  public:
    /// Only the equations must outlive this.
    MeshSubdomain(const Equations &equations, const CellTable &pool,
                  const Space::PoolNumbering &of_pool, const Patch &patch,
                  const TransmissionCondition &transmission);

    void impose(const Vector &u) override;
    void evaluate(const Vector &w, Vector &f) override;
    const SparseMatrix &linearize(const Vector &w) override;
    const SparseMatrix &evaluate_and_linearize(const Vector &w, Vector &f) override;
    void coupling(std::vector<MatrixEntry> &entries) override;
    void hold(const Vector &weights) override;
    bool has_energy() const override { return equations.has_energy(); }

    const SparsityPattern &pattern() const override { return jacobian->pattern(); }

    std::vector<RobinFace> robin_faces() override { return robin->faces(*imposed); }
    void set_transmission_coefficients(const std::vector<double> &coefficients) override
    {
      robin->set_coefficients(coefficients);
    }

    std::optional<Vector> stored(const Vector &w) override;
    std::vector<Vector> bounding_states() const override;
    void set_pseudo_time_weight(const double weight) override
    {
      evaluator->own_pseudo_time_weight = weight;
    }

    std::vector<Coordinates> points() const override;
    SparseMatrix neumann_matrix() override;
    double contrast() override;

  private:
    /// The imposed u with w for the subdomain's own unknowns. Valid until this thread's next call.
    const Vector &state_with(const Vector &w) const;

    /// The residual if `f` is not null, and the Jacobian if that is wanted.
    void assemble(const Vector &w, Vector *f, bool with_jacobian);

    const Equations &equations;
    CellTable table;
    Numbering numbering;
    /// The table's cells but for the ring.
    unsigned n_cells = 0;
    std::shared_ptr<const SubdomainDofs> dofs;
    std::unique_ptr<CellEvaluator> evaluator;
    std::optional<SparseMatrix> jacobian;
    std::optional<RobinBoundary> robin;
    const Vector *imposed = nullptr;

    /// What hold() got, since the last linearisation.
    Vector held;
  };
} // namespace Raspen::internal
