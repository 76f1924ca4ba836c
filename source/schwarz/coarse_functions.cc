#include <raspen/algebra/internal/eigenproblem.h>
#include <raspen/schwarz/internal/coarse_functions.h>
#include <raspen/solvers/internal/inspector.h>

#include <algorithm>
#include <atomic>

namespace Raspen::internal
{
  namespace
  {
    /// Whether a coefficient jumps inside any subdomain. At the state zero that is all that makes
    /// the diffusivity vary.
    bool coefficients_jump(const NonlinearSystem &system, const SubdomainSet &subdomains)
    {
      constexpr double least_contrast = 1e3;
      std::atomic<bool> jumps = false;
      subdomains.impose(system.make_vector());
      try
      {
        subdomains.for_each([&](const std::size_t i) {
          if (!jumps && subdomains[i].contrast() >= least_contrast)
            jumps = true;
        });
      }
      catch (const NumericalFailure &)
      {
        // The equations are not defined there.
        return false;
      }
      return subdomains.communicator().any(jumps);
    }

    CoarseSpaceKind automatic_space(NonlinearSystem &system, const SchwarzSettings &settings,
                                    const SubdomainSet &subdomains)
    {
      const bool suits_geneo = has_eigensolver() && system.mesh_dimension() > 1 &&
                               !settings.coarse_cells() &&
                               (system.n_fields() == 1 || system.has_energy());
      return suits_geneo && coefficients_jump(system, subdomains)
               ? CoarseSpaceKind::geneo
               : system.decomposition()->automatic_coarse_space(settings);
    }
  } // namespace

  std::unique_ptr<CoarseFunctions> CoarseFunctions::make(NonlinearSystem &system,
                                                         const SchwarzSettings &settings,
                                                         const SubdomainSet &subdomains)
  {
    Decomposition &decomposition = *system.decomposition();
    decomposition.coarse_level = {};
    const auto own = [](const CoarseSpaceKind kind) {
      return kind == CoarseSpaceKind::none
               ? Extension<CoarseSpace>()
               : Extension<CoarseSpace>::named(coarse_spaces(), name_of(kind), {});
    };
    const bool is_automatic = settings.asks_for(CoarseSpaceKind::automatic);
    const Extension<CoarseSpace> space =
      is_automatic ? own(automatic_space(system, settings, subdomains)) : settings.coarse_space();
    if (!space.pattern)
      return nullptr;

    auto coarse = std::make_unique<CoarseFunctions>(system, settings, subdomains, space);

    // That happens on strips between Dirichlet walls.
    if (coarse->is_empty() && space.name == name_of(CoarseSpaceKind::mesh) &&
        decomposition.n_subdomains() > 1)
    {
      if (!is_automatic)
        settings.coarse_space.reject("all hats of the coarse grid stand on Dirichlet nodes; set "
                                     "more Coarse cells, or set nicolaides");
      coarse = std::make_unique<CoarseFunctions>(system, settings, subdomains,
                                                 own(CoarseSpaceKind::nicolaides));
    }
    if (coarse->is_empty() && !space.pattern->depends_on_state())
    {
      decomposition.coarse_level = {};
      return nullptr;
    }
    system.prepare_linearization();
    return coarse;
  }

  CoarseFunctions::CoarseFunctions(NonlinearSystem &system, const SchwarzSettings &settings,
                                   const SubdomainSet &subdomains,
                                   const Extension<CoarseSpace> &space)
    : system(system), subdomains(subdomains), views(system, settings, subdomains), name(space.name),
      space(space.make())
  {
    system.decomposition()->coarse_level = {name, 0};
    if (!this->space->depends_on_state())
      build();
  }

  bool CoarseFunctions::update(const Vector &u, const Progress &progress)
  {
    bool is_new = false;
    if (space->depends_on_state() &&
        (!functions || (!progress.safeguards->is_retrying() && is_stale(*progress.krylov))))
    {
      subdomains.impose(u);
      views.has_iterate = true;
      try
      {
        build();
        is_new = true;
      }
      catch (const NumericalFailure &failure)
      {
        // The last basis, or none, gives the same solution.
        if (!progress.safeguards->permit(
              functions ? Safeguard::part_left_out : Safeguard::no_coarse_level,
              std::string("no coarse basis was found: ") + failure.what()))
          throw;
      }
    }
    if (functions && progress.inspector != nullptr &&
        progress.inspector->wants(Diagnostic::coarse_basis) && !std::exchange(is_shown, true))
      progress.inspector->coarse_basis(functions->entries());
    return is_new;
  }

  bool CoarseFunctions::is_stale(const KrylovRecord &last)
  {
    if (last.digits < 1)
      return false;
    best_rate = std::min(best_rate, last.steps / last.digits);
    lost_steps += last.steps - best_rate * last.digits;
    // About what the eigenproblems cost.
    constexpr double steps_for_a_basis = 40;
    return lost_steps > steps_for_a_basis;
  }

  void CoarseFunctions::build()
  {
    const CoarseBasis basis = space->basis(views);
    Vector ones = system.make_vector();
    const GlobalIndex n = ones.communicator().count(ones.size());
    ones.communicator().agree([&] {
      for (const auto &[unknown, function, value] : basis.values)
        if (unknown >= n || !std::isfinite(value))
          throw Error("the coarse space " + quote(name) +
                      " has a value that is not finite, or one beyond the unknowns");
    });
    const bool takes_modes = basis.is_partition_of_unity && !basis.has_linear_functions;
    functions.emplace(basis.values, ones,
                      takes_modes ? system.near_null_space(ones) : std::vector<Vector>(),
                      system.n_fields());
    functions->gather_limit = views.settings().coarse_gather_limit();
    system.decomposition()->coarse_level = {name, functions->size()};
    best_rate = HUGE_VAL;
    lost_steps = 0;
    is_shown = false;

    ones.fill(1);
    sums = functions->restricted(ones);
    for (unsigned i = 0; i < sums.size(); ++i)
      sums[i] = functions->is_mode(i) || !basis.is_partition_of_unity ? 0 : sums[i];

    own_lift = basis.lift;
    own_restriction.clear();
    const std::vector<GlobalIndex> &names = functions->function_names();
    for (const auto &[unknown, function, value] : basis.restriction)
      if (const auto found = std::lower_bound(names.begin(), names.end(), function);
          found != names.end() && *found == function)
        own_restriction.push_back(
          {static_cast<unsigned>(found - names.begin()), static_cast<unsigned>(unknown), value});
  }

  Vector CoarseFunctions::restrict_state(const Vector &u) const
  {
    Vector coarse = own_restriction.empty() ? functions->restricted(u) : functions->make_vector();
    for (const auto &[row, column, value] : own_restriction)
      coarse[row] += value * u[column];
    for (std::size_t i = 0; own_restriction.empty() && i < coarse.size(); ++i)
      coarse[i] = sums[i] != 0 ? coarse[i] / sums[i] : 0;
    return coarse;
  }

  Vector CoarseFunctions::lift(const Vector &u) const
  {
    if (own_lift.size() > 0)
      return own_lift;
    Vector ones = functions->make_vector();
    for (unsigned i = 0; i < ones.size(); ++i)
      ones[i] = sums[i] != 0 ? 1 : 0;
    Vector result = u;
    result.fill(1);
    functions->add(-1, ones, result);
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] *= u[i];
    return result;
  }

  void CoarseFunctions::precondition(const LinearOperator &coarse_inverse,
                                     const LinearOperator *fine_matrix, const SubdomainSet &fine,
                                     const std::vector<const LinearOperator *> &inverses,
                                     const Vector &r, Vector &result) const
  {
    Vector coarse_solution = functions->make_vector();
    coarse_inverse.apply(functions->restricted(r), coarse_solution);
    smooth.resize_like(r);
    smooth.fill(0);
    functions->add(1, coarse_solution, smooth);
    if (fine_matrix != nullptr)
    {
      rest.resize_like(r);
      fine_matrix->apply(smooth, rest);
      rest.assign(1, r, -1, rest);
    }
    fine.apply_inverses(inverses, fine_matrix != nullptr ? rest : r, result);
    result.add(1, smooth);
  }

  CoarseCorrectionKind coarse_correction_of(const SchwarzSettings &settings, const Sum sum)
  {
    if (settings.coarse_correction() != CoarseCorrectionKind::automatic)
      return settings.coarse_correction();
    return sum == Sum::plain ? CoarseCorrectionKind::additive : CoarseCorrectionKind::galerkin;
  }
} // namespace Raspen::internal
