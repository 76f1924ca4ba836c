#include <raspen/algebra/internal/eigenproblem.h>
#include <raspen/solvers/coarse_space.h>
#include <raspen/solvers/internal/schwarz_settings.h>

#include <cmath>

// The GenEO coarse space (Spillane et al.), in the form A v = lambda D A D v, where A is a
// subdomain's Neumann matrix and D its partition of unity. Its functions are D v for the lowest
// lambda.

namespace Raspen::internal
{
  namespace
  {
    /// The symmetric part of a subdomain's Neumann matrix, scaled to a unit diagonal. Each unknown
    /// keeps its place; one without a diagonal entry, such as a pressure, is cut off from the rest.
    struct ScaledMatrix
    {
      explicit ScaledMatrix(SparseMatrix neumann)
        : matrix(std::move(neumann)), scales(matrix.pattern().n_rows())
      {
        const SparsityPattern &pattern = matrix.pattern();
        double *const values = matrix.edit_values();
        std::vector<double> signs(scales.size());
        for (unsigned row = 0; row < scales.size(); ++row)
        {
          const double diagonal = values[pattern.find(row, row)];
          scales[row] = std::isnormal(diagonal) ? 1 / std::sqrt(std::abs(diagonal)) : 0;
          signs[row] = diagonal < 0 ? -1 : 1;
        }
        for (unsigned row = 0; row < scales.size(); ++row)
          for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
            if (const unsigned column = pattern.columns[k]; column == row)
              values[k] = 1;
            else if (column > row)
            {
              double &mirror = values[pattern.find(column, row)];
              mirror = values[k] = (signs[row] * values[k] + signs[column] * mirror) / 2 *
                                   scales[row] * scales[column];
            }
      }

      SparseMatrix matrix;
      Vector scales;
    };

    std::vector<BasisValue> slowest_modes(const SubdomainView &subdomain, const unsigned n_fields,
                                          const double threshold)
    {
      const std::vector<SubdomainView::Unknown> &unknowns = subdomain.unknowns;
      const auto [a, scales] = ScaledMatrix(subdomain.neumann_matrix());
      const SparsityPattern &pattern = a.pattern();
      SparseMatrix b = a.copy();
      double *const weighted = b.edit_values();
      for (unsigned row = 0; row < pattern.n_rows(); ++row)
        for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
          weighted[k] *= unknowns[row].ramp * unknowns[pattern.columns[k]].ramp;

      // What has been cut off gets the constant of its field.
      const GlobalIndex first = GlobalIndex(subdomain.number) << 24U;
      std::vector<BasisValue> values;
      for (std::size_t k = 0; k < unknowns.size(); ++k)
        if (scales[k] == 0)
          values.push_back(
            {unknowns[k].index, first + unknowns[k].field, unknowns[k].ramp * unknowns[k].unit});

      GlobalIndex function = first + n_fields;
      for (Vector &mode : lowest_eigenvectors(a, b, threshold))
      {
        for (std::size_t k = 0; k < mode.size(); ++k)
          mode[k] *= unknowns[k].ramp * scales[k];
        const double size = mode.max_norm();
        for (std::size_t k = 0; k < mode.size(); ++k)
          if (mode[k] != 0)
            values.push_back({unknowns[k].index, function, mode[k] / size});
        ++function;
      }
      return values;
    }

    struct Geneo : CoarseSpace
    {
      CoarseBasis basis(const Subdomains &subdomains) const override
      {
        return {subdomains.collect([&](const SubdomainView &subdomain) {
          return slowest_modes(subdomain, subdomains.n_fields(),
                               subdomains.settings().geneo_threshold());
        })};
      }

      bool depends_on_state() const override { return true; }
    };

    RASPEN_REGISTER_COARSE_SPACE(Geneo, name_of(CoarseSpaceKind::geneo));
  } // namespace
} // namespace Raspen::internal
