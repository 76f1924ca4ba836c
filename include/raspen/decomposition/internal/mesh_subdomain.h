#pragma once

#include <raspen/decomposition/internal/overlap.h>
#include <raspen/decomposition/internal/robin_boundary.h>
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
                  Transmission transmission);

    void impose(const Vector &u) override;
    void evaluate(const Vector &w, Vector &f) override;
    const SparseMatrix &linearize(const Vector &w) override;
    const SparseMatrix &evaluate_and_linearize(const Vector &w, Vector &f) override;
    void coupling(std::vector<MatrixEntry> &entries) override;
    bool has_energy() const override { return equations.has_energy(); }

    std::vector<RobinFace> robin_faces() override { return robin->faces(*imposed); }

    void set_robin_parameters(const std::vector<double> &parameters) override
    {
      robin->set_parameters(parameters);
    }

  private:
    /// The residual if `f` is not null, and the Jacobian if that is wanted.
    void assemble(const Vector &w, Vector *f, bool with_jacobian);

    const Equations &equations;
    CellTable table;
    Numbering numbering;
    std::unique_ptr<CellEvaluator> evaluator;
    std::optional<SparseMatrix> jacobian;
    std::optional<RobinBoundary> robin;
    const Vector *imposed = nullptr;
  };
} // namespace Raspen::internal
