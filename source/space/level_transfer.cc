#include <raspen/algebra/internal/amg.h>
#include <raspen/space/internal/level_transfer.h>

namespace Raspen::internal
{
  LevelTransfer::LevelTransfer(const SpaceSystem &fine, SpaceSystem &coarse)
    : fine_system(fine), coarse_system(coarse), up(coarse.space, fine.space),
      twins(coarse.make_vector())
  {
    Vector ones = fine.make_vector();
    ones.fill(1);
    up.inject(ones, twins);
    if (twins.communicator().any(std::find(twins.begin(), twins.end(), 0.) != twins.end()))
      down.emplace(fine.space, coarse.space);
    const std::optional<Vector> kinds = fine.row_kinds();
    has_row_kinds = kinds.has_value();
    if (!kinds)
      return;

    // A condition's row is scaled to its value at the node, so it is restricted by a mean
    // over its like. The other rows are integrals, and add up.
    fine_kinds = *kinds;
    const Vector own_kinds = *coarse.row_kinds();
    Vector buffer;
    coarse_kinds = up.halo->read(own_kinds, buffer);
    row_factors = own_kinds;
    sum_like_rows(ones, row_factors);
    for (std::size_t i = 0; i < own_kinds.size(); ++i)
      row_factors[i] = own_kinds[i] != 0 && row_factors[i] != 0 ? 1 / row_factors[i] : 1;
  }

  void LevelTransfer::sum_like_rows(const Vector &fine, Vector &coarse) const
  {
    up.apply_transposed(fine, coarse, [&](const std::size_t row, const std::size_t column) {
      return fine_kinds[row] == coarse_kinds[column];
    });
  }

  void LevelTransfer::restrict_state(const Vector &fine, Vector &coarse) const
  {
    coarse.resize_like(twins);
    if (down)
      return down->apply_to_state(fine, coarse);
    up.inject(fine, coarse);
    for (std::size_t i = 0; i < coarse.size(); ++i)
      coarse[i] /= twins[i];
  }

  void LevelTransfer::restrict_residual(const Vector &fine, Vector &coarse) const
  {
    coarse.resize_like(twins);
    if (!has_row_kinds)
      up.apply_transposed(fine, coarse, [](std::size_t, std::size_t) { return true; });
    else
    {
      sum_like_rows(fine, coarse);
      for (std::size_t i = 0; i < coarse.size(); ++i)
        coarse[i] *= row_factors[i];
    }
    coarse_system.space.clear_fixed_rows(coarse);
  }

  void LevelTransfer::restrict_bounds()
  {
    const std::optional<Bounds> &fine = fine_system.limits;
    if (!fine)
      return coarse_system.limits.reset();

    Bounds &coarse =
      coarse_system.limits ? *coarse_system.limits : coarse_system.limits.emplace(twins, twins);
    restrict_state(fine->lower, coarse.lower);
    restrict_state(fine->upper, coarse.upper);
    restrict_state(fine->sides, coarse.sides);
    for (std::size_t i = 0; i < twins.size(); ++i)
    {
      // Between the nodes of the finer mesh, infinities may have met.
      const bool is_bounded =
        !coarse_system.space.numbering.is_fixed[i] &&
        !(coarse.lower[i] > coarse.upper[i] && std::isfinite(coarse.lower[i] + coarse.upper[i]));
      coarse.lower[i] = is_bounded && std::isfinite(coarse.lower[i]) ? coarse.lower[i] : -HUGE_VAL;
      coarse.upper[i] = is_bounded && std::isfinite(coarse.upper[i]) ? coarse.upper[i] : HUGE_VAL;
      coarse.sides[i] = is_bounded ? std::round(coarse.sides[i]) : 0;
    }
    coarse.are_weights_due = true;
    coarse.holds_alone = fine->holds_alone;
    coarse.may_be_crossed = fine->may_be_crossed;
  }

  void LevelTransfer::prolong_correction(const Vector &coarse, Vector &fine) const
  {
    if (fine.size() != fine_system.space.n_owned() ||
        fine.communicator().size() != coarse.communicator().size())
      fine = fine_system.make_vector();
    up.apply(coarse, fine);
    fine_system.space.clear_fixed_rows(fine);
  }

  SparseMatrix LevelTransfer::project(const SparseMatrix &fine) const
  {
    Vector own_factors = has_row_kinds ? row_factors : twins;
    if (!has_row_kinds)
      own_factors.fill(1);
    coarse_system.space.clear_fixed_rows(own_factors);
    Vector buffer;
    const Vector &factors = up.halo->read(own_factors, buffer);

    const Space &space = fine_system.space;
    std::vector<BasisValue> restriction;
    std::vector<BasisValue> prolongation;
    for (std::size_t row = 0; row < space.n_owned(); ++row)
      up.for_row(row, [&](const unsigned column, const double weight) {
        if (space.numbering.is_fixed[row] || factors[column] == 0)
          return;
        const BasisValue entry = prolongation.emplace_back(
          BasisValue{space.halo->index(row), up.halo->index(column), weight});
        if (!has_row_kinds || fine_kinds[row] == coarse_kinds[column])
          restriction.push_back({entry.unknown, entry.function, weight * factors[column]});
      });
    return triple_product(restriction, fine, prolongation, twins.size());
  }

  void LevelTransfer::prolong_state(const Vector &coarse, Vector &fine) const
  {
    const std::vector<unsigned> &fixed = fine_system.space.fixed;
    std::vector<double> before(fixed.size());
    std::transform(fixed.begin(), fixed.end(), before.begin(),
                   [&](const unsigned i) { return fine[i]; });
    up.apply_to_state(coarse, fine);
    for (std::size_t k = 0; k < fixed.size(); ++k)
      fine[fixed[k]] = before[k];
  }
} // namespace Raspen::internal
