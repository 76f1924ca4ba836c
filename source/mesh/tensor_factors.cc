#include <raspen/mesh/internal/reference_element.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    constexpr double round_off = 1e-10;

    /// Lagrange's polynomials for some nodes, or their slopes, by point and then polynomial.
    std::vector<double> lagrange(const std::vector<double> &nodes,
                                 const std::vector<double> &points, const bool wants_slopes)
    {
      std::vector<double> table;
      for (const double x : points)
        for (std::size_t i = 0; i < nodes.size(); ++i)
        {
          double value = 1;
          double slope = 0;
          for (std::size_t j = 0; j < nodes.size(); ++j)
            if (j != i)
            {
              slope = (slope * (x - nodes[j]) + value) / (nodes[i] - nodes[j]);
              value *= (x - nodes[j]) / (nodes[i] - nodes[j]);
            }
          table.push_back(wants_slopes ? slope : value);
        }
      return table;
    }

    bool reproduces(const TensorFactors &factors, const ShapeTable &table)
    {
      const std::size_t n = factors.n;
      for (std::size_t q = 0; q < table.n_points(); ++q)
        for (std::size_t k = 0; k < table.n_shapes; ++k)
        {
          double product = 1;
          for (std::size_t d = 0, point = q, function = k; d < table.dim;
               ++d, point /= n, function /= n)
            product *= factors.values[point % n * n + function % n];
          if (!(std::abs(product - table.value(q, factors.shapes[k])) < round_off))
            return false;
        }
      return true;
    }
  } // namespace

  void ReferenceElement::find_tensor_factors()
  {
    for (std::size_t number = 0; number < bases.size(); ++number)
    {
      const Basis &basis = bases[number];
      ShapeTable &table = cell.bases[number];
      const std::size_t n = basis.degree + 1;
      if (cell_type != CellType::hypercube || basis.kind != Basis::Kind::continuous ||
          table.n_shapes != table.n_points() || table.n_shapes != std::lround(std::pow(n, dim)))
        continue;

      TensorFactors factors;
      factors.n = n;
      for (unsigned i = 0; i < table.n_shapes; ++i)
        factors.shapes.push_back(i);
      std::sort(factors.shapes.begin(), factors.shapes.end(),
                [&](const unsigned a, const unsigned b) {
                  for (unsigned d = dim; d-- > 0;)
                    if (const double gap = nodes[basis.nodes[b]][d] - nodes[basis.nodes[a]][d];
                        std::abs(gap) > round_off)
                      return gap > 0;
                  return false;
                });
      std::vector<double> supports;
      std::vector<double> points;
      for (unsigned k = 0; k < n; ++k)
      {
        supports.push_back(nodes[basis.nodes[factors.shapes[k]]][0]);
        points.push_back(point_of(cell, k)[0]);
      }
      factors.values = lagrange(supports, points, false);
      factors.slopes = lagrange(supports, points, true);
      factors.collocation = lagrange(points, points, true);
      if (reproduces(factors, table))
        table.factors = std::move(factors);
    }
  }
} // namespace Raspen::internal
