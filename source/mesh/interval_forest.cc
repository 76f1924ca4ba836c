#include <raspen/mesh/internal/forest.h>
#include <raspen/mesh/internal/triangulation.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    class IntervalForest : public Forest
    {
    public:
      IntervalForest(const MeshRecipe &recipe, const Communicator &ranks)
        : recipe(recipe), ranks(ranks),
          element(std::make_shared<const ReferenceElement>(recipe.element))
      {
        recipe.check_size(ranks);
        first = all_intervals(recipe);
        for (unsigned k = 0; k < first.cells.size(); ++k)
          leaves.push_back({k, 0});
      }

      MadeCells cells() override
      {
        MeshPiece piece{first.vertices, {}};
        for (std::size_t k = 0; k < leaves.size(); ++k)
        {
          const Simplex &root = first.cells[leaves[k][0]];
          Simplex cell = root;
          cell.id = k;
          cell.owner = owner_of(k);
          if (k > 0 && leaves[k - 1][0] == leaves[k][0])
          {
            cell.vertices[0] = piece.cells.back().vertices[1];
            cell.boundary_ids[0] = CellTable::interior;
          }
          if (const double share = end_of(leaves[k]); share < 1)
          {
            cell.vertices[1] = piece.vertices.size();
            cell.boundary_ids[1] = CellTable::interior;
            piece.vertices.push_back({(1 - share) * first.vertices[root.vertices[0]][0] +
                                      share * first.vertices[root.vertices[1]][0]});
          }
          piece.cells.push_back(cell);
        }
        return {distribute_intervals(recipe, std::move(piece), element, ranks)};
      }

      Adaptation adapt(const std::vector<std::vector<double>> & /*fields*/, double /*refine*/,
                       double /*coarsen*/) override
      {
        throw std::logic_error("intervals are adapted in time alone");
      }

      void repeat(const Adaptation &adaptation) override
      {
        const std::set<CellPath> refined = paths_in(adaptation.refined);
        halve([&](const std::size_t k) { return refined.count(leaves[k]) > 0; });
      }

      std::vector<unsigned> depths() const override
      {
        std::vector<unsigned> own;
        for (std::size_t k = 0; k < leaves.size(); ++k)
          if (owner_of(k) == ranks.rank())
            own.push_back(leaves[k][1]);
        return own;
      }

      bool adapt(const std::vector<Mark> &own) override
      {
        constexpr unsigned deepest = 30;
        std::vector<Mark> marks = ranks.gather(own);
        ranks.broadcast(marks);

        const std::vector<CellPath> before = std::exchange(leaves, {});
        std::set<CellPath> refined;
        for (std::size_t k = 0; k < before.size(); ++k)
        {
          CellPath &cell = leaves.emplace_back(before[k]);
          if (marks[k] == Mark::refine && cell[1] < deepest)
            refined.insert(cell);
          else if (marks[k] == Mark::coarsen && cell[1] > 0 && cell.back() == 0 &&
                   before[k + 1][1] == cell[1] && marks[k + 1] == Mark::coarsen)
          {
            cell.pop_back();
            --cell[1];
            ++k;
          }
        }
        halve([&](const std::size_t k) { return refined.count(leaves[k]) > 0; });
        while (halve([&](const std::size_t k) {
          return std::max(leaves[k > 0 ? k - 1 : k][1],
                          leaves[std::min(k + 1, leaves.size() - 1)][1]) > leaves[k][1] + 1;
        }))
        {}
        recipe.check_size(static_cast<double>(leaves.size()), ranks);
        return leaves != before;
      }

      std::vector<Adaptation> history() const override
      {
        return history_of(ranks.is_root() ? leaves : std::vector<CellPath>(), 0, ranks);
      }

    private:
      unsigned owner_of(const std::size_t k) const { return k * ranks.size() / leaves.size(); }

      /// As a share of its coarse cell.
      static double end_of(const CellPath &cell)
      {
        double share = 1;
        for (std::size_t k = cell.size(); k-- > 2;)
          share = (share + cell[k]) / 2;
        return share;
      }

      /// Returns whether there were any such cells.
      template <typename Choice>
      bool halve(const Choice &is_chosen)
      {
        std::vector<CellPath> next;
        for (std::size_t k = 0; k < leaves.size(); ++k)
          if (!is_chosen(k))
            next.push_back(leaves[k]);
          else
            for (const unsigned child : {0U, 1U})
            {
              next.emplace_back(leaves[k]).push_back(child);
              ++next.back()[1];
            }
        leaves.swap(next);
        return leaves.size() > next.size();
      }

      MeshRecipe recipe;
      Communicator ranks;
      std::shared_ptr<const ReferenceElement> element;
      MeshPiece first;

      /// By coarse cell, and within each from its first vertex to its second.
      std::vector<CellPath> leaves;
    };
  } // namespace

  std::unique_ptr<Forest> make_forest_of_intervals(const MeshRecipe &recipe,
                                                   const Communicator &ranks)
  {
    return std::make_unique<IntervalForest>(recipe, ranks);
  }
} // namespace Raspen::internal
