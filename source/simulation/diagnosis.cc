#include <raspen/fem/internal/kinematics.h>
#include <raspen/fem/internal/region.h>
#include <raspen/fem/internal/sampling.h>
#include <raspen/simulation/internal/diagnosis.h>
#include <raspen/solvers/internal/fields.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// The text of the lowest rank that has one.
    std::string first_of(std::string text, const Communicator &ranks)
    {
      const auto finder =
        static_cast<unsigned>(ranks.min(text.empty() ? ranks.size() : ranks.rank()));
      if (finder < ranks.size())
        ranks.broadcast(text, finder);
      return text;
    }

    std::string kind_of(const double value)
    {
      return std::isnan(value) ? "NaN" : "infinite";
    }

    void collect(const Expression &formula, std::vector<Expression> &all)
    {
      all.push_back(formula);
    }

    template <typename Item>
    void collect(const std::vector<Item> &items, std::vector<Expression> &all)
    {
      for (const Item &item : items)
        collect(item, all);
    }

    std::vector<Expression> formulas_of(const EntryBase &entry)
    {
      using List = std::vector<Expression>;
      List all;
      if (const auto *const one = dynamic_cast<const Entry<Expression> *>(&entry))
        collect((*one)(), all);
      else if (const auto *const list = dynamic_cast<const Entry<List> *>(&entry))
        collect((*list)(), all);
      else if (const auto *const tensors =
                 dynamic_cast<const Entry<std::vector<TensorFormula>> *>(&entry))
        for (const TensorFormula &tensor : (*tensors)())
          collect(tensor.components, all);
      return all;
    }

    /// A quadrature point at which a term, or a derivative of one, is not finite.
    class BadPoint
    {
    public:
      BadPoint(const Problem &problem, const PointValues &at, const PointPlace &place)
        : physics(problem.physics), dim(problem.mesh->element().dim),
          position(position_of(problem.mesh->cells, place.cell, place.rule, at.q)),
          variables(Variable::of_field(physics.n_fields(), 0), 0.)
      {
        std::copy(position.begin(), position.end(), &variables[Variable::x]);
        variables[Variable::time] = physics.time;
        variables[Variable::material] = problem.mesh->cells.materials[place.cell];
        variables[Variable::cell_size] = side_of(problem.mesh->cells, place.cell);
        for (unsigned slot = 0; slot < at.n_slots; ++slot)
          variables[Variable::of_slot(slot, dim)] = at.state(slot);
      }

      bool is_inverted() const
      {
        return physics.model->has_finite_strain() &&
               !is_finite(call("log", determinant(deformation_gradient(
                                        dim, physics.model->element.is_axisymmetric))));
      }

      /// The model's entry that is to blame, if any is.
      std::string entry_at_fault(const Section &model, const bool in_derivative) const
      {
        for (const EntryBase *entry : model.entries())
          if (entry->name != "Initial value" && entry->name != "Exact solution" &&
              ((entry->name != "Storage" && entry->name != "Capacity") ||
               physics.storage_weight != 0))
            for (const Expression &formula : formulas_of(*entry))
              if (!is_finite(formula) || (in_derivative && !has_finite_derivatives(formula)))
                return "Model/" + entry->name + " = " + entry->text;
        return "";
      }

      std::string text() const
      {
        std::vector<std::string> values;
        for (unsigned field = 0; field < physics.n_fields(); ++field)
          values.push_back(physics.model->fields[field] + " = " +
                           short_text(variables[Variable::of_field(field, 0)]));
        return point_text(position, dim) + ", where " + join(values);
      }

    private:
      bool is_finite(const Expression &formula) const
      {
        std::vector<const double *> rows;
        for (const double &value : variables)
          rows.push_back(&value);
        double result = 0;
        double *const out = &result;
        Program({formula}).run(rows.data(), &out, 1);
        return std::isfinite(result);
      }

      bool has_finite_derivatives(const Expression &formula) const
      {
        for (unsigned k = Variable::first_field; k < variables.size(); ++k)
          if (!is_finite(derivative(formula, k)))
            return false;
        return true;
      }

      const Physics &physics;
      unsigned dim;
      Coordinates position;
      std::vector<double> variables;
    };

    std::string find_bad_value(const Problem &problem, const Vector &u)
    {
      const GlobalSystem &system = *problem.system;
      const auto sentence = [&](const std::string &subject, const std::size_t i) {
        return subject + " is " + kind_of(u[i]) + " at " +
               point_text(system.space.point_of(i), problem.mesh->element().dim);
      };
      for (const auto &[unknown, section] : system.fixed_values)
        if (!std::isfinite(u[unknown]) && section != GlobalSystem::anchor)
          return sentence("Boundary " + problem.physics.boundaries[section].label + "/Dirichlet",
                          unknown);

      const Vector guess = system.interpolate(problem.physics.model->initial_value);
      for (std::size_t i = 0; i < u.size(); ++i)
        if (!std::isfinite(u[i]))
          return sentence(std::isfinite(guess[i])
                            ? "The field " +
                                problem.physics.model->fields[system.space.unknown(i).field]
                            : "Model/Initial value",
                          i);
      return "";
    }

    std::string find_bad_term(const Settings &settings, Problem &problem, const Vector &u,
                              const bool in_derivative)
    {
      const unsigned slots_of_field = problem.mesh->element().dim + 1;
      std::string found;
      problem.system->visit_points(u, [&](const PointValues &at, const PointPlace &place) {
        for (unsigned slot = 0; slot < at.n_slots && found.empty(); ++slot)
        {
          double value = at.term(slot);
          for (unsigned by = 0; in_derivative && by < at.n_slots; ++by)
            value += at.derivative(slot, by);
          if (std::isfinite(value))
            continue;

          const BadPoint point(problem, at, place);
          if (point.is_inverted())
          {
            found = "A cell is turned inside out at " + point.text();
            return;
          }
          std::string term =
            place.section
              ? "Boundary " + problem.physics.boundaries[*place.section].label + "/Neumann"
              : point.entry_at_fault(settings.model->section(), in_derivative);
          if (term.empty())
            term = (slot % slots_of_field == 0 ? "the source of " : "the flux of ") +
                   settings.model->fields[slot / slots_of_field];
          found = (in_derivative ? "The derivative of " : "The value of ") + term + " is " +
                  kind_of(value) + " at " + point.text();
        }
      });
      return found;
    }
    /// Those that no Dirichlet section holds anywhere.
    std::vector<unsigned> unheld_fields(const Physics &physics)
    {
      std::vector<unsigned> fields;
      for (unsigned field = 0; field < physics.n_fields(); ++field)
        if (field != physics.model->wall_field && field != physics.model->pressure_field &&
            std::none_of(
              physics.boundaries.begin(), physics.boundaries.end(), [&](const Boundary &boundary) {
                return boundary.kind == BoundaryKind::dirichlet && boundary.concerns(field);
              }))
          fields.push_back(field);
      return fields;
    }

    /// A sentence on a field that stores less as it rises, in or near its range; or else nothing.
    std::string find_falling_storage(const Problem &problem, const Vector &u)
    {
      constexpr unsigned n_samples = 100;
      const FieldLayout &layout = problem.system->space.layout;
      const auto [lowest, highest] = extremes_of(u, layout);
      for (unsigned field = 0; field < layout.n_fields(); ++field)
      {
        const double margin = 0.05 * (std::abs(lowest[field]) + std::abs(highest[field]));
        const double spacing = (highest[field] - lowest[field] + 2 * margin) / n_samples;
        Vector state = u;
        double last = 0;
        for (unsigned k = 0; k <= n_samples; ++k)
        {
          const double value = lowest[field] - margin + k * spacing;
          layout.for_each(field, u.size(), [&](const std::size_t i) { state[i] = value; });
          const Vector stored = problem.system->storage(state);
          double total = 0;
          layout.for_each(field, u.size(), [&](const std::size_t i) { total += stored[i]; });
          total = u.communicator().sum(total);
          const std::string &name = problem.physics.model->fields[field];
          if (k > 0 && total < last - 1e-10 * std::abs(last))
            return "Model/Storage falls as " + name + " rises, near " + name + " = " +
                   short_text(value - spacing, 3) +
                   ", and there the problem is ill-posed. Storage is what is stored, such as the "
                   "integral of a heat capacity, and not a capacity times the field. "
                   "Model/Capacity takes the capacity itself, which must not be negative.";
          last = total;
        }
      }
      return "";
    }
  } // namespace

  void locate_largest(const Problem &problem, const Vector &residual, Failure &failure)
  {
    const auto size_of = [](const double value) {
      return std::isnan(value) ? HUGE_VAL : std::abs(value);
    };
    const CellPool &cells = problem.mesh->cells;
    const double *const largest =
      std::max_element(residual.begin(), residual.end(),
                       [&](const double a, const double b) { return size_of(a) < size_of(b); });
    const double size = largest == residual.end() ? -1 : size_of(*largest);

    struct Place
    {
      double residual;
      Coordinates point;
      unsigned field;
      unsigned subdomain;
    };
    std::vector<Place> places;
    const Communicator &ranks = cells.communicator();
    if (size == ranks.max(size))
    {
      const auto unknown = static_cast<unsigned>(largest - residual.begin());
      const auto [node, field] = problem.system->space.unknown(unknown);
      const std::size_t cell = (std::find(cells.cell_nodes.begin(), cells.cell_nodes.end(), node) -
                                cells.cell_nodes.begin()) /
                               cells.element->n_nodes();
      const std::vector<unsigned> &subdomains = problem.level->decomposition.partition().of_cell;
      places.push_back(
        {*largest, cells.points[node], field, cell < subdomains.size() ? subdomains[cell] : 0});
    }
    places = ranks.gather(places);
    ranks.broadcast(places);

    const Place &place = places[0];
    failure.residual = std::abs(place.residual);
    failure.point.assign(place.point.begin(), place.point.begin() + cells.element->dim);
    failure.field = problem.physics.model->fields[place.field];
    failure.subdomain = place.subdomain;
  }

  std::string find_not_finite(const Settings &settings, Problem &problem, const Vector &u)
  {
    const Communicator &ranks = u.communicator();
    std::string found = first_of(find_bad_value(problem, u), ranks);
    for (const bool in_derivative : {false, true})
      if (found.empty())
        found = first_of(find_bad_term(settings, problem, u, in_derivative), ranks);
    return found;
  }

  std::vector<std::string> advice_on_method(const SolverInput &settings, const SolveReport &report)
  {
    std::vector<std::string> advice;
    const std::size_t n = report.history.size();
    const Entry<unsigned> &most = settings.method.settings->maximum_iterations;
    if (n == most() && (n == 0 || report.residual < (n > 1 ? report.history[n - 2].residual
                                                           : report.initial_residual)))
      advice.emplace_back("Try more Solver/Maximum iterations: the residual was still falling.");
    if (!settings.method.strategy)
      advice.emplace_back(
        "Try Solver/Method = auto, which turns to other solvers when one stalls.");
    return advice;
  }

  std::vector<std::string> advice_on_problem(const Settings &settings, const Problem &problem,
                                             const SolveReport &report, const Vector &last)
  {
    std::vector<std::string> advice = advice_on_method(settings, report);
    std::vector<std::string> unheld;
    for (const unsigned field : unheld_fields(problem.physics))
      unheld.push_back(settings.model->fields[field]);

    try
    {
      check_requirements(*problem.system, last, settings.model->requirements);
    }
    catch (const InputError &fault)
    {
      advice.push_back(std::string("On the last iterate, ") + fault.what() + ".");
    }
    if (report.ending == Ending::precision)
      advice.emplace_back(
        "The equations hardly determine the solution here. Contrasts or penalties may be too "
        "large, the root may be multiple, or there may be no solution.");
    if (const std::string falling = settings.time.end() ? find_falling_storage(problem, last) : "";
        !falling.empty())
      advice.insert(advice.begin(), falling);
    else if (settings.model->takes_load_steps)
      advice.emplace_back(
        std::string("The solid may collapse, buckle or turn a cell inside out under this load.") +
        (settings.time.end() || !settings.continuation.values().empty()
           ? ""
           : " Try a smaller one, or Continuation in a constant such as an angle, so that the load "
             "takes its true path."));
    else if (settings.time.end())
      advice.emplace_back(
        "Try a shorter Time/Step. If the values in solves.csv grow fast, the solution blows up.");
    else if (!unheld.empty() && problem.floating.modes.empty())
      advice.push_back("Try a Dirichlet value for " + join(unheld) +
                       ": with none, the domain may be floating.");
    else if (!settings.continuation.values().empty())
      advice.emplace_back(
        settings.continuation.method() == ContinuationMethod::arclength
          ? "Try Continuation/Until, to end the path sooner."
          : "Try Continuation/Values that end near the last one solved, as beyond it there may be "
            "no solution; or Continuation/Method = arclength.");
    else
      advice.emplace_back(
        "Try a closer Model/Initial value, or Continuation in a constant from an easy "
        "value. There may also be no solution.");
    return advice;
  }
} // namespace Raspen::internal
