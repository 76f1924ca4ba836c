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

    /// The default of Discretization/Degree.
    static constexpr unsigned usual_degree = 1;
    static constexpr PressureLoad pressure_load = PressureLoad::refused;
    /// Whether it is a solid that `auto` should load in steps, once Newton's method falters.
    static constexpr bool takes_load_steps = false;
    /// Whether the range of a Coefficient is checked at every quadrature point, if it varies.
    static constexpr bool checks_ranges_everywhere = false;

    /// For a solid whose flux() and source() have the deviatoric stress alone. With its
    ///
    ///   double bulk_modulus(const ModelPoint &) const;
    ///
    /// the assembler adds the mean stress K div u, in such a way that the elements do not lock.
    static constexpr bool has_mean_dilatation = false;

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
      *this, "Initial value", "0", internal::Types::components(internal::Knows::position),
      "The first guess, or the initial condition. One formula serves all fields."};

    internal::Entry<std::string> initial_solution{
      *this, "Initial solution", "", internal::Types::text("a path"),
      "Another run's checkpoint, or its output directory. The fields that it has by name start "
      "from its last solution, also on another mesh."};
    internal::Entry<std::vector<internal::Expression>> exact_solution{
      *this, "Exact solution", "", internal::Types::components(internal::Knows::position),
      "If it is given, the errors are reported."};

    struct DeclaredState
    {
      std::string name;
      unsigned rank;
    };
    /// Its StateVariable members add themselves.
    std::vector<DeclaredState> declared_state;
  };

  /// ux, uy and, in 3D, uz.
  std::vector<std::string> vector_fields(unsigned dim);

  /// For near_null_space(): the rotations of a body that has the displacement u at x, unless u is
  /// null.
  std::vector<double> rotations(unsigned dim, std::array<double, 3> x, const double *u = nullptr);

  /// A number, a vector of 3 or a 3 x 3 tensor that each quadrature point keeps. It starts as zero.
  /// In a model, `at[variable]` and `at(variable, k)` are what the last accepted step has left,
  /// with a tensor's components by rows. Once a step is accepted, the model's
  ///
  ///   void update_state(const At<double> &at, NewState &next) const;
  ///
  /// changes it. It goes into the solution files and the checkpoints, and Field and Quantity
  /// sections know it by its name.
  class StateVariable
  {
  public:
    enum Rank
    {
      scalar,
      vector,
      tensor
    };

    StateVariable(Model &owner, const std::string &name, const Rank rank = scalar)
    {
      for (const Model::DeclaredState &earlier : owner.declared_state)
        number += std::array{1, 3, 9}[earlier.rank];
      owner.declared_state.push_back({name, rank});
    }

    /// The place of its first component in a point's state.
    unsigned number = 0;
  };

  /// The state of a quadrature point for the next step. It comes with the old values.
  class NewState
  {
  public:
    explicit NewState(double *values) : values(values) {}

    double &operator[](const StateVariable &variable) { return values[variable.number]; }
    double &operator()(const StateVariable &variable, const unsigned component)
    {
      return values[variable.number + component];
    }

  private:
    double *values;
  };
} // namespace Raspen
