#pragma once

#include <raspen/dealii/internal/form_equations.h>
#include <raspen/decomposition/internal/mesh_decomposition.h>
#include <raspen/mesh/internal/dof_reader.h>
#include <raspen/space/internal/level_transfer.h>

namespace Raspen::internal
{
  /// What a FormSystem is built on.
  template <int dim>
  struct FormOnMesh
  {
    FormOnMesh(const WeakForm<dim> &form, const DofSource<dim> &source, CellsWithDofs read)
      : own_mesh(std::move(read.cells)), dofs(std::move(read.dofs)),
        form_equations(form, *source.mapping, *source.dofs, own_mesh.cells)
    {}

    Mesh own_mesh;
    /// See CellsWithDofs.
    std::vector<GlobalIndex> dofs;
    FormEquations<dim> form_equations;
  };

  /// A user's equations on a DoFHandler, with their subdomains and, once they are asked for, their
  /// coarser levels. All ranks call its functions.
  template <int dim>
  class FormSystem : public FormOnMesh<dim>, public SpaceSystem
  {
  public:
    /// `read` is from the source. The form, the mapping and the DoFHandler must outlive it.
    FormSystem(const WeakForm<dim> &form, const DofSource<dim> &source, CellsWithDofs read);
    ~FormSystem() override;

    std::vector<Vector> near_null_space(const Vector &u) const override;
    std::string why_no_coarser() const override { return lack_of_levels; }

    /// Of an owned unknown.
    GlobalIndex dof_of(const std::size_t i) const
    {
      const Space::Unknown at = space.unknown(i);
      return this->dofs[std::size_t(at.node) * n_fields() + at.field];
    }

    /// Each owned unknown's share of the volume.
    Vector masses();

    /// The owned unknowns that the user's constraints hold. The space may fix anchors besides.
    std::vector<unsigned> prescribed;

    /// Before the prescribed values were imposed, and after.
    Vector guess;
    Vector imposed_guess;
    std::optional<WorkerAssembler> assembler;
    MeshDecomposition subdomains;

  private:
    CellEvaluator &evaluator() override { return *assembler; }
    Vector first_guess() const override { return guess; }
    Vector start() const override { return imposed_guess; }

    /// In form_levels.cc.
    CoarserLevel *make_coarser();

    struct Coarser;
    std::shared_ptr<Coarser> below;
    std::string lack_of_levels;
  };
} // namespace Raspen::internal
