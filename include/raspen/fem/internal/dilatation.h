#pragma once

#include <raspen/fem/internal/cell_kernels.h>

#include <vector>

namespace Raspen::internal
{
  /// The mean stress K div u of a solid, projected in each cell onto polynomials of a lower degree.
  /// This is Hughes' B-bar method, or a discontinuous pressure that is eliminated cell by cell. For
  /// elements of degree k, that degree is k - 1 on hypercubes and 0 on simplices.
  ///
  /// Its functions work on some rows of a batch, given at the block's first point.
  class Dilatation
  {
  public:
    Dilatation(const ReferenceElement &element, const Rule &rule);

    /// The first two come from the form. The polynomials follow, orthonormal under the weight 1/K.
    enum Row
    {
      moduli,
      inverse_radii,
      stress,
      first_mode
    };
    unsigned n_rows() const { return first_mode + monomials.size(); }

    /// Fills the other rows.
    void find_stress(const CellBlock &block, const Lanes *state, Lanes *rows) const;

    void add_terms(const CellBlock &block, const Lanes *rows, Lanes *terms) const;

    /// To the cell matrices of a pair of fields; see CellKernels::integrate_matrix().
    void add_matrix(const CellBlock &block, const Lanes *rows, unsigned test, unsigned trial,
                    Lanes *matrix) const;

  private:
    /// Adds those of this mean stress to one field's terms, whose rows are `row` apart.
    void add_field_terms(const Lanes *mean_stress, const Lanes *over_radius, unsigned field,
                         std::size_t row, Lanes *terms) const;

    const ReferenceElement &element;
    const Rule &rule;
    /// At the rule's points.
    std::vector<std::vector<double>> monomials;
  };
} // namespace Raspen::internal
