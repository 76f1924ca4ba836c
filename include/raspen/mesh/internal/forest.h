#pragma once

#include <raspen/mesh/internal/cell_pool.h>
#include <raspen/mesh/internal/mesh.h>

#include <set>

namespace Raspen::internal
{
  /// The cells that one adaptation flagged, as one CellPath after the other.
  struct Adaptation
  {
    std::vector<unsigned> refined;
    std::vector<unsigned> coarsened;
  };

  enum class Mark
  {
    keep,
    refine,
    coarsen
  };

  /// Trees of cells that are kept, so that a mesh can be adapted. All ranks call its functions.
  class Forest
  {
  public:
    virtual ~Forest() = default;

    /// For hypercubes. In 2D and 3D it is p4est's.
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

    /// For each owned cell, how often a cell of the first mesh was halved to give it.
    virtual std::vector<unsigned> depths() const = 0;

    /// By a mark for each owned cell. Cells are merged if all of them are marked so, and neighbours
    /// differ by at most one halving. Returns whether anything has changed.
    virtual bool adapt(const std::vector<Mark> &marks) = 0;

    /// On rank 0, the refinements that lead from the first mesh to this one, one for each depth.
    virtual std::vector<Adaptation> history() const = 0;
  };

  /// A cell's coarse cell, the number of its ancestors, and which child each of them leads to.
  using CellPath = std::vector<unsigned>;

  std::set<CellPath> paths_in(const std::vector<unsigned> &words);

  /// For these cells, see Forest::history(). The first mesh has cells with so many ancestors.
  std::vector<Adaptation> history_of(const std::vector<CellPath> &cells, unsigned first_depth,
                                     const Communicator &ranks);

  /// In 1D, where p4est has none. Each rank holds the whole line.
  std::unique_ptr<Forest> make_forest_of_intervals(const MeshRecipe &recipe,
                                                   const Communicator &ranks);
} // namespace Raspen::internal
