#pragma once

#include <raspen/base/internal/lanes.h>
#include <raspen/mesh/internal/reference_element.h>

#include <cstddef>
#include <utility>

namespace Raspen::internal
{
  /// `n_lanes` cells, and where their points lie in the rows of a batch.
  struct CellBlock
  {

    /// How many lanes hold a cell of their own; the rest repeat the last.
    unsigned n_cells;

    /// For a point: the inverse of the map's derivative by rows, then the ratio of measures.
    const Lanes *geometry;
    /// The distance from one point's geometry to the next; 0 if all have the same.
    unsigned geometry_stride;

    /// The length of a row of the batch.
    std::size_t row;
  };

  template <std::size_t... lane>
  Lanes gather(const double *u, const int *positions, std::index_sequence<lane...> /*lanes*/)
  {
    return Lanes{u[positions[lane]]...};
  }

  inline Lanes gather(const double *u, const int *positions)
  {
    return gather(u, positions, std::make_index_sequence<n_lanes>());
  }

  /// The hot loops of the assembler, between nodes and quadrature points. They are compiled for the
  /// common elements, and once for any other.
  class CellKernels
  {
  public:
    virtual ~CellKernels() = default;

    static const CellKernels &for_table(const ShapeTable &table);
    virtual bool factorizes_sums() const { return false; }

    /// From one field's nodal values to its slots at the points. Their positions in u run by shape
    /// function and lane.
    virtual void interpolate(const ShapeTable &table, const CellBlock &block, const int *positions,
                             const double *u, Lanes *state) const = 0;

    /// From one field's terms at the points to their integrals against each shape function.
    virtual void integrate(const ShapeTable &table, const CellBlock &block, const Lanes *terms,
                           Lanes *vector) const = 0;

    /// The cell matrix for one pair of fields, by columns. The derivatives of consecutive terms are
    /// `n_slots` rows apart. `work` has room for (dim + 1)^2 entries at each point.
    virtual void integrate_matrix(const ShapeTable &table, const ShapeTable &trial,
                                  const CellBlock &block, const Lanes *derivatives,
                                  unsigned n_slots, Lanes *work, Lanes *matrix) const = 0;

    /// Turns the derivatives for one pair of fields into those on the reference cell, in place.
    virtual void pull_back_derivatives(const ShapeTable &table, const CellBlock &block,
                                       unsigned n_slots, Lanes *derivatives) const = 0;

    /// Adds the integrals on the reference cell of some values times two slots of each shape
    /// function.
    virtual void add_diagonal(const ShapeTable &table, unsigned slot, unsigned other_slot,
                              const Lanes *values, Lanes *sums) const = 0;

    /// The integrals against one shape function, whose slots are given in rows of the table's
    /// points: the n fields' terms, and then their n x n derivatives along that function.
    virtual void integrate_node(const ShapeTable &table, const CellBlock &block, unsigned n_fields,
                                const Lanes *shape, const Lanes *terms, const Lanes *derivatives,
                                Lanes *sums) const = 0;

    /// Adds columns with a value for each shape function to their places, for the lanes with a
    /// cell.
    virtual void scatter(const ShapeTable &table, const CellBlock &block, const Lanes *values,
                         const int *places, unsigned n_columns, double *target) const = 0;
  };

  /// Those by sum factorisation, which leave the rest to `general`; null if there are none for the
  /// table.
  const CellKernels *tensor_kernels(const ShapeTable &table, const CellKernels &general);
} // namespace Raspen::internal
