#pragma once

#include <raspen/decomposition/internal/overlap.h>
#include <raspen/decomposition/internal/robin_boundary.h>

#include <optional>

namespace Raspen::internal
{
  /// The finite element equations on one patch of the mesh.
  class MeshSubdomain : public Subdomain
  {
  public:
    /// `of_pool` says which unknowns of the pool are fixed. Only the physics must outlive this.
    MeshSubdomain(const Physics &physics, const CellTable &pool, const Numbering &of_pool,
                  const Patch &patch, Transmission transmission);

    void impose(const Vector &u) override;
    void evaluate(const Vector &w, Vector &f) override;
    const SparseMatrix &linearize(const Vector &w) override;
    const SparseMatrix &evaluate_and_linearize(const Vector &w, Vector &f) override;
    void coupling(std::vector<MatrixEntry> &entries) override;
    bool has_energy() const override { return physics.has_energy(); }

    std::vector<RobinFace> robin_faces() override { return robin->faces(*imposed); }

    void set_robin_parameters(const std::vector<double> &parameters) override
    {
      robin->set_parameters(parameters);
    }

  private:
    /// The residual if `f` is not null, and the Jacobian if that is wanted.
    void assemble(const Vector &w, Vector *f, bool with_jacobian);

    const Physics &physics;
    CellTable table;
    Numbering numbering;
    std::optional<Assembler> assembler;
    std::optional<SparseMatrix> jacobian;
    std::optional<RobinBoundary> robin;
    const Vector *imposed = nullptr;
  };
} // namespace Raspen::internal
