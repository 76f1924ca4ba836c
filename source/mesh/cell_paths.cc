#include <raspen/mesh/internal/forest.h>

#include <algorithm>

namespace Raspen::internal
{
  std::set<CellPath> paths_in(const std::vector<unsigned> &words)
  {
    std::set<CellPath> paths;
    for (std::size_t k = 0, end = 0; k + 2 <= words.size(); k = end)
    {
      end = std::min(words.size(), k + 2 + words[k + 1]);
      paths.emplace(words.data() + k, words.data() + end);
    }
    return paths;
  }

  std::vector<Adaptation> history_of(const std::vector<CellPath> &cells, const unsigned first_depth,
                                     const Communicator &ranks)
  {
    std::vector<Adaptation> history;
    for (unsigned depth = first_depth;; ++depth)
    {
      std::set<CellPath> ancestors;
      for (const CellPath &cell : cells)
        if (cell[1] > depth)
        {
          CellPath ancestor(cell.begin(), cell.begin() + 2 + depth);
          ancestor[1] = depth;
          ancestors.insert(std::move(ancestor));
        }
      if (!ranks.any(!ancestors.empty()))
        return history;

      std::vector<unsigned> words;
      for (const CellPath &ancestor : ancestors)
        words.insert(words.end(), ancestor.begin(), ancestor.end());
      history.push_back({ranks.gather(words), {}});
    }
  }
} // namespace Raspen::internal
