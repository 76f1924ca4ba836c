#pragma once

#include <raspen/base/input.h>
#include <raspen/base/internal/registry.h>
#include <raspen/fem/internal/form.h>
#include <raspen/fem/wall_node.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace Raspen
{
  class Model;
}

namespace Raspen::internal
{
  class Section;

  constexpr const char *default_model = "nonlinear diffusion";

  /// A model as the assembler and the simulation see it.
  class ModelForm : public Form
  {
  public:
    /// Its entries.
    virtual Section &section() = 0;

    /// For a model whose fields are the user's: takes their names before anything else is read.
    virtual void read_fields(const Input::Block & /*block*/) {}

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
    /// To be set before finish().
    bool is_axisymmetric = false;

    /// A formula for each field; the exact solution may be missing.
    std::vector<Expression> initial_value;
    std::vector<Expression> exact_solution;
  };

  /// Each makes a model for a dimension.
  Registry<std::function<std::shared_ptr<ModelForm>(unsigned dim)>> &models();

  class EntryBase;

  /// An entry with a formula for each of n components, or one for all.
  std::vector<Expression> by_component(const EntryBase &entry,
                                       const std::vector<Expression> &formulas, std::size_t n);
} // namespace Raspen::internal
