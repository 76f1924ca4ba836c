#pragma once

#include <raspen/base/communicator.h>

#include <map>
#include <unordered_map>
#include <vector>

namespace Raspen::internal
{
  /// Asks each rank about the ids listed for it, which `answer(id, list)` does by appending to the
  /// list. Returns the answers by id. All ranks call this.
  template <typename T, typename Answer>
  std::unordered_map<GlobalIndex, std::vector<T>>
  look_up(const Communicator &ranks, const std::map<unsigned, std::vector<GlobalIndex>> &questions,
          const Answer &answer)
  {
    std::map<unsigned, std::vector<T>> lists;
    std::map<unsigned, std::vector<std::size_t>> ends;
    for (const auto &[rank, ids] : ranks.exchange(questions))
      for (const GlobalIndex id : ids)
      {
        answer(id, lists[rank]);
        ends[rank].push_back(lists[rank].size());
      }
    lists = ranks.exchange(lists);
    ends = ranks.exchange(ends);

    std::unordered_map<GlobalIndex, std::vector<T>> answers;
    for (const auto &[rank, ids] : questions)
      for (std::size_t k = 0; k < ids.size(); ++k)
        answers[ids[k]].assign(lists[rank].data() + (k > 0 ? ends[rank][k - 1] : 0),
                               lists[rank].data() + ends[rank][k]);
    return answers;
  }
} // namespace Raspen::internal
