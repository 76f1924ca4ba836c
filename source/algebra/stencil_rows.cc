#include <raspen/algebra/internal/stencil_rows.h>

#include <algorithm>

namespace Raspen::internal
{
  void StencilRows::set(const std::size_t row, std::vector<Term> &given)
  {
    constexpr std::size_t remembered = 16;
    const unsigned base = given.empty() ? 0 : given[0].column;
    for (Term &term : given)
      term.column -= base;
    auto known = std::find_if(recent.begin(), recent.end(), [&](const unsigned stencil) {
      return std::equal(given.begin(), given.end(), terms.begin() + starts[stencil],
                        terms.begin() + starts[stencil + 1]);
    });
    if (known == recent.end())
    {
      recent.resize(std::min(recent.size() + 1, remembered));
      *(known = recent.end() - 1) = starts.size() - 1;
      terms.insert(terms.end(), given.begin(), given.end());
      starts.push_back(terms.size());
    }
    for (; known != recent.begin(); --known)
      std::swap(known[0], known[-1]);
    rows[row] = {base, recent[0]};
    given.clear();
  }

  void StencilRows::find_runs()
  {
    constexpr unsigned longest_period = 16;
    constexpr unsigned least_length = 4;
    stretches.clear();
    for (unsigned first = 0; first < rows.size();)
    {
      Stretch found{first, 1, 1, 0};
      for (unsigned period = 1; period <= longest_period && found.length == 1 &&
                                first + least_length * period <= rows.size();
           ++period)
      {
        const unsigned shift = rows[first + period].base - rows[first].base;
        unsigned end = first + period;
        while (end < rows.size() && rows[end].stencil == rows[end - period].stencil &&
               rows[end].base == rows[end - period].base + shift)
          ++end;
        if (end - first >= least_length * period)
          found = {first, period, (end - first) / period, shift};
      }
      if (found.length == 1 && !stretches.empty() && stretches.back().length == 1)
        ++stretches.back().period;
      else
        stretches.push_back(found);
      first += found.period * found.length;
    }
  }
} // namespace Raspen::internal
