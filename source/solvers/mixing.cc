#include <raspen/algebra/internal/dense.h>
#include <raspen/base/internal/threads.h>
#include <raspen/solvers/internal/mixing.h>

#include <cmath>

namespace Raspen::internal
{
  void Mixing::add(const Vector &x, const Vector &r)
  {
    if (members.size() == capacity)
      members.pop_front();
    members.push_back({x, r, {}});
    for (auto other = members.rbegin(); other != members.rend(); ++other)
      members.back().products.push_back(r.dot(other->r));
  }

  double Mixing::improve(Vector &x, const Vector &r) const
  {
    const std::size_t n = members.size();
    const double square = r.dot(r);
    std::vector<double> with_r;
    for (const Member &member : members)
      with_r.push_back(member.r.dot(r));

    std::vector<double> gram(n * n);
    std::vector<double> weights(n);
    for (std::size_t k = 0; k < n; ++k)
    {
      weights[k] = square - with_r[k];
      for (std::size_t l = 0; l <= k; ++l)
        gram[k * n + l] = gram[l * n + k] =
          members[k].products[k - l] - with_r[k] - with_r[l] + square;
    }
    solve_gram_system(std::move(gram), weights);

    // Differences, so that values that are the same in all, such as prescribed ones, stay exactly.
    const Vector start = x;
    double sum = 0;
    for (std::size_t k = 0; k < n; ++k)
    {
      for_pieces(x.size(), [&](const std::size_t begin, const std::size_t end) {
        const double *const other = members[k].x.data();
        const double weight = weights[k];
        for (std::size_t i = begin; i < end; ++i)
          x[i] += weight * (other[i] - start[i]);
      });
      sum += std::abs(weights[k]);
    }
    return sum;
  }

  double Mixing::distance_to_nearest(const Vector &x) const
  {
    double least = HUGE_VAL;
    Vector difference;
    for (const Member &member : members)
    {
      difference.assign(1, x, -1, member.x);
      least = std::min(least, difference.norm());
    }
    return least;
  }
} // namespace Raspen::internal
