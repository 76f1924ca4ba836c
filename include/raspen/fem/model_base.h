#pragma once

#include <raspen/base/parameters.h>
#include <raspen/fem/internal/model_form.h>

#include <array>
#include <string>
#include <vector>

namespace Raspen
{
  /// What all models have. Its entries, and those of a derived model, make the section Model.
  class Model : public Parameters
  {
  public:
    /// A model may hide any of the following with its own.
    static constexpr const char *description = "";

    /// Whether the equations say that an energy is stationary. Line searches make use of that.
    static constexpr bool has_energy = false;
    /// The dimensions in which it exists.
    static constexpr int lowest_dimension = 1;
    static constexpr int highest_dimension = 3;
    /// If the first `dim` fields are the components of a vector, its name in ParaView.
    static constexpr const char *vector_name = "";
    /// Whether it adds the terms that a vector has in axisymmetry, by ModelPoint::inverse_radius().
    /// Without them, a model with a vector refuses such a mesh.
    static constexpr bool has_hoop_terms = false;

    /// The field whose equation at boundary nodes is replaced by the model's
    ///
    ///   template <typename Number> WallRow<dim, Number> wall_row(const At<Number> &, const
    ///   WallNode &) const;
    static constexpr int wall_field = -1;

    /// A Dirichlet condition that belongs to the model, in the words of a Boundary section.
    struct Condition
    {
      std::string on;
      std::string fields;
      std::string values;
    };
    std::vector<Condition> conditions() const { return {}; }

    /// Whether x is a radius. It is set before prepare().
    bool is_axisymmetric = false;

    /// Is called once the entries have their values.
    void prepare() {}

    /// Whether the parameters allow a cheaper formula. The loop over the points is compiled once
    /// for each answer, so a branch on this does not keep it from using vector instructions.
    bool is_special_case() const { return false; }

    /// What the Jacobian nearly annihilates besides each field's constants, at a node: by mode,
    /// then field.
    std::vector<double> near_null_space(const std::array<double, 3> & /*position*/,
                                        const double * /*values*/) const
    {
      return {};
    }

    internal::Entry<std::string> model_name{
      *this, "Name", internal::default_model, internal::Types::text("a model's name"),
      "The PDE. The chosen model's own entries stand in this section too."};

    internal::Entry<std::vector<internal::Expression>> initial_value{
      *this, "Initial value", "0",
      internal::Types::list(internal::Types::formula(internal::Knows::position), ';'),
      "The first guess, or the initial condition. One formula serves all fields."};

    internal::Entry<std::string> initial_solution{
      *this, "Initial solution", "", internal::Types::text("a path"),
      "Another run's checkpoint, or its output directory. The fields that it has by name start "
      "from its last solution, also on another mesh."};
    internal::Entry<std::vector<internal::Expression>> exact_solution{
      *this, "Exact solution", "",
      internal::Types::list(internal::Types::formula(internal::Knows::position), ';'),
      "If it is given, the errors are reported."};
  };
} // namespace Raspen
