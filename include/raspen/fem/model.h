#pragma once

#include <raspen/base/parameters.h>
#include <raspen/fem/dual.h>
#include <raspen/fem/internal/model_form.h>
#include <raspen/fem/model_base.h>

#include <array>
#include <string>
#include <vector>

// A model is a PDE at one point:
//
//   d/dt storage(u) - div flux(u, grad u) = source(u, grad u).
//
// It derives from ScalarModel or SystemModel, declares its parameters as members, writes flux() and
// source() as templates of the number type, and ends with RASPEN_REGISTER_MODEL. The Jacobian
// follows by automatic differentiation. Unless the model has a storage() of its own, each field
// stores itself. source/models/ and source/steps/step-1.cc show how.

/// Goes before a model's loops over fields or directions. The compiler treats several points at
/// once only if it has unrolled those.
#define RASPEN_UNROLL _Pragma("GCC unroll 16")

namespace Raspen
{
  using dealii::Tensor;

  /// A quadrature point.
  class ModelPoint
  {
  public:
    ModelPoint(const double *const *coefficients, const std::size_t point,
               const double cell_size = 0, const double *inverse_radii = nullptr,
               const double *const *state = nullptr, const double step = 0,
               const double *mean_stresses = nullptr)
      : coefficients(coefficients), point(point), cell_size(cell_size),
        inverse_radii(inverse_radii), state(state), step(step), mean_stresses(mean_stresses)
    {}

    /// On a coarser level of multigrid or grid sequencing, the mean side of a cell. On the
    /// problem's own mesh it is 0, so a model may stabilise the levels without changing the
    /// solution.
    double coarse_cell_size() const { return cell_size; }

    /// 1/x where x is a radius, and otherwise 0. Only a model with `has_hoop_terms` may ask.
    double inverse_radius() const { return inverse_radii[point]; }

    /// The length of the step, and 0 in a steady run.
    double time_step() const { return step; }

    /// What the assembler adds for a model with `has_mean_dilatation`. Only update_state() may ask.
    double mean_stress() const { return mean_stresses[point]; }

    double operator[](const StateVariable &variable) const { return state[variable.number][point]; }
    double operator()(const StateVariable &variable, const unsigned component) const
    {
      return state[variable.number + component][point];
    }

    double operator[](const Coefficient &coefficient) const
    {
      return coefficients[coefficient.number][point];
    }

    double operator()(const VectorCoefficient &vector, const unsigned component) const
    {
      return coefficients[vector.number + component][point];
    }

  private:
    const double *const *coefficients;
    std::size_t point;
    double cell_size;
    const double *inverse_radii;
    const double *const *state;
    double step;
    const double *mean_stresses;
  };

  /// The equation (flux, grad phi) = (source, phi) over the cells that touch a boundary node.
  template <int dim, typename Number>
  struct WallRow
  {
    Tensor<1, dim, Number> flux;
    Number source;
  };

  /// The solution of a scalar model at a point.
  template <int dim, typename Number>
  struct State : ModelPoint
  {
    Number value;
    Tensor<1, dim, Number> gradient;
  };

  /// The solution of a system at a point, by field.
  template <int dim, int n_fields, typename Number>
  struct SystemState : ModelPoint
  {
    std::array<Number, n_fields> value;
    std::array<Tensor<1, dim, Number>, n_fields> gradient;
  };

  /// A model for one field, u. It must add
  ///
  ///   template <typename Number> Tensor<1, dim, Number> flux(const State<dim, Number> &at) const;
  template <int dim>
  struct ScalarModel : Model
  {
    static constexpr int dimension = dim;
    static constexpr int n_fields = 1;

    template <typename Number>
    using At = State<dim, Number>;

    static std::vector<std::string> fields() { return {"u"}; }

    template <typename Number>
    Number source(const At<Number> & /*at*/) const
    {
      return 0.;
    }

    template <typename Number>
    Number storage(const At<Number> &at) const
    {
      return at.value;
    }
  };

  /// A model for n fields. It must add fields(), with their names, and a flux() that takes a
  /// SystemState and returns a std::array of n tensors.
  template <int dim, int n>
  struct SystemModel : Model
  {
    static constexpr int dimension = dim;
    static constexpr int n_fields = n;

    template <typename Number>
    using At = SystemState<dim, n, Number>;

    template <typename Number>
    std::array<Number, n> source(const At<Number> & /*at*/) const
    {
      return {};
    }

    template <typename Number>
    std::array<Number, n> storage(const At<Number> &at) const
    {
      return at.value;
    }
  };
} // namespace Raspen

#include <raspen/fem/internal/compiled_model.h>

/// Makes `Template<dim>` available as `set Name = name`. It goes in the template's own namespace.
#define RASPEN_REGISTER_MODEL(Template, name)                                                      \
  static const bool raspen_registered_##Template =                                                 \
    ::Raspen::internal::models().add(name, ::Raspen::internal::compile_model<Template>)
