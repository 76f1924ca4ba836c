// A root on which a diffusivity is negative, or a solid is crushed, solves the equations, but not
// the problem.

#include <raspen/base/internal/text.h>
#include <raspen/fem/internal/definiteness.h>
#include <raspen/fem/internal/formula_form.h>
#include <raspen/fem/internal/global_system.h>
#include <raspen/fem/internal/kinematics.h>
#include <raspen/fem/internal/sampling.h>
#include <raspen/solvers/internal/fields.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    struct NegativePoint
    {
      /// Its place in the order of GlobalSystem::visit_points().
      std::size_t number;
      unsigned field;
      double diffusivity;
      Coordinates position;
      /// The largest that the point has in other states.
      double reference = 0;

      /// 0 if it has no positive reference.
      double severity() const { return reference > 0 ? -diffusivity / reference : 0; }
    };

    Diffusivity<double> diffusivity_at(const PointValues &at, const unsigned field,
                                       const unsigned dim)
    {
      const unsigned first = field * (dim + 1) + 1;
      return {dim, [&](const unsigned i, const unsigned j) {
                return at.derivative(first + i, first + j);
              }};
    }

    /// By bisection.
    double least_eigenvalue(const Diffusivity<double> &tensor)
    {
      double shift = 0;
      for (double step = tensor.size / 2; step > 1e-10 * tensor.size; step /= 2)
        shift += tensor.least_pivot(shift) > 0 ? step : -step;
      return shift;
    }

    /// That eigenvalue if it is positive beyond round-off, and otherwise 0.
    double positive_part(const Diffusivity<double> &tensor)
    {
      return tensor.least_pivot(1e-8 * tensor.size) > 0 ? least_eigenvalue(tensor) : 0;
    }

    std::vector<NegativePoint> negative_points(GlobalSystem &system, const Vector &u)
    {
      std::vector<NegativePoint> points;
      std::size_t number = 0;
      system.visit_points(u, [&](const PointValues &at, const PointPlace &place) {
        for (unsigned field = 0; field < system.n_fields(); ++field)
          if (const auto tensor = diffusivity_at(at, field, system.mesh_dimension());
              tensor.sign() < 0)
            points.push_back({number, field, least_eigenvalue(tensor),
                              position_of(system.mesh.cells, place.cell, place.rule, at.q)});
        ++number;
      });
      return points;
    }

    /// Gives the points that have no reference yet the largest of these constant states.
    void compare(GlobalSystem &system, const std::vector<ByField> &states,
                 std::vector<NegativePoint> &points)
    {
      const std::vector<NegativePoint> before = points;
      for (const ByField &state : states)
      {
        std::size_t number = 0;
        std::size_t k = 0;
        system.visit_points(
          constants_like(system.make_vector(), system.space.layout, state),
          [&](const PointValues &at, const PointPlace &) {
            for (; k < points.size() && points[k].number == number; ++k)
              if (before[k].reference == 0)
                points[k].reference = std::fmax(
                  points[k].reference,
                  positive_part(diffusivity_at(at, points[k].field, system.mesh_dimension())));
            ++number;
          });
      }
    }

    /// A bound moves single nodes, and may push them through their cells.
    std::optional<Objection> find_crushed_cells(const GlobalSystem &system, const Vector &u)
    {
      const ReferenceElement &element = system.mesh.element();
      const Expression volume =
        determinant(deformation_gradient(element.dim, element.is_axisymmetric));
      const std::vector<double> ratios = values_at_points(
        system, u, FormulaForm::of_values({volume}, system.n_fields(), element.dim));
      const double least =
        u.communicator().min(ratios.empty() ? 1 : *std::min_element(ratios.begin(), ratios.end()));
      if (least > 0)
        return std::nullopt;
      return Objection{"a cell is turned inside out, with det F = " + short_text(least, 3), true};
    }

    ByField times(const double factor, ByField values)
    {
      for (double &value : values)
        value *= factor;
      return values;
    }
  } // namespace

  std::optional<Objection> GlobalSystem::objection_to(const Vector &root)
  {
    const Communicator &ranks = mesh.communicator();
    if (std::optional<Objection> objection = limits && physics.model->has_finite_strain()
                                               ? find_crushed_cells(*this, root)
                                               : std::nullopt)
      return objection;
    if (!ranks.any(assembler->has_negative_diffusivity(space.ghosted(root))))
      return std::nullopt;

    // A front may undershoot a little, and an equation may be written with the other sign. So the
    // diffusivity is held against what it is at the fields' extremes or else, if it is negative
    // there too, far beyond them.
    std::vector<NegativePoint> points = negative_points(*this, root);
    const Extremes extremes = extremes_of(root, space.layout);
    const ByField sizes = max_norms(root, space.layout);
    compare(*this, {extremes.lowest, extremes.highest}, points);
    compare(*this, {times(0, sizes), times(-10, sizes), times(10, sizes)}, points);

    constexpr double round_off = 1e-8;
    constexpr double undershoot = 0.1;
    points.erase(std::remove_if(points.begin(), points.end(),
                                [](const NegativePoint &point) {
                                  return point.reference > 0 && point.severity() < round_off;
                                }),
                 points.end());
    const auto keep_worst = [&] {
      const auto worst = std::max_element(
        points.begin(), points.end(),
        [](const NegativePoint &a, const NegativePoint &b) { return a.severity() < b.severity(); });
      if (worst != points.end())
        points = {*worst};
    };
    keep_worst();
    points = ranks.gather(points);
    ranks.broadcast(points);
    keep_worst();
    if (points.empty())
      return std::nullopt;

    const NegativePoint &worst = points[0];
    return Objection{"the diffusivity of " + physics.model->fields[worst.field] + " is negative, " +
                       short_text(worst.diffusivity, 3) + " at " +
                       point_text(worst.position, mesh_dimension()),
                     worst.severity() > undershoot};
  }
} // namespace Raspen::internal
