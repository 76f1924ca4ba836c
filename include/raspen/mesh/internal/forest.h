#pragma once

#include <raspen/mesh/internal/cell_pool.h>
#include <raspen/mesh/internal/mesh.h>

namespace Raspen::internal
{
  /// The cells that one adaptation flagged. Each is told by its coarse cell, the number of its
  /// ancestors, and which child each of them leads to.
  struct Adaptation
  {
    std::vector<unsigned> refined;
    std::vector<unsigned> coarsened;
  };

  /// A p4est triangulation that is kept, so that it can be adapted. All ranks call its functions.
  class Forest
  {
  public:
    virtual ~Forest() = default;

    /// For hypercubes in 2D or 3D.
    static std::unique_ptr<Forest> make(const MeshRecipe &recipe, const Communicator &ranks);

    /// As triangulate() gives them.
    virtual MadeCells cells() = 0;

    /// Refines and coarsens these fractions of the cells by Kelly's estimator, and balances them
    /// among the ranks. Each field has the factors of its shape functions on the owned cells, one
    /// cell after the other. Rank 0 gets what was done.
    virtual Adaptation adapt(const std::vector<std::vector<double>> &fields, double refine,
                             double coarsen) = 0;

    /// Does the same again, also on another number of ranks. All ranks have the whole of it.
    virtual void repeat(const Adaptation &adaptation) = 0;
  };
} // namespace Raspen::internal
