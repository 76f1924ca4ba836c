#include <raspen/fem/internal/cell_kernels.h>

#include <algorithm>
#include <array>
#include <utility>

// Gradients are taken on the reference cell, where a shape function's is one number for all lanes.
// Only the few numbers at a point are then transformed.

namespace Raspen::internal
{
  namespace
  {
    constexpr unsigned most_shapes = 9 * 9 * 9;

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

      /// Adds one point's terms, from slot `first` on, to the integrals against all shape
      /// functions. As those sum to 1, the last integral is replaced by that of the value's term,
      /// and follows in store_tested().
      template <unsigned first>
      static void add_tested(const std::size_t n, const double *shapes, const Slots &terms,
                             Lanes *__restrict sums)
      {
        for (std::size_t i = 0; i + 1 < n; ++i)
          for (unsigned k = first; k < slots; ++k)
            sums[i] += shapes[i * slots + k] * terms[k];
        if constexpr (first == 0)
          sums[n - 1] += terms[0];
      }

      static void store_tested(const std::size_t n, const Lanes *sums, Lanes *integrals)
      {
        Lanes last = sums[n - 1];
        for (std::size_t i = 0; i + 1 < n; ++i)
          last -= integrals[i] = sums[i];
        integrals[n - 1] = last;
      }

      template <unsigned first>
      static void integrate_terms(const ShapeTable &table, const ShapeTable &trial,
                                  const CellBlock &block, const Lanes *derivatives,
                                  const unsigned n_slots, Lanes *__restrict work,
                                  Lanes *__restrict matrix)
      {
        const std::size_t n = n_shapes(table);
        for (std::size_t q = 0; q < n_points(table); ++q)
        {
          const Lanes *const geometry = block.geometry + q * block.geometry_stride;
          const Lanes weight = table.weights[q] * geometry[dim * dim];
          std::array<Slots, slots> by_trial_slot{};
          for (unsigned k = first; k < slots; ++k)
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
            for (unsigned k = first; k < slots; ++k)
              work[(q * slots + l) * slots + k] = both[k];
          }
        }

        const std::size_t n_trial = trial.n_shapes;
        for (std::size_t j = 0; j < n_trial; ++j)
        {
          ByShape column;
          std::fill_n(column.begin(), n, Lanes{});
          const std::size_t end = n_points(table);
#pragma GCC unroll 4
          for (std::size_t q = 0; q < end; ++q)
          {
            const double *const shapes = &table.shapes[q * n * slots];
            const double *const of_trial = &trial.shapes[(q * n_trial + j) * slots];
            Slots terms{};
            for (unsigned k = first; k < slots; ++k)
            {
              terms[k] = of_trial[0] * work[q * slots * slots + k];
              for (unsigned l = 1; l < slots; ++l)
                terms[k] += of_trial[l] * work[(q * slots + l) * slots + k];
            }
            add_tested<first>(n, shapes, terms, column.data());
          }
          store_tested(n, column.data(), matrix + j * n);
        }
      }

    public:
      void interpolate(const ShapeTable &table, const CellBlock &cells, const int *positions,
                       const double *u, Lanes *__restrict state) const override
      {
        const CellBlock block = cells;
        const std::size_t n = n_shapes(table);
        const double *const shapes = table.shapes.data();
        ByShape nodal;
        for (std::size_t i = 0; i < n; ++i)
          nodal[i] = gather(u, positions + i * n_lanes);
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
        if (table.base_shape != 0)
          interpolate_on_face(table, positions, u, state);
      }

      /// The values alone. A penalty would magnify the round-off of a node off the face.
      static void interpolate_on_face(const ShapeTable &table, const int *positions,
                                      const double *u, Lanes *state)
      {
        const auto nodal = [&](const std::size_t i) { return gather(u, positions + i * n_lanes); };
        const Lanes base = nodal(table.base_shape);
        std::fill_n(state, table.n_points(), base);
        for (unsigned i = 0; i < table.n_shapes; ++i)
        {
          const Lanes difference = nodal(i) - base;
          for (unsigned q = 0; q < table.n_points(); ++q)
            state[q] += table.value(q, i) * difference;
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
          add_tested<0>(n, &table.shapes[q * n * slots], pull_back(weighted, geometry),
                        sums.data());
        }
        store_tested(n, sums.data(), vector);
      }

      void integrate_matrix(const ShapeTable &table, const ShapeTable &trial,
                            const CellBlock &block, const Lanes *derivatives,
                            const unsigned n_slots, Lanes *work, Lanes *matrix) const override
      {
        // A source that does not depend on the solution is common, and saves a third in 2D.
        using Bits = decltype(Lanes{} < 0);
        Bits varies{};
        for (unsigned l = 0; l < slots; ++l)
          for (std::size_t q = 0; q < n_points(table); ++q)
            varies |= derivatives[l * block.row + q] != 0;
        for (unsigned lane = 1; lane < n_lanes; ++lane)
          varies[0] |= varies[lane];
        if (varies[0] != 0)
          integrate_terms<0>(table, trial, block, derivatives, n_slots, work, matrix);
        else
          integrate_terms<1>(table, trial, block, derivatives, n_slots, work, matrix);
      }

      void pull_back_derivatives(const ShapeTable &table, const CellBlock &block,
                                 const unsigned n_slots, Lanes *derivatives) const override
      {
        for (std::size_t q = 0; q < n_points(table); ++q)
        {
          const Lanes *const geometry = block.geometry + q * block.geometry_stride;
          const auto at = [&](const unsigned k, const unsigned l) -> Lanes & {
            return derivatives[(k * n_slots + l) * block.row + q];
          };
          std::array<Slots, slots> by_trial_slot;
          for (unsigned k = 0; k < slots; ++k)
          {
            Slots of_term;
            for (unsigned l = 0; l < slots; ++l)
              of_term[l] = geometry[dim * dim] * at(k, l);
            of_term = pull_back(of_term, geometry);
            for (unsigned l = 0; l < slots; ++l)
              by_trial_slot[l][k] = of_term[l];
          }
          for (unsigned l = 0; l < slots; ++l)
          {
            const Slots both = pull_back(by_trial_slot[l], geometry);
            for (unsigned k = 0; k < slots; ++k)
              at(k, l) = both[k];
          }
        }
      }

      void add_diagonal(const ShapeTable &table, const unsigned slot, const unsigned other_slot,
                        const Lanes *values, Lanes *__restrict sums) const override
      {
        const std::size_t n = n_shapes(table);
        for (std::size_t q = 0; q < n_points(table); ++q)
        {
          const double *const shapes = &table.shapes[q * n * slots];
          const Lanes weighted = table.weights[q] * values[q];
          for (std::size_t i = 0; i < n; ++i)
            sums[i] += shapes[i * slots + slot] * shapes[i * slots + other_slot] * weighted;
        }
      }

      void integrate_node(const ShapeTable &table, const CellBlock &block, const unsigned n_fields,
                          const Lanes *shape, const Lanes *terms, const Lanes *derivatives,
                          Lanes *__restrict sums) const override
      {
        const std::size_t n = n_fields;
        std::fill_n(sums, n * (n + 1), Lanes{});
        for (std::size_t q = 0; q < n_points(table); ++q)
        {
          const Lanes weight =
            table.weights[q] * block.geometry[q * block.geometry_stride + dim * dim];
          Slots trial;
          Slots test;
          for (unsigned k = 0; k < slots; ++k)
          {
            trial[k] = shape[k * n_points(table) + q];
            test[k] = weight * trial[k];
          }
          for (std::size_t i = 0; i < n; ++i)
            for (unsigned k = 0; k < slots; ++k)
            {
              sums[i] += test[k] * terms[(i * slots + k) * block.row + q];
              for (std::size_t j = 0; j < n; ++j)
              {
                const Lanes *const by =
                  derivatives + ((i * slots + k) * n + j) * slots * block.row + q;
                Lanes change = by[0] * trial[0];
                for (unsigned l = 1; l < slots; ++l)
                  change += by[l * block.row] * trial[l];
                sums[(i + 1) * n + j] += test[k] * change;
              }
            }
        }
      }

      void scatter(const ShapeTable &table, const CellBlock &block, const Lanes *values,
                   const int *places, const unsigned n_columns,
                   double *__restrict target) const override
      {
        const std::size_t n = n_shapes(table) * n_lanes;
        const auto *from = reinterpret_cast<const double *>(values);
        const unsigned n_cells = block.n_cells;
        for (unsigned column = 0; column < n_columns; ++column, from += n, places += n)
        {
          // On an irregular mesh the places stream in from memory.
          for (std::size_t k = 0; k < n; k += 16)
            __builtin_prefetch(places + k + 512);
          if (n_cells == n_lanes)
#pragma GCC unroll 32
            for (std::size_t k = 0; k < n; ++k)
              target[places[k]] += from[k];
          else
            for (std::size_t k = 0; k < n; ++k)
              target[places[k]] += k % n_lanes < n_cells ? from[k] : 0;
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
      compiled<2, 9, 9>(), compiled<2, 4, 9>(), compiled<3, 4, 4>(), compiled<3, 8, 8>()};
    static const std::array general = {compiled<1>(), compiled<2>(), compiled<3>()};
    const CellKernels *plain = general[table.dim - 1].kernels;
    for (const Compiled &candidate : special)
      if (candidate.dim == table.dim && candidate.n_shapes == table.n_shapes &&
          candidate.n_points == table.n_points())
        plain = candidate.kernels;
    const CellKernels *const faster = tensor_kernels(table, *plain);
    return faster != nullptr ? *faster : *plain;
  }
} // namespace Raspen::internal
