#include <raspen/fem/internal/cell_kernels.h>

#include <array>
#include <utility>

// Gradients are taken on the reference cell, where a shape function's is one number for all lanes.
// Only the few numbers at a point are then transformed.

namespace Raspen::internal
{
  namespace
  {
    constexpr unsigned most_shapes = 9 * 9 * 9;

    template <std::size_t... lane>
    Lanes gather(const double *u, const unsigned *positions, std::index_sequence<lane...> /*lanes*/)
    {
      return Lanes{u[positions[lane]]...};
    }

    /// With 0 for the numbers of shape functions and points, they are read from the table.
    template <unsigned dim, unsigned fixed_shapes, unsigned fixed_points>
    class Kernels final : public CellKernels
    {
      static constexpr unsigned slots = dim + 1;
      using Slots = std::array<Lanes, slots>;
      using ByShape = std::array<Lanes, (fixed_shapes > 0 ? fixed_shapes : most_shapes)>;

      static std::size_t n_shapes(const ShapeTable &table)
      {
        return fixed_shapes > 0 ? fixed_shapes : table.n_shapes;
      }

      static std::size_t n_points(const ShapeTable &table)
      {
        return fixed_points > 0 ? fixed_points : table.n_points();
      }

      /// Turns what multiplies (value, gradient) into what multiplies (value, reference gradient).
      static Slots pull_back(const Slots &real, const Lanes *geometry)
      {
        Slots reference = {real[0]};
        for (unsigned e = 0; e < dim; ++e)
        {
          reference[1 + e] = geometry[e * dim] * real[1];
          for (unsigned d = 1; d < dim; ++d)
            reference[1 + e] += geometry[e * dim + d] * real[1 + d];
        }
        return reference;
      }

      static void add_tested(const std::size_t n, const double *shapes, const Slots &terms,
                             ByShape &sums)
      {
        for (std::size_t i = 0; i < n; ++i)
          for (unsigned k = 0; k < slots; ++k)
            sums[i] += shapes[i * slots + k] * terms[k];
      }

    public:
      void interpolate(const ShapeTable &table, const CellBlock &cells, const unsigned field,
                       const double *u, Lanes *__restrict state) const override
      {
        const CellBlock block = cells;
        const std::size_t n = n_shapes(table);
        const double *const shapes = table.shapes.data();
        ByShape nodal;
        for (std::size_t i = 0; i < n; ++i)
          nodal[i] = gather(u, block.unknowns + (field * n + i) * n_lanes,
                            std::make_index_sequence<n_lanes>());
        // Relative to the first node, a constant has no gradient, not even by round-off.
        for (std::size_t i = 1; i < n; ++i)
          nodal[i] -= nodal[0];

        for (std::size_t q = 0; q < n_points(table); ++q)
        {
          Slots reference = {nodal[0]};
          for (std::size_t i = 1; i < n; ++i)
            for (unsigned k = 0; k < slots; ++k)
              reference[k] += shapes[(q * n + i) * slots + k] * nodal[i];
          const Lanes *const geometry = block.geometry + q * block.geometry_stride;
          state[q] = reference[0];
          for (unsigned d = 0; d < dim; ++d)
          {
            Lanes derivative = geometry[d] * reference[1];
            for (unsigned e = 1; e < dim; ++e)
              derivative += geometry[e * dim + d] * reference[1 + e];
            state[(1 + d) * block.row + q] = derivative;
          }
        }
      }

      void integrate(const ShapeTable &table, const CellBlock &block, const Lanes *terms,
                     Lanes *__restrict vector) const override
      {
        const std::size_t n = n_shapes(table);
        ByShape sums;
        std::fill_n(sums.begin(), n, Lanes{});
        for (std::size_t q = 0; q < n_points(table); ++q)
        {
          const Lanes *const geometry = block.geometry + q * block.geometry_stride;
          const Lanes weight = table.weights[q] * geometry[dim * dim];
          Slots weighted;
          for (unsigned k = 0; k < slots; ++k)
            weighted[k] = weight * terms[k * block.row + q];
          add_tested(n, &table.shapes[q * n * slots], pull_back(weighted, geometry), sums);
        }
        for (std::size_t i = 0; i < n; ++i)
          vector[i] = sums[i];
      }

      void integrate_matrix(const ShapeTable &table, const CellBlock &block,
                            const Lanes *derivatives, const unsigned n_slots,
                            Lanes *__restrict work, Lanes *__restrict matrix) const override
      {
        const std::size_t n = n_shapes(table);
        for (std::size_t q = 0; q < n_points(table); ++q)
        {
          const Lanes *const geometry = block.geometry + q * block.geometry_stride;
          const Lanes weight = table.weights[q] * geometry[dim * dim];
          std::array<Slots, slots> by_trial_slot;
          for (unsigned k = 0; k < slots; ++k)
          {
            Slots of_term;
            for (unsigned l = 0; l < slots; ++l)
              of_term[l] = weight * derivatives[(k * n_slots + l) * block.row + q];
            of_term = pull_back(of_term, geometry);
            for (unsigned l = 0; l < slots; ++l)
              by_trial_slot[l][k] = of_term[l];
          }
          for (unsigned l = 0; l < slots; ++l)
          {
            const Slots both = pull_back(by_trial_slot[l], geometry);
            for (unsigned k = 0; k < slots; ++k)
              work[(q * slots + l) * slots + k] = both[k];
          }
        }

        for (std::size_t j = 0; j < n; ++j)
        {
          ByShape column;
          std::fill_n(column.begin(), n, Lanes{});
          for (std::size_t q = 0; q < n_points(table); ++q)
          {
            const double *const shapes = &table.shapes[q * n * slots];
            Slots terms;
            for (unsigned k = 0; k < slots; ++k)
            {
              terms[k] = shapes[j * slots] * work[q * slots * slots + k];
              for (unsigned l = 1; l < slots; ++l)
                terms[k] += shapes[j * slots + l] * work[(q * slots + l) * slots + k];
            }
            add_tested(n, shapes, terms, column);
          }
          for (std::size_t i = 0; i < n; ++i)
            matrix[j * n + i] = column[i];
        }
      }
    };

    struct Compiled
    {
      unsigned dim;
      unsigned n_shapes;
      unsigned n_points;
      const CellKernels *kernels;
    };

    template <unsigned dim, unsigned n_shapes = 0, unsigned n_points = 0>
    Compiled compiled()
    {
      static const Kernels<dim, n_shapes, n_points> kernels;
      return {dim, n_shapes, n_points, &kernels};
    }
  } // namespace

  const CellKernels &CellKernels::for_table(const ShapeTable &table)
  {
    static const std::array special = {
      compiled<1, 2, 2>(), compiled<2, 3, 3>(), compiled<2, 4, 4>(), compiled<2, 6, 6>(),
      compiled<2, 9, 9>(), compiled<3, 4, 4>(), compiled<3, 8, 8>()};
    static const std::array general = {compiled<1>(), compiled<2>(), compiled<3>()};
    for (const Compiled &candidate : special)
      if (candidate.dim == table.dim && candidate.n_shapes == table.n_shapes &&
          candidate.n_points == table.n_points())
        return *candidate.kernels;
    return *general[table.dim - 1].kernels;
  }
} // namespace Raspen::internal
