#pragma once

#include <raspen/fem/internal/lumped_storage.h>
#include <raspen/fem/internal/physics.h>
#include <raspen/fem/internal/region.h>
#include <raspen/fem/internal/wall_rows.h>

#include <memory>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// Faces on which one section's Neumann value holds for one field.
  struct NeumannFaces
  {
    unsigned section;
    unsigned field;
    Region region;
  };

  /// Sorts faces into such groups. Those on which a Dirichlet value holds the field at all nodes
  /// are in none.
  std::vector<NeumannFaces> neumann_groups(const Physics &physics, const CellTable &table,
                                           const std::vector<CellFace> &faces,
                                           const Numbering &numbering);

  /// Whether Dirichlet values hold a field at all nodes of a face.
  bool is_held(const CellTable &table, const Numbering &numbering, const CellFace &face,
               unsigned field);

  /// Where a quadrature point lies.
  struct PointPlace
  {
    unsigned cell;
    const Rule &rule;
    /// On a Neumann face, its Boundary section.
    std::optional<unsigned> section;
  };

  using PointVisitor = std::function<void(const PointValues &, const PointPlace &)>;

  /// Evaluates a model over cached batches of cells, with their Neumann faces. The same class
  /// serves a rank's share of the mesh and every subdomain.
  class Assembler : public CellEvaluator
  {
  public:
    /// The physics, the table and the numbering must outlive it.
    Assembler(const Physics &physics, const CellTable &table, const std::vector<unsigned> &cells,
              const Numbering &numbering);

    void locate_entries(const SparsityPattern &pattern) override;
    void residual(const Vector &u, Vector &result) override;
    void storage(const Vector &u, Vector &result) override;
    void term_sizes(const Vector &u, Vector &result) override;
    void jacobian(const Vector &u, SparseMatrix &matrix, Vector *residual) override;
    void part_of_jacobian(Part part, const Vector &u, SparseMatrix &matrix) override;
    std::vector<Tangent> tangents(const Vector &u) override;

    /// Whether the terms at each point read only the slots there, so that the next two serve.
    bool is_pointwise() const;
    /// See Region::keep_tangents(). The results are overwritten.
    void keep_tangents(const Vector &u, Vector &diagonal);
    void product(const Vector &v, Vector &result);

    /// See Region::add_node_rows(). The marked nodes' entries must be zero.
    void node_rows(const Vector &u, const Vector &marks, Vector &rows, Vector &blocks);

    bool has_negative_diffusivity(const Vector &u);

    /// Null unless the model replaces rows.
    const WallRows *wall_rows() const { return walls.get(); }

    /// The terms and their derivatives at all points, those of the Neumann faces too.
    void visit_all(const Vector &u, const PointVisitor &visitor);

  private:
    /// Brings each region up to date with the physics, and hands it to `work`.
    template <typename Work>
    void for_each_region(const Work &work);

    const Physics &physics;
    const ReferenceElement &element;
    unsigned dim;
    Region interior;
    std::optional<Region> stabilization;

    /// Under a nodal storage quadrature, one for each Basis.
    struct Lumping
    {
      Region region;
      std::shared_ptr<const LumpedStorage> form;
    };
    std::vector<Lumping> lumpings;

    std::vector<NeumannFaces> neumann_faces;
    std::unique_ptr<WallRows> walls;
  };
} // namespace Raspen::internal
