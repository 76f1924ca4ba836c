#include <raspen/output/internal/vtu_array.h>

#include <zlib.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <new>
#include <vector>

namespace Raspen::internal
{
  namespace
  {
    using DigitPairs = std::array<std::array<char, 2>, 4096>;

    constexpr DigitPairs digit_pairs()
    {
      constexpr std::string_view digits =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
      DigitPairs pairs{};
      for (std::size_t k = 0; k < pairs.size(); ++k)
        pairs[k] = {digits[k / 64], digits[k % 64]};
      return pairs;
    }

    /// deal.II's goes bit by bit, and takes ten times as long as the writing.
    const std::string &base64(const unsigned char *bytes, const std::size_t size, std::string &text)
    {
      static constexpr DigitPairs pairs = digit_pairs();
      text.resize((size + 2) / 3 * 4);
      const auto put = [](const unsigned char *three, char *four) {
        const unsigned bits = three[0] << 16U | three[1] << 8U | three[2];
        std::memcpy(four, &pairs[bits >> 12U], 2);
        std::memcpy(four + 2, &pairs[bits & 4095U], 2);
      };
      char *to = text.data();
      const std::size_t rest = size % 3;
      for (const unsigned char *const end = bytes + size - rest; bytes != end; bytes += 3, to += 4)
        put(bytes, to);
      if (rest > 0)
      {
        std::array<unsigned char, 3> last{};
        std::copy_n(bytes, rest, last.begin());
        put(last.data(), to);
        std::fill(to + rest + 1, to + 4, '=');
      }
      return text;
    }
  } // namespace

  void append_array(WholeFile &file, const std::size_t n_items, const std::size_t item_size,
                    const Packing packing,
                    const std::function<void(std::size_t, std::size_t, void *)> &fill)
  {
    // A block and its text stay in the cache.
    const std::size_t per_block =
      std::max<std::size_t>(1, std::min(n_items, (std::size_t(1) << 18U) / item_size));
    const std::size_t n_blocks = (n_items + per_block - 1) / per_block;
    std::vector<std::uint32_t> header(3 + n_blocks, 0);
    header[0] = n_blocks;
    header[1] = n_blocks > 0 ? per_block * item_size : 0;
    header[2] = n_blocks > 0 ? (n_items - (n_blocks - 1) * per_block) * item_size : 0;

    // The sizes of the blocks come before them, and are filled in at the end.
    std::string text;
    const auto header_text = [&] {
      return base64(reinterpret_cast<const unsigned char *>(header.data()),
                    header.size() * sizeof(header[0]), text);
    };
    const std::uint64_t start = file.size();
    file.append(header_text());

    std::vector<unsigned char> plain(per_block * item_size);
    // It starts with what the last block's text could not take.
    std::vector<unsigned char> packed(2 + compressBound(plain.size()));
    std::size_t waiting = 0;
    for (std::size_t block = 0; block < n_blocks; ++block)
    {
      const std::size_t begin = block * per_block;
      const std::size_t end = std::min(n_items, begin + per_block);
      fill(begin, end, plain.data());
      uLongf size = packed.size() - waiting;
      if (compress2(&packed[waiting], &size, plain.data(), (end - begin) * item_size,
                    packing == Packing::stored ? Z_NO_COMPRESSION : Z_BEST_SPEED) != Z_OK)
        throw std::bad_alloc();
      header[3 + block] = size;
      size += waiting;
      waiting = end < n_items ? size % 3 : 0;
      file.append(base64(packed.data(), size - waiting, text));
      std::memmove(packed.data(), packed.data() + size - waiting, waiting);
    }
    file.overwrite(start, header_text());
  }
} // namespace Raspen::internal
