#include <raspen/schwarz/internal/coarse_space.h>

#include <algorithm>

namespace Raspen::internal
{
  std::unique_ptr<CoarseSpace> CoarseSpace::make(NonlinearSystem &system,
                                                 const SchwarzSettings &settings,
                                                 const SubdomainSet &subdomains)
  {
    Decomposition &decomposition = *system.decomposition();
    decomposition.coarse_level = {};
    const bool is_automatic = settings.coarse_space() == CoarseSpaceKind::automatic;
    CoarseSpaceKind kind =
      is_automatic ? decomposition.automatic_coarse_space(settings) : settings.coarse_space();
    if (kind == CoarseSpaceKind::none)
      return nullptr;

    const auto build = [&] {
      return std::make_unique<CoarseSpace>(
        kind == CoarseSpaceKind::nicolaides
          ? CoarseBasis{subdomains.partition_of_unity(settings, system.field_layout()), {}, {}}
          : decomposition.coarse_basis(settings, kind),
        system);
    };
    std::unique_ptr<CoarseSpace> space = build();
    // That happens on strips between Dirichlet walls.
    if (space->functions.size() == 0 && kind == CoarseSpaceKind::mesh &&
        decomposition.n_subdomains() > 1)
    {
      if (!is_automatic)
        settings.coarse_space.reject("all hats of the coarse grid stand on Dirichlet nodes; set "
                                     "more Coarse cells, or set nicolaides");
      kind = CoarseSpaceKind::nicolaides;
      space = build();
    }
    if (space->functions.size() == 0)
      return nullptr;
    space->functions.gather_limit = settings.coarse_gather_limit();
    decomposition.coarse_level = {kind, space->functions.size()};
    system.prepare_linearization();
    return space;
  }

  CoarseSpace::CoarseSpace(const CoarseBasis &basis, const NonlinearSystem &fine)
    : functions(basis.values, fine.make_vector(),
                basis.has_linear_functions ? std::vector<Vector>()
                                           : fine.near_null_space(fine.make_vector()),
                fine.n_fields()),
      own_lift(basis.lift)
  {
    Vector ones = fine.make_vector();
    ones.fill(1);
    sums = functions.restricted(ones);
    for (unsigned i = 0; i < sums.size(); ++i)
      sums[i] = functions.is_mode(i) ? 0 : sums[i];
    const std::vector<GlobalIndex> &names = functions.function_names();
    for (const auto &[unknown, function, value] : basis.restriction)
      if (const auto found = std::lower_bound(names.begin(), names.end(), function);
          found != names.end() && *found == function)
        own_restriction.push_back(
          {static_cast<unsigned>(found - names.begin()), static_cast<unsigned>(unknown), value});
  }

  Vector CoarseSpace::restrict_state(const Vector &u) const
  {
    Vector coarse = own_restriction.empty() ? functions.restricted(u) : functions.make_vector();
    for (const auto &[row, column, value] : own_restriction)
      coarse[row] += value * u[column];
    for (std::size_t i = 0; own_restriction.empty() && i < coarse.size(); ++i)
      coarse[i] = sums[i] != 0 ? coarse[i] / sums[i] : 0;
    return coarse;
  }

  Vector CoarseSpace::lift(const Vector &u) const
  {
    if (own_lift.size() > 0)
      return own_lift;
    Vector ones = functions.make_vector();
    for (unsigned i = 0; i < ones.size(); ++i)
      ones[i] = functions.is_mode(i) ? 0 : 1;
    Vector result = u;
    result.fill(1);
    functions.add(-1, ones, result);
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] *= u[i];
    return result;
  }

  void CoarseSpace::precondition(const LinearOperator &coarse_inverse,
                                 const LinearOperator *fine_matrix, const SubdomainSet &subdomains,
                                 const std::vector<const LinearOperator *> &inverses,
                                 const Vector &r, Vector &result) const
  {
    Vector coarse_solution = functions.make_vector();
    coarse_inverse.apply(functions.restricted(r), coarse_solution);
    smooth.resize_like(r);
    smooth.fill(0);
    functions.add(1, coarse_solution, smooth);
    if (fine_matrix != nullptr)
    {
      rest.resize_like(r);
      fine_matrix->apply(smooth, rest);
      rest.assign(1, r, -1, rest);
    }
    subdomains.apply_inverses(inverses, fine_matrix != nullptr ? rest : r, result);
    result.add(1, smooth);
  }

  CoarseCorrectionKind coarse_correction_of(const SchwarzSettings &settings, const Sum sum)
  {
    if (settings.coarse_correction() != CoarseCorrectionKind::automatic)
      return settings.coarse_correction();
    return sum == Sum::plain ? CoarseCorrectionKind::additive : CoarseCorrectionKind::galerkin;
  }
} // namespace Raspen::internal
