#pragma once

#include <raspen/algebra/vector.h>

#include <deque>

namespace Raspen::internal
{
  /// Some iterates x_k with their residuals r_k, and the best affine combination with one more;
  /// equation (4.2) of Brune et al.
  class Mixing
  {
  public:
    /// Beyond the capacity, the oldest is dropped.
    explicit Mixing(const std::size_t capacity) : capacity(capacity) {}

    void add(const Vector &x, const Vector &r);
    void clear() { members.clear(); }

    /// x += sum b_k (x_k - x), where the b_k minimise |r + sum b_k (r_k - r)|. Returns sum |b_k|.
    double improve(Vector &x, const Vector &r) const;

    double distance_to_nearest(const Vector &x) const;

  private:
    struct Member
    {
      Vector x;
      Vector r;
      /// Of r with itself, and then with that of each earlier member, going back.
      std::vector<double> products;
    };

    std::size_t capacity;
    std::deque<Member> members;
  };
} // namespace Raspen::internal
