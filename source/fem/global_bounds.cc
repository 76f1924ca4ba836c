// The bounds of a GlobalSystem. Coarser levels get theirs from the finest.

#include <raspen/base/internal/text.h>
#include <raspen/fem/internal/global_system.h>
#include <raspen/mesh/internal/geometry.h>
#include <raspen/solvers/internal/fields.h>

#include <algorithm>

namespace Raspen::internal
{
  void GlobalSystem::find_bounded_values()
  {
    const CellPool &table = mesh.cells;
    for (unsigned section = 0; section < physics.bounds.size(); ++section)
    {
      const Bound &bound = physics.bounds[section];
      std::vector<bool> is_taken(space.n_owned(), false);
      bool selects_any = false;
      const auto take = [&](const unsigned cell, const unsigned i) {
        const unsigned node = table.nodes_of(cell)[i];
        if (!bound.place.holds_at(table.points[node], table.materials[cell]))
          return;
        selects_any = true;

        for (const unsigned field : bound.place.listed)
          if (const std::optional<unsigned> unknown = unknown_at(node, field))
            is_taken[*unknown] = true;
      };

      if (bound.is_on_domain)
        for (unsigned cell = 0; cell < table.n_cells(); ++cell)
          for (unsigned i = 0; i < table.element->n_nodes(); ++i)
            take(cell, i);
      else
        for (const auto &[cell, face] : boundary_faces(table, index_range(0, table.n_cells())))
          if (bound.place.is_on(table, cell, face))
            for (const unsigned i : table.element->faces[face].nodes)
              take(cell, i);

      if (!mesh.communicator().any(selects_any))
        throw InputError(bound.name() + " selects nothing: no node satisfies both On and Where");
      for (unsigned unknown = 0; unknown < is_taken.size(); ++unknown)
        if (is_taken[unknown])
          bounded_values.push_back({unknown, section});
    }
  }

  void GlobalSystem::update_bounds()
  {
    if (physics.bounds.empty())
      return;
    for (const Bound &bound : physics.bounds)
      prepare_nodes(bound.values);

    Vector lower = make_vector();
    Vector upper = make_vector();
    lower.fill(-HUGE_VAL);
    upper.fill(HUGE_VAL);
    for (BoundedValue &value : bounded_values)
    {
      const auto [node, field] = space.unknown(value.unknown);
      const std::vector<double> values = at_node(physics.bounds[value.section].values, node);
      value.lower = values[field];
      value.upper = values[n_fields() + field];
      lower[value.unknown] = std::max(lower[value.unknown], value.lower);
      upper[value.unknown] = std::min(upper[value.unknown], value.upper);
    }
    check_bounds(lower, upper);

    for (std::size_t i = 0; i < lower.size(); ++i)
      upper[i] = std::max(lower[i], upper[i]);
    for (const FixedValue &fixed : fixed_values)
      if (fixed.section != anchor)
      {
        lower[fixed.unknown] = -HUGE_VAL;
        upper[fixed.unknown] = HUGE_VAL;
      }
    limits.emplace(std::move(lower), std::move(upper)).holds_alone = is_held_by_bounds;
    limits->may_be_crossed = physics.model->takes_load_steps || physics.model->has_finite_strain();
  }

  void GlobalSystem::check_bounds(const Vector &lower, const Vector &upper) const
  {
    Vector prescribed = make_vector();
    impose_dirichlet_values(prescribed);
    std::vector<unsigned> dirichlet_section(prescribed.size(), anchor);
    for (const FixedValue &fixed : fixed_values)
      dirichlet_section[fixed.unknown] = fixed.section;

    // Values that are meant to meet may cross by round-off.
    Vector sizes = prescribed;
    for (std::size_t i = 0; i < sizes.size(); ++i)
      for (const double value : {lower[i], upper[i]})
        sizes[i] = std::max(std::abs(sizes[i]), std::isfinite(value) ? std::abs(value) : 0);
    const ByField largest = max_norms(sizes, space.layout);

    const auto check = [&](const BoundedValue &value) {
      const unsigned i = value.unknown;
      const unsigned field = space.unknown(i).field;
      const double slack = 1e-12 * largest[field];
      const auto reject = [&](const std::string &entry, const double given,
                              const std::string &problem) {
        throw InputError(physics.bounds[value.section].name() + "/" + entry + ": for " +
                         physics.model->fields[field] + " at " +
                         point_text(space.point_of(i), mesh_dimension()) +
                         (physics.is_transient ? " and t = " + short_text(physics.time) : "") +
                         " it is " + short_text(given) + ", " + problem);
      };
      const std::string no_bound = "which is no bound; narrow the section by Where";
      if (!(value.lower < HUGE_VAL))
        reject("Lower", value.lower, no_bound);
      if (!(value.upper > -HUGE_VAL))
        reject("Upper", value.upper, no_bound);
      if (value.lower > upper[i] + slack)
      {
        const auto other =
          std::find_if(bounded_values.begin(), bounded_values.end(), [&](const BoundedValue &v) {
            return v.unknown == i && v.upper == upper[i];
          });
        reject("Lower", value.lower,
               "and so it crosses Bound " + physics.bounds[other->section].label +
                 "/Upper, which is " + short_text(upper[i]));
      }
      if (dirichlet_section[i] == anchor)
        return;
      const bool is_below = prescribed[i] < value.lower - slack;
      if (is_below || prescribed[i] > value.upper + slack)
        reject(is_below ? "Lower" : "Upper", is_below ? value.lower : value.upper,
               "and so it crosses Boundary " + physics.boundaries[dirichlet_section[i]].label +
                 "/Dirichlet, which is " + short_text(prescribed[i]) +
                 "; change one of them, or narrow it by Where");
    };
    mesh.communicator().agree(
      [&] { std::for_each(bounded_values.begin(), bounded_values.end(), check); });
  }
} // namespace Raspen::internal
