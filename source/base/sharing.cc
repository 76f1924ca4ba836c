#include <raspen/base/internal/sharing.h>

namespace Raspen::internal
{
  std::size_t hash_of(const std::vector<unsigned> &values)
  {
    // A sample serves, since equal hashes are compared in full.
    std::size_t hash = values.size();
    for (std::size_t k = 0; k < values.size(); k += values.size() / 1000 + 1)
      hash = hash * 0x100000001b3U + values[k];
    return hash;
  }

  std::shared_ptr<const std::vector<unsigned>> shared_list(std::vector<unsigned> values)
  {
    static SharedObjects<std::vector<unsigned>> lists;
    const std::size_t hash = hash_of(values);
    return lists.share(std::move(values), hash);
  }
} // namespace Raspen::internal
