#include <raspen/fem/internal/dilatation.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace Raspen::internal
{
  Dilatation::Dilatation(const ReferenceElement &element, const Rule &rule)
    : element(element), rule(rule)
  {
    const unsigned n = element.cell_type == CellType::simplex ? 1 : element.degrees[0];
    for (unsigned code = 0; code < std::pow(n, element.dim); ++code)
    {
      const std::array<unsigned, 3> powers = {code % n, code / n % n, code / n / n};
      if (powers[0] + powers[1] + powers[2] >= n)
        continue;
      std::vector<double> &values = monomials.emplace_back(rule.n_points(), 1.);
      for (unsigned q = 0; q < values.size(); ++q)
        for (unsigned d = 0; d < element.dim; ++d)
          values[q] *= std::pow(2 * element.point_of(rule, q)[d] - 1, powers[d]);
    }
  }

  void Dilatation::find_stress(const CellBlock &block, const Lanes *state, Lanes *rows) const
  {
    const unsigned dim = element.dim;
    const unsigned n_points = rule.n_points();
    const auto row = [&](const std::size_t k) { return rows + k * block.row; };
    const auto weight = [&](const unsigned q) {
      return rule.weight(q) * block.geometry[q * block.geometry_stride + dim * dim];
    };
    const auto product = [&](const Lanes *a, const Lanes *b) {
      Lanes sum{};
      for (unsigned q = 0; q < n_points; ++q)
        sum += weight(q) / row(moduli)[q] * a[q] * b[q];
      return sum;
    };
    const auto add = [&](const Lanes factor, const Lanes *from, Lanes *to) {
      for (unsigned q = 0; q < n_points; ++q)
        to[q] += factor * from[q];
    };

    std::fill_n(row(stress), n_points, Lanes{});
    for (std::size_t m = 0; m < monomials.size(); ++m)
    {
      Lanes *const mode = row(first_mode + m);
      for (unsigned q = 0; q < n_points; ++q)
        mode[q] = Lanes{} + monomials[m][q];
      for (std::size_t earlier = 0; earlier < m; ++earlier)
        add(-product(mode, row(first_mode + earlier)), row(first_mode + earlier), mode);
      Lanes length = product(mode, mode);
      for (unsigned lane = 0; lane < n_lanes; ++lane)
        length[lane] = std::sqrt(length[lane]);

      Lanes share{};
      for (unsigned q = 0; q < n_points; ++q)
      {
        mode[q] /= length;
        Lanes divergence = state[q] * row(inverse_radii)[q];
        for (unsigned d = 0; d < dim; ++d)
          divergence += state[(d * (dim + 1) + 1 + d) * block.row + q];
        share += weight(q) * mode[q] * divergence;
      }
      add(share, mode, row(stress));
    }
  }

  void Dilatation::add_field_terms(const Lanes *mean_stress, const Lanes *over_radius,
                                   const unsigned field, const std::size_t row, Lanes *terms) const
  {
    for (unsigned q = 0; q < rule.n_points(); ++q)
    {
      terms[(1 + field) * row + q] += mean_stress[q];
      if (field == 0)
        terms[q] += mean_stress[q] * over_radius[q];
    }
  }

  void Dilatation::add_terms(const CellBlock &block, const Lanes *rows, Lanes *terms) const
  {
    for (unsigned field = 0; field < element.dim; ++field)
      add_field_terms(rows + stress * block.row, rows + inverse_radii * block.row, field, block.row,
                      terms + field * (element.dim + 1) * block.row);
  }

  void Dilatation::add_matrix(const CellBlock &block, const Lanes *rows, const unsigned test,
                              const unsigned trial, Lanes *matrix) const
  {
    if (std::max(test, trial) >= element.dim)
      return;
    CellBlock alone = block;
    alone.row = rule.n_points();
    thread_local std::vector<Lanes> terms;
    thread_local std::vector<Lanes> of_test;
    thread_local std::vector<Lanes> of_trial;
    // Of a polynomial, times the divergence of each shape function.
    const auto integrate = [&](const std::size_t mode, const unsigned field,
                               std::vector<Lanes> &integrals) {
      const ShapeTable &shapes = element.shapes(rule, field);
      terms.assign((element.dim + 1) * alone.row, Lanes{});
      add_field_terms(rows + mode * block.row, rows + inverse_radii * block.row, field, alone.row,
                      terms.data());
      integrals.resize(shapes.n_shapes);
      CellKernels::for_table(shapes).integrate(shapes, alone, terms.data(), integrals.data());
    };
    for (std::size_t mode = first_mode; mode < n_rows(); ++mode)
    {
      integrate(mode, test, of_test);
      integrate(mode, trial, of_trial);
      for (std::size_t j = 0; j < of_trial.size(); ++j)
        for (std::size_t i = 0; i < of_test.size(); ++i)
          matrix[j * of_test.size() + i] += of_test[i] * of_trial[j];
    }
  }
} // namespace Raspen::internal
