#include <raspen/base/errors.h>
#include <raspen/base/internal/tensor_functions.h>

namespace Raspen::internal
{
  namespace
  {
    using Arguments = TensorFunction::Arguments;

    unsigned dimension_of(const Scope &scope)
    {
      if (scope.dim == 0)
        throw InputError("there are no directions in this entry");
      return scope.dim;
    }

    TensorFormula divergence(const Arguments &x, const Scope &scope)
    {
      const TensorFormula &a = x[0];
      const unsigned dim = dimension_of(scope);
      if (a.rank() == 0 || a.shape.back() != dim || (a.rank() == 2 && scope.is_axisymmetric))
        throw InputError("a vector of " + std::to_string(dim) + " is expected" +
                         (scope.is_axisymmetric ? "" : ", or a tensor with such rows") +
                         ", and this is " + a.kind());
      return {{a.shape.begin(), a.shape.end() - 1}, [&](const unsigned row) {
                const TensorFormula slopes =
                  gradient({{dim}, [&](const unsigned d) { return a[row * dim + d]; }}, dim);
                return trace(slopes) +
                       (scope.is_axisymmetric ? over_radius(a[0], slopes[0]) : number(0));
              }};
    }

    TensorFormula sized_identity(const Arguments &x, const Scope & /*scope*/)
    {
      for (const unsigned size : {1, 2, 3})
        if (is_number(x[0].scalar(), size))
          return identity(size);
      throw InputError("its size must be 1, 2 or 3");
    }

    TensorFormula differentiate(const Arguments &x, const Scope & /*scope*/)
    {
      if (uses(x[0].scalar(), Variable::first_state, -1))
        throw InputError("what the model derives from the solution has no derivatives");
      return x[1].map([&](const Expression &by) {
        if (by->operation != Operation::variable || by->variable >= Variable::first_state)
          throw InputError(
            "its second argument must be made of plain variables, as u and grad(u) are");
        return derivative(x[0].scalar(), by->variable);
      });
    }
  } // namespace

  const std::vector<TensorFunction> &tensor_functions()
  {
    using X = const Arguments &;
    using S = const Scope &;
    using T = TensorFormula;
    // clang-format off
    static const std::vector<TensorFunction> functions = {
      {"cross", 2, [](X x, S) { return axial(outer(x[0], x[1])); }},
      {"curl", 1, [](X x, S scope) { return axial(transpose(gradient(x[0], dimension_of(scope)))); }},
      {"det", 1, [](X x, S) { return T(determinant(x[0])); }},
      {"diff", 2, differentiate},
      {"div", 1, divergence},
      {"dot", 2, [](X x, S) { return x[0] * x[1]; }},
      {"grad", 1, [](X x, S scope) { return gradient(x[0], dimension_of(scope)); }},
      {"identity", 1, sized_identity},
      {"inner", 2, [](X x, S) { return T(inner(x[0], x[1])); }},
      {"inverse", 1, [](X x, S) { return transpose(cofactors(x[0])) / determinant(x[0]); }},
      {"norm", 1, [](X x, S) { return T(call("sqrt", inner(x[0], x[0]))); }},
      {"outer", 2, [](X x, S) { return outer(x[0], x[1]); }},
      {"sym", 1, [](X x, S) { return (x[0] + transpose(x[0])) / number(2); }},
      {"trace", 1, [](X x, S) { return T(trace(x[0])); }},
      {"transpose", 1, [](X x, S) { return transpose(x[0]); }}};
    // clang-format on
    return functions;
  }
} // namespace Raspen::internal
