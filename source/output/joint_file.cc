#include <raspen/output/internal/files.h>
#include <raspen/output/internal/joint_file.h>

#include <algorithm>
#include <memory>

namespace Raspen::internal
{
  void write_jointly(const std::filesystem::path &file, const Communicator &ranks,
                     const std::string &header, const std::size_t n_items,
                     const std::function<std::string(std::size_t)> &text_of)
  {
    constexpr GlobalIndex items_at_once = 10'000;
    const std::vector<GlobalIndex> offsets = ranks.offsets(n_items);
    const GlobalIndex first = offsets[ranks.rank()];
    const GlobalIndex end = offsets[ranks.rank() + 1];

    std::unique_ptr<WholeFile> whole;
    if (ranks.is_root())
    {
      whole = std::make_unique<WholeFile>(file);
      whole->append(header);
    }
    for (GlobalIndex start = 0; start < offsets.back(); start += items_at_once)
    {
      std::string own;
      for (GlobalIndex k = std::max(start, first); k < std::min(start + items_at_once, end); ++k)
        own += text_of(k - first);
      const std::vector<char> all = ranks.gather(std::vector<char>(own.begin(), own.end()));
      if (whole)
        whole->append(std::string_view(all.data(), all.size()));
    }
    ranks.agree([&] {
      if (whole)
        whole->finish();
    });
  }
} // namespace Raspen::internal
