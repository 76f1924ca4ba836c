// A Region's values at points and on cells, for what is reported.

#include <raspen/fem/internal/region_batch.h>

#include <algorithm>

namespace Raspen::internal
{
  void Region::integrate_cells(const double *u, const std::vector<Integrand> &integrands,
                               double *results) const
  {
    const bool needs_terms =
      std::any_of(integrands.begin(), integrands.end(), [](const Integrand &integrand) {
        return integrand.rows == Integrand::Rows::terms;
      });
    const std::size_t n_points = rule.n_points();
    const std::size_t per_cell = integrands.size() + 1;
    for (std::size_t first = 0; first < n_blocks(); first += blocks_per_batch)
    {
      const Batch batch =
        evaluate(first, u, needs_terms ? Needs::terms : Needs::state, Terms::of_form);
      for (std::size_t b = 0; b < batch.n_blocks; ++b)
      {
        const CellBlock block = block_at(first + b, batch.points.size / n_lanes);
        for (std::size_t k = 0; k < per_cell; ++k)
        {
          const Lanes *const row =
            k == 0 ? nullptr
                   : &(integrands[k - 1].rows == Integrand::Rows::terms
                         ? batch.scratch.terms
                         : batch.scratch.state)[integrands[k - 1].slot * block.row + b * n_points];
          Lanes sum{};
          for (std::size_t q = 0; q < n_points; ++q)
            sum += rule.weight(q) * block.geometry[q * geometry_stride + dim * dim] *
                   (k == 0 ? Lanes{} + 1 : row[q]);
          for (unsigned lane = 0; lane < block.n_cells; ++lane)
            results[((first + b) * n_lanes + lane) * per_cell + k] = sum[lane];
        }
      }
    }
  }

  void Region::visit(const double *u, const Needs needs,
                     const std::function<void(const PointValues &)> &visitor) const
  {

    for (std::size_t first = 0; first < n_blocks(); first += blocks_per_batch)
    {
      const Batch batch = evaluate(first, u, needs, Terms::of_form);
      for (std::size_t b = 0; b < batch.n_blocks; ++b)
      {
        const CellBlock block = block_at(first + b, 0);
        for (unsigned lane = 0; lane < block.n_cells; ++lane)
          for (unsigned q = 0; q < rule.n_points(); ++q)
            visitor({static_cast<unsigned>((first + b) * n_lanes + lane),
                     rule.weight(q) * block.geometry[q * geometry_stride + dim * dim][lane],
                     batch.points, (b * rule.n_points() + q) * n_lanes + lane, n_fields * (dim + 1),
                     q});
      }
    }
  }
} // namespace Raspen::internal
