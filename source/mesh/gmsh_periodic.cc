#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/mesh/internal/gmsh_periodic.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <sstream>

// After their count, each link has a dimension, two entities, perhaps a matrix of 4 x 4, and the
// count and the list of its pairs of nodes. Format 4.1 counts the entries of the matrix; earlier
// ones put the word Affine before it, and have this section as text even in a binary file.

namespace Raspen::internal
{
  namespace
  {
    class Numbers
    {
    public:
      Numbers(const std::string &section, const GmshEncoding encoding, const bool are_reversed)
        : stream(section), encoding(encoding), are_reversed(are_reversed)
      {}

      template <typename Number>
      Number next()
      {
        Number value = 0;
        if (encoding == GmshEncoding::text)
          stream >> value;
        else
        {
          std::array<char, sizeof(Number)> bytes{};
          stream.read(bytes.data(), bytes.size());
          if (are_reversed)
            std::reverse(bytes.begin(), bytes.end());
          std::memcpy(&value, bytes.data(), bytes.size());
        }
        if (!stream)
          throw InputError(stream.eof() ? "it has less than its counts say"
                                        : "it has something else where a number belongs");
        return value;
      }

      /// Takes the word Affine, if that comes next.
      bool has_affine()
      {
        std::string word;
        if ((stream >> std::ws).peek() == 'A' && stream >> word && word != "Affine")
          throw InputError("it has the unknown word " + quote(word.substr(0, 20)));
        return !word.empty();
      }

      bool is_at_end() { return (stream >> std::ws).eof(); }

    private:
      std::istringstream stream;
      GmshEncoding encoding;
      bool are_reversed;
    };

    Motion read_motion(Numbers &numbers)
    {
      std::array<double, 16> entries{};
      for (double &entry : entries)
        if (entry = numbers.next<double>(); !std::isfinite(entry))
          throw InputError("a transformation has an entry that is not finite");
      Motion motion;
      for (unsigned row = 0; row < 3; ++row)
      {
        std::copy_n(entries.begin() + 4 * row, 3, motion.matrix[row].begin());
        motion.shift[row] = entries[4 * row + 3];
      }
      return motion;
    }

    PeriodicLink read_link(Numbers &numbers, const bool counts_entries)
    {
      PeriodicLink link;
      link.dim = numbers.next<std::int32_t>();
      if (link.dim > 3)
        throw InputError("a link has the dimension " + std::to_string(link.dim));
      link.copy = numbers.next<std::int32_t>();
      link.original = numbers.next<std::int32_t>();
      const std::uint64_t n_entries =
        counts_entries ? numbers.next<std::uint64_t>() : (numbers.has_affine() ? 16 : 0);
      if (n_entries == 16)
        link.motion = read_motion(numbers);
      else if (n_entries != 0)
        throw InputError("a transformation has " + std::to_string(n_entries) +
                         " entries in place of 16");
      for (auto n = numbers.next<std::uint64_t>(); n > 0; --n)
        link.pairs.push_back({numbers.next<std::uint64_t>(), numbers.next<std::uint64_t>()});
      return link;
    }
  } // namespace

  std::vector<PeriodicLink> read_periodic_section(const std::string &file, const double version,
                                                  const GmshEncoding encoding)
  {
    const std::size_t mark = file.find("\n$Periodic");
    if (mark == std::string::npos)
      return {};
    const std::size_t line_end = file.find('\n', mark + 1);
    const std::size_t end = file.find("$EndPeriodic", line_end);
    if (end == std::string::npos)
      throw InputError("it has no $EndPeriodic, so it is cut short");

    const bool is_recent = version > 4.05;
    const GmshEncoding of_section = is_recent ? encoding : GmshEncoding::text;
    Numbers numbers(file.substr(line_end + 1, end - line_end - 1), of_section,
                    of_section == GmshEncoding::binary && has_reversed_bytes(file));
    std::vector<PeriodicLink> links;
    for (auto n = numbers.next<std::uint64_t>(); n > 0; --n)
      links.push_back(read_link(numbers, is_recent));
    if (!numbers.is_at_end())
      throw InputError("it has more than its counts say");
    return links;
  }
} // namespace Raspen::internal
