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
} // namespace Raspen::internal
