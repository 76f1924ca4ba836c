#include <raspen/algebra/internal/null_spaces.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  bool NullSpaces::are_empty() const
  {
    return std::all_of(bases.begin(), bases.end(), [](const auto &basis) { return basis.empty(); });
  }

  void NullSpaces::require(const unsigned space, const double *row, const double *sizes)
  {
    constexpr double round_off = 1e-10;
    Basis &basis = bases[space];
    products.assign(basis.size(), 0.);
    std::size_t pivot = 0;
    double clearest = 0;
    for (std::size_t j = 0; j < basis.size(); ++j)
    {
      double size = 0;
      for (std::size_t k = 0; k < n; ++k)
        if (basis[j][k] != 0)
        {
          products[j] += basis[j][k] * row[k];
          size += std::abs(basis[j][k] * sizes[k]);
        }
      const double clarity = std::abs(products[j]) / size;
      if (!(clarity > round_off))
        products[j] = 0;
      else if (clarity > 2 * clearest)
      {
        pivot = j;
        clearest = clarity;
      }
    }
    if (clearest == 0)
      return;
    for (std::size_t j = 0; j < basis.size(); ++j)
      for (std::size_t k = 0; j != pivot && k < n; ++k)
      {
        const double before = basis[j][k];
        basis[j][k] -= products[j] / products[pivot] * basis[pivot][k];
        if (std::abs(basis[j][k]) <= round_off * std::abs(before))
          basis[j][k] = 0;
      }
    basis.erase(basis.begin() + static_cast<std::ptrdiff_t>(pivot));
    conditions.push_back(space);
    conditions.insert(conditions.end(), row, row + n);
    conditions.insert(conditions.end(), sizes, sizes + n);
  }

  void NullSpaces::share(const Communicator &ranks)
  {
    std::vector<double> all = ranks.gather(conditions);
    ranks.broadcast(all);
    reset();
    for (std::size_t k = 0; k < all.size(); k += 2 * n + 1)
      require(static_cast<unsigned>(all[k]), &all[k + 1], &all[k + 1 + n]);
  }

  void NullSpaces::reset()
  {
    conditions.clear();
    for (auto &basis : bases)
    {
      basis.assign(n, std::vector<double>(n, 0.));
      for (std::size_t k = 0; k < n; ++k)
        basis[k][k] = 1;
    }
  }
} // namespace Raspen::internal
