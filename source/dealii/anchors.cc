#include <raspen/base/internal/text.h>
#include <raspen/dealii/internal/anchors.h>
#include <raspen/solvers/internal/fields.h>
#include <raspen/solvers/internal/free_constants.h>
#include <raspen/solvers/internal/round_off.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// While it lives, only these unknowns are fixed.
    class Release
    {
    public:
      Release(Space &space, const std::vector<unsigned> &prescribed)
        : space(space), fixed(space.fixed), is_fixed(space.numbering.is_fixed)
      {
        space.fix(prescribed);
      }
      Release(const Release &) = delete;
      Release &operator=(const Release &) = delete;
      ~Release()
      {
        space.fixed = std::move(fixed);
        space.numbering.is_fixed = std::move(is_fixed);
      }

    private:
      Space &space;
      std::vector<unsigned> fixed;
      std::vector<bool> is_fixed;
    };

    /// The field's unknown nearest to the middle of the mesh, on the rank that owns it.
    std::optional<unsigned> middle_unknown(const Space &space, const unsigned field)
    {
      // No two nodes are likely to be equally far from this point.
      constexpr Coordinates shares = {0.4812118, 0.4915291, 0.4747474};
      const BoundingBox &box = space.mesh.bounds;
      double least = HUGE_VAL;
      std::optional<unsigned> nearest;
      space.layout.for_each(field, space.n_owned(), [&](const std::size_t i) {
        double square = 0;
        for (unsigned d = 0; d < 3; ++d)
          square += std::pow(
            space.point_of(i)[d] - box.lower[d] - shares[d] * (box.upper[d] - box.lower[d]), 2);
        if (square < least && !space.layout.is_slope(i))
        {
          least = square;
          nearest = i;
        }
      });
      const Communicator &ranks = space.communicator();
      const bool is_nearest = least == -ranks.max(-least);
      return ranks.min(is_nearest ? ranks.rank() : ranks.size()) == ranks.rank() ? nearest
                                                                                 : std::nullopt;
    }
  } // namespace

  Anchors::Anchors(SpaceSystem &system, const std::vector<unsigned> &prescribed,
                   const Vector &start, const std::vector<bool> &is_bounded)
    : held(prescribed), system(&system), prescribed(&prescribed)
  {
    Space &space = system.space;
    std::vector<double> counts(space.n_fields(), 0.);
    for (const unsigned i : prescribed)
      counts[space.layout.field_of(i)] += 1;
    space.communicator().sum(counts);

    for (unsigned field = 0; field < counts.size(); ++field)
      if (counts[field] == 0)
        if (const Release release(space, prescribed); is_free_constant(system, field, start))
        {
          if (field < is_bounded.size() && is_bounded[field])
          {
            leaves_any_to_bounds = true;
            continue;
          }
          fields.push_back(field);
          if (const std::optional<unsigned> anchor = middle_unknown(space, field))
            held.push_back(*anchor);
        }
    std::sort(held.begin(), held.end());
    means = means_of(start, space.layout, fields);
  }

  Vector Anchors::all_rows(const Vector &u) const
  {
    const Release release(system->space, *prescribed);
    Vector rows = u;
    system->evaluate(u, rows);
    return rows;
  }

  SolveReport Anchors::solve(Vector &u, const std::function<SolveReport()> &solve_held,
                             const Vector &masses, std::string &warning) const
  {
    SolveReport report = solve_held();
    if (!report.converged)
      return report;

    // The data are what is left of the equations when each field is a constant.
    const Space &space = system->space;
    Vector flat =
      constants_like(u, space.layout, means_of(u, space.layout, index_range(0, space.n_fields())));
    for (std::size_t i = 0; i < u.size(); ++i)
      flat[i] = space.numbering.is_fixed[i] ? u[i] : space.layout.is_slope(i) ? 0 : flat[i];
    for (const unsigned field : fields)
      space.layout.for_each(field, u.size(), [&](const std::size_t i) { flat[i] = 0; });
    const ByField data = absolute_sums(all_rows(flat), space.layout);
    Vector terms = u;
    system->term_sizes(u, terms);
    const Vector rows = all_rows(u);

    constexpr double negligible = 1e-9;
    constexpr double slight = 1e-3;
    Vector load = space.make_vector();
    for (const unsigned field : fields)
    {
      const Vector ones = constant_of(u, space.layout, field);
      const double excess = ones.dot(rows);
      if (std::abs(excess) <=
          negligible * data[field] + RoundOff::when_stalled * epsilon * ones.dot(terms))
        continue;
      const std::string subject = "the component " + std::to_string(field) +
                                  " is fixed only up to a constant, but its sources and boundary "
                                  "values are not compatible: they add up to " +
                                  short_text(-excess, 3) + " instead of 0";
      if (!(std::abs(excess) <= slight * data[field]))
      {
        report.end(Ending::incompatible_data, subject);
        return report;
      }
      warning = subject + ". That is under 0.1% of them, and has been taken out evenly.";
      const double density = excess / ones.dot(masses);
      for (std::size_t i = 0; i < u.size(); ++i)
        load[i] += density * ones[i] * masses[i];
    }
    if (warning.empty())
      return report;

    space.clear_fixed_rows(load);
    const std::shared_ptr<void> at_exit(nullptr,
                                        [this](void *) { system->set_right_hand_side(nullptr); });
    system->set_right_hand_side(&load);
    continue_with(solve_held(), report);
    return report;
  }

  void Anchors::restore_means(Vector &u) const
  {
    const FieldLayout &layout = system->space.layout;
    const std::vector<double> now = means_of(u, layout, fields);
    for (std::size_t k = 0; k < fields.size(); ++k)
      u.add(means[k] - now[k], constant_of(u, layout, fields[k]));
  }
} // namespace Raspen::internal
