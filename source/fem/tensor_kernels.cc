// Sum factorisation: a cell's n^dim values go through one n x n matrix along each direction in
// turn, which takes dim n^(dim + 1) products in place of n^(2 dim).

#include <raspen/fem/internal/cell_kernels.h>

#include <array>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    enum class Way
    {
      forward,
      transposed
    };
    enum class Result
    {
      set,
      added
    };

    template <unsigned dim, unsigned n>
    class TensorKernels final : public CellKernels
    {
      static constexpr unsigned size = dim == 2 ? n * n : n * n * n;
      using Values = std::array<Lanes, size>;

      /// `from` and `to` may be one.
      template <unsigned direction, Way way, Result result = Result::set>
      static void along(const double *given, const Lanes *from, Lanes *to)
      {
        constexpr unsigned stride = direction == 0 ? 1 : direction == 1 ? n : n * n;
        std::array<double, n * n> matrix;
        for (unsigned k = 0; k < n * n; ++k)
          matrix[k] = given[way == Way::forward ? k : k % n * n + k / n];
        for (unsigned outer = 0; outer < size; outer += n * stride)
          for (unsigned first = outer; first < outer + stride; ++first)
          {
            std::array<Lanes, n> line;
#pragma GCC unroll 8
            for (unsigned j = 0; j < n; ++j)
              line[j] = from[first + j * stride];
#pragma GCC unroll 8
            for (unsigned i = 0; i < n; ++i)
            {
              Lanes sum = matrix[i * n] * line[0];
#pragma GCC unroll 8
              for (unsigned j = 1; j < n; ++j)
                sum += matrix[i * n + j] * line[j];
              to[first + i * stride] = result == Result::added ? to[first + i * stride] + sum : sum;
            }
          }
      }

      template <typename Work>
      static void for_directions(const Work &work)
      {
        work(std::integral_constant<unsigned, 0>());
        work(std::integral_constant<unsigned, 1>());
        if constexpr (dim > 2)
          work(std::integral_constant<unsigned, 2>());
      }

    public:
      explicit TensorKernels(const CellKernels &general) : general(general) {}

      bool factorizes_sums() const override
      {
        return true;
      }

      void interpolate(const ShapeTable &table, const CellBlock &cells, const int *positions,
                       const double *u, Lanes *state) const override
      {
        // The tables of the slopes have no factors.
        if (!table.factors)
          return general.interpolate(table, cells, positions, u, state);
        const CellBlock block = cells;
        const TensorFactors &factors = *table.factors;
        // Relative to the first node, a constant has no gradient, not even by round-off.
        const Lanes base = gather(u, positions);
        for (unsigned k = 0; k < size; ++k)
          state[k] = gather(u, positions + factors.shapes[k] * n_lanes) - base;
        for_directions(
          [&](const auto d) { along<d, Way::forward>(factors.values.data(), state, state); });
        for_directions([&](const auto d) {
          along<d, Way::forward>(factors.collocation.data(), state, state + (1 + d) * block.row);
        });
        for (unsigned q = 0; q < size; ++q)
        {
          state[q] += base;
          const Lanes *const geometry = block.geometry + q * block.geometry_stride;
          std::array<Lanes, dim> reference;
          for (unsigned e = 0; e < dim; ++e)
            reference[e] = state[(1 + e) * block.row + q];
          for (unsigned d = 0; d < dim; ++d)
          {
            Lanes derivative = geometry[d] * reference[0];
            for (unsigned e = 1; e < dim; ++e)
              derivative += geometry[e * dim + d] * reference[e];
            state[(1 + d) * block.row + q] = derivative;
          }
        }
      }

      void integrate(const ShapeTable &table, const CellBlock &block, const Lanes *terms,
                     Lanes *vector) const override
      {
        const TensorFactors &factors = *table.factors;
        Values sums;
        std::array<Values, dim> fluxes;
        Lanes total{};
        for (unsigned q = 0; q < size; ++q)
        {
          const Lanes *const geometry = block.geometry + q * block.geometry_stride;
          const Lanes weight = table.weights[q] * geometry[dim * dim];
          total += sums[q] = weight * terms[q];
          for (unsigned e = 0; e < dim; ++e)
          {
            Lanes flux = geometry[e * dim] * terms[block.row + q];
            for (unsigned d = 1; d < dim; ++d)
              flux += geometry[e * dim + d] * terms[(1 + d) * block.row + q];
            fluxes[e][q] = weight * flux;
          }
        }
        for_directions([&](const auto d) {
          along<d, Way::transposed, Result::added>(factors.collocation.data(), fluxes[d].data(),
                                                   sums.data());
        });
        for_directions([&](const auto d) {
          along<d, Way::transposed>(factors.values.data(), sums.data(), sums.data());
        });
        // The shape functions sum to 1, and so the fluxes cancel exactly.
        for (unsigned k = 0; k + 1 < size; ++k)
          total -= vector[factors.shapes[k]] = sums[k];
        vector[factors.shapes[size - 1]] = total;
      }

      void add_diagonal(const ShapeTable &table, const unsigned slot, const unsigned other_slot,
                        const Lanes *values, Lanes *sums) const override
      {
        const TensorFactors &factors = *table.factors;
        Values weighted;
        for (unsigned q = 0; q < size; ++q)
          weighted[q] = table.weights[q] * values[q];
        for_directions([&](const auto d) {
          std::array<double, n * n> products;
          for (unsigned k = 0; k < n * n; ++k)
            products[k] = (slot == 1 + d ? factors.slopes : factors.values)[k] *
                          (other_slot == 1 + d ? factors.slopes : factors.values)[k];
          along<d, Way::transposed>(products.data(), weighted.data(), weighted.data());
        });
        for (unsigned k = 0; k < size; ++k)
          sums[factors.shapes[k]] += weighted[k];
      }

      void integrate_matrix(const ShapeTable &table, const ShapeTable &trial,
                            const CellBlock &block, const Lanes *derivatives,
                            const unsigned n_slots, Lanes *work, Lanes *matrix) const override
      {
        general.integrate_matrix(table, trial, block, derivatives, n_slots, work, matrix);
      }

      void pull_back_derivatives(const ShapeTable &table, const CellBlock &block,
                                 const unsigned n_slots, Lanes *derivatives) const override
      {
        general.pull_back_derivatives(table, block, n_slots, derivatives);
      }

      void integrate_node(const ShapeTable &table, const CellBlock &block, const unsigned n_fields,
                          const Lanes *shape, const Lanes *terms, const Lanes *derivatives,
                          Lanes *sums) const override
      {
        general.integrate_node(table, block, n_fields, shape, terms, derivatives, sums);
      }

      void scatter(const ShapeTable &table, const CellBlock &block, const Lanes *values,
                   const int *places, const unsigned n_columns, double *target) const override
      {
        general.scatter(table, block, values, places, n_columns, target);
      }

    private:
      const CellKernels &general;
    };

    template <unsigned dim, unsigned n = 3>
    const CellKernels *kernels_for(const std::size_t n_along, const CellKernels &general)
    {
      constexpr unsigned most = 5;
      if (n_along == n)
      {
        static const TensorKernels<dim, n> kernels(general);
        return &kernels;
      }
      if constexpr (n < most)
        return kernels_for<dim, n + 1>(n_along, general);
      return nullptr;
    }
  } // namespace

  const CellKernels *tensor_kernels(const ShapeTable &table, const CellKernels &general)
  {
    if (!table.factors || table.dim == 1)
      return nullptr;
    return (table.dim == 2 ? kernels_for<2> : kernels_for<3>)(table.factors->n, general);
  }
} // namespace Raspen::internal
