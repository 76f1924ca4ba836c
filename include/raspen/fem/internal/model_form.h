#pragma once

#include <raspen/base/input.h>
#include <raspen/base/internal/registry.h>
#include <raspen/base/range.h>
#include <raspen/fem/internal/form.h>
#include <raspen/fem/wall_node.h>
#include <raspen/mesh/internal/reference_element.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace Raspen
{
  class Model;

  /// What the entry Pressure of a Boundary section does to a model's vector.
  enum class PressureLoad
  {
    refused,
    /// It acts on the mesh as it is.
    fixed,
    /// The vector is a displacement, and the pressure acts on the deformed surface.
    follower
  };
} // namespace Raspen

namespace Raspen::internal
{
  class EntryBase;
  class Section;

  constexpr const char *default_model = "nonlinear diffusion";

  struct NamedFormula
  {
    std::string name;
    TensorFormula formula;
  };

  /// What must hold of a model's entry at every quadrature point.
  struct Requirement
  {
    const EntryBase *entry;
    Expression value;
    Range range;
    /// What the value is, in a message.
    std::string subject = "it";
    /// If it is set, a value out of range gives only this warning.
    std::string warning = {};
  };

  /// A model as the assembler and the simulation see it.
  class ModelForm : public Form
  {
  public:
    /// Its entries.
    virtual Section &section() = 0;

    /// For a model whose fields are the user's: takes their names before anything else is read.
    virtual void read_fields(const Input::Block & /*block*/) {}

    /// Gives formulas its vectors and results, before its entries are read.
    virtual void add_names(Scope &scope);

    /// Call this once they are read. Throws InputError if the load is to be nodal and there is
    /// none.
    virtual void finish(bool has_nodal_load) = 0;

    /// The terms of a wall row at one point of a batch: one for each slot of the test function and,
    /// unless that is null, their derivatives by each slot of the state.
    virtual void evaluate_wall(const PointBatch & /*batch*/, std::size_t /*point*/,
                               const WallNode & /*node*/, double * /*terms*/,
                               double * /*derivatives*/) const
    {}

    /// The near-null space beyond the constants at a node, by mode and field.
    virtual std::vector<double> modes(const Coordinates & /*position*/,
                                      const double * /*values*/) const
    {
      return {};
    }

    /// The `n_state` numbers that a point of a batch keeps, if its solution is accepted.
    virtual void next_state(const PointBatch & /*batch*/, std::size_t /*point*/,
                            double * /*values*/) const
    {}

    /// For formulas that may use its results: those of the fields and the state alone.
    std::vector<Expression> resolved(const std::vector<Expression> &formulas) const;

    bool has_finite_strain() const { return pressure_load == PressureLoad::follower; }

    /// Takes the entries that all models have.
    void take_common_entries(const Model &model);

    /// Its own boundary conditions, which come before the user's.
    std::vector<Input::Block> boundaries;
    std::optional<unsigned> wall_field;
    /// If the first fields are the components of a vector, its name.
    std::string vector_name;
    std::vector<std::string> fields;
    std::string description;
    bool has_energy = false;
    bool has_hoop_terms = false;
    PressureLoad pressure_load = PressureLoad::refused;
    /// The last field, if that keeps the vector from changing any volume.
    std::optional<unsigned> pressure_field;
    bool is_saddle_point = false;
    bool takes_load_steps = false;
    bool can_be_stabilized = false;
    /// The default for a model without a pressure.
    unsigned usual_degree = 1;

    /// To be set before finish().
    ElementChoice element;
    bool wants_supg = false;

    /// Further terms in the cells, if any. In time they read what was stored at the points before;
    /// see supg_form().
    std::shared_ptr<const Form> stabilization;
    /// With those: what each field stores.
    std::shared_ptr<const Form> storage_values;

    /// What it writes to the solution files.
    std::vector<NamedFormula> results;
    unsigned n_state = 0;
    std::vector<Requirement> requirements;
    std::vector<std::string> warnings;

    /// A formula for each field; the exact solution may be missing.
    std::vector<Expression> initial_value;
    std::vector<Expression> exact_solution;

    /// What each field stores, if formulas say so.
    std::vector<Expression> storage_formulas;

  protected:
    /// Adds a result whose components are the next variables from Variable::first_state on. These
    /// are the state, unless `meanings` gives a formula for each.
    void declare_result(const std::string &name, unsigned rank);
    unsigned n_declared = 0;
    std::vector<Expression> meanings;

    /// For a model that has no Source.
    static void refuse_nodal_load(const Model &model, bool has_nodal_load);
  };

  [[noreturn]] void reject_dimension(unsigned wanted, unsigned nearest);

  /// Each makes a model for a dimension.
  Registry<std::function<std::shared_ptr<ModelForm>(unsigned dim)>> &models();

  /// An entry with a formula for each of n components, or one for all.
  std::vector<Expression> by_component(const EntryBase &entry,
                                       const std::vector<Expression> &formulas, std::size_t n);
} // namespace Raspen::internal
