#include <raspen/base/errors.h>
#include <raspen/base/internal/tensor_formula.h>

#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    void require_one_shape(const TensorFormula &a, const TensorFormula &b)
    {
      if (a.shape != b.shape)
        throw InputError(
          a.kind() + " and " + b.kind() + " do not go together" +
          (a.rank() == 2 && b.rank() == 2 ? "; the 3 x 3 identity is identity(3)" : ""));
    }

    unsigned side_of(const TensorFormula &a)
    {
      if (a.rank() != 2 || a.shape[0] != a.shape[1] || a.shape[0] > 3)
        throw InputError("a square tensor of at most 3 rows is expected, and this is " + a.kind());
      return a.shape[0];
    }

    TensorFormula with_indices(const TensorFormula &a, const TensorFormula &b,
                               const unsigned n_summed)
    {
      std::vector<unsigned> shape(a.shape.begin(), a.shape.end() - n_summed);
      shape.insert(shape.end(), b.shape.begin() + n_summed, b.shape.end());
      if (shape.size() > 2 || (n_summed > 0 && a.shape.back() != b.shape[0]))
        throw InputError(a.kind() + " cannot be multiplied by " + b.kind());

      const unsigned length = n_summed > 0 ? b.shape[0] : 1;
      const unsigned width = b.components.size() / length;
      return {shape, [&](const unsigned k) {
                Expression sum = a[k / width * length] * b[k % width];
                for (unsigned l = 1; l < length; ++l)
                  sum = sum + a[k / width * length + l] * b[l * width + k % width];
                return sum;
              }};
    }
  } // namespace

  TensorFormula::TensorFormula(std::vector<unsigned> sizes,
                               const std::function<Expression(unsigned)> &component)
    : shape(std::move(sizes))
  {
    constexpr double most = 1024;
    const double n = std::accumulate(shape.begin(), shape.end(), 1., std::multiplies<>());
    if (n > most)
      throw InputError(kind() + " is too large");
    for (unsigned k = 0; k < n; ++k)
      components.push_back(component(k));
  }

  const Expression &TensorFormula::scalar() const
  {
    if (rank() > 0)
      throw InputError("a scalar is expected, and this is " + kind());
    return components[0];
  }

  TensorFormula
  TensorFormula::map(const std::function<Expression(const Expression &)> &function) const
  {
    return {shape, [&](const unsigned k) { return function(components[k]); }};
  }

  std::string TensorFormula::kind() const
  {
    if (rank() == 2)
      return "a " + std::to_string(shape[0]) + " x " + std::to_string(shape[1]) + " tensor";
    return rank() == 1 ? "a vector of " + std::to_string(shape[0]) : "a scalar";
  }

  TensorFormula operator+(const TensorFormula &a, const TensorFormula &b)
  {
    require_one_shape(a, b);
    return {a.shape, [&](const unsigned k) { return a[k] + b[k]; }};
  }

  TensorFormula operator-(const TensorFormula &a, const TensorFormula &b)
  {
    require_one_shape(a, b);
    return {a.shape, [&](const unsigned k) { return a[k] - b[k]; }};
  }

  TensorFormula operator*(const TensorFormula &a, const TensorFormula &b)
  {
    if (a.rank() == 0 || b.rank() == 0)
      return with_indices(a, b, 0);
    // A solid's stress has three directions also in 2D.
    const std::vector<unsigned> in_plane = {2};
    return with_indices(a.shape == in_plane && b.shape[0] == 3 ? in_3d(a) : a,
                        b.shape == in_plane && a.shape.back() == 3 ? in_3d(b) : b, 1);
  }

  TensorFormula operator/(const TensorFormula &a, const TensorFormula &b)
  {
    return a.map([&](const Expression &component) { return component / b.scalar(); });
  }

  TensorFormula select(const Expression &condition, const TensorFormula &a, const TensorFormula &b)
  {
    require_one_shape(a, b);
    return {a.shape, [&](const unsigned k) {
              return combine(Operation::select, {condition, a[k], b[k]});
            }};
  }

  Expression inner(const TensorFormula &a, const TensorFormula &b)
  {
    require_one_shape(a, b);
    return std::inner_product(a.components.begin(), a.components.end(), b.components.begin(),
                              number(0));
  }

  TensorFormula outer(const TensorFormula &a, const TensorFormula &b)
  {
    return with_indices(a, b, 0);
  }

  TensorFormula identity(const unsigned size)
  {
    return {{size, size}, [size](const unsigned k) { return number(k % (size + 1) == 0 ? 1 : 0); }};
  }

  TensorFormula transpose(const TensorFormula &a)
  {
    if (a.rank() != 2)
      throw InputError("a tensor is expected, and this is " + a.kind());
    return {{a.shape[1], a.shape[0]},
            [&](const unsigned k) { return a(k % a.shape[0], k / a.shape[0]); }};
  }

  Expression trace(const TensorFormula &a)
  {
    return inner(a, identity(side_of(a)));
  }

  TensorFormula cofactors(const TensorFormula &a)
  {
    const unsigned n = side_of(a);
    const auto at = [&](const unsigned i, const unsigned j) {
      return i % 3 < n && j % 3 < n ? a(i % 3, j % 3) : number(i % 3 == j % 3 ? 1 : 0);
    };
    return {a.shape, [&](const unsigned k) {
              const unsigned i = k / n;
              const unsigned j = k % n;
              return at(i + 1, j + 1) * at(i + 2, j + 2) - at(i + 1, j + 2) * at(i + 2, j + 1);
            }};
  }

  Expression determinant(const TensorFormula &a)
  {
    const TensorFormula minors = cofactors(a);
    return std::inner_product(a.components.begin(), a.components.begin() + a.shape[1],
                              minors.components.begin(), number(0));
  }

  TensorFormula axial(const TensorFormula &a)
  {
    if (a.shape != std::vector{2U, 2U} && a.shape != std::vector{3U, 3U})
      throw InputError("it is for vectors with a component for each of 2 or 3 directions");
    if (a.shape[0] == 2)
      return a(0, 1) - a(1, 0);
    return {{3}, [&](const unsigned k) {
              return a((k + 1) % 3, (k + 2) % 3) - a((k + 2) % 3, (k + 1) % 3);
            }};
  }

  TensorFormula in_3d(const TensorFormula &a)
  {
    if (a.rank() > 0 && (a.shape[0] > 3 || a.shape.back() > 3))
      throw InputError("there are at most 3 directions, and this is " + a.kind());
    return {std::vector<unsigned>(a.rank(), 3), [&](const unsigned k) {
              if (a.rank() == 2)
                return k / 3 < a.shape[0] && k % 3 < a.shape[1] ? a(k / 3, k % 3) : number(0);
              return k < a.components.size() ? a[k] : number(0);
            }};
  }
} // namespace Raspen::internal
