#pragma once

#include <raspen/base/internal/types.h>
#include <raspen/fem/internal/model_form.h>
#include <raspen/mesh/internal/mesh.h>

#include <memory>
#include <set>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// A section Boundary <label>.
  struct BoundarySettings : Section
  {
    Entry<std::vector<std::string>> on{
      *this, "On", "all", Types::list(Types::text("a name or an id")),
      "The parts of the boundary, or all. A box's sides are left, right (x), bottom, top (y), back "
      "and front (z), with ids 0 to 5."};

    Entry<std::optional<Expression>> where{
      *this, "Where", "", Types::optional(Types::formula(Knows::position)),
      "A condition that narrows On. It is tested at the nodes for Dirichlet and at the faces' "
      "centres otherwise, after Map, and it forgives round-off."};

    Entry<std::vector<Expression>> dirichlet{*this, "Dirichlet", "",
                                             Types::components(Knows::position),
                                             "The values of the fields. Dirichlet wins over "
                                             "Neumann, and a later section over an earlier."};

    Entry<std::vector<Expression>> neumann{
      *this, "Neumann", "", Types::components(Knows::boundary_state),
      "The model's flux along the outward normal, such as a du/dn; a positive value flows in. With "
      "neither this nor Dirichlet, the section only measures the flux."};

    Entry<std::optional<Expression>> pressure{
      *this, "Pressure", "", Types::optional(Types::formula(Knows::boundary_state)),
      "It presses on a solid or a fluid, and adds to Neumann. Under a finite strain it follows the "
      "surface as that turns and stretches."};

    Entry<std::vector<std::string>> fields{
      *this, "Fields", "all", Types::list(Types::text("a field's name")),
      "The fields that the values are for, in their order; a vector's name stands for its "
      "components. A model's pressure is among all only if each field gets a value of its own."};

    /// Empty for a condition of the model's own.
    std::string label;
    /// Where the section starts.
    std::string origin;
  };

  enum class BoundaryKind
  {
    dirichlet,
    neumann,
    measurement
  };

  /// A Boundary section, resolved for a mesh and a model.
  class Boundary
  {
  public:
    /// Throws InputError.
    Boundary(const BoundarySettings &settings, const ModelForm &model, const Mesh &mesh);

    /// Whether the face is among those of `On`.
    bool is_on(const CellTable &table, unsigned cell, unsigned face) const;

    /// Whether `Where` holds at a point of a cell.
    bool holds_at(const Coordinates &point, unsigned material) const;

    /// Both, at the face's centre.
    bool selects(const CellTable &table, unsigned cell, unsigned face) const;

    bool concerns(const unsigned field) const { return fields.count(field) > 0; }

    /// Throws the error for a section that selects nothing.
    [[noreturn]] void reject_as_empty() const;

    std::string label;
    BoundaryKind kind = BoundaryKind::measurement;

    /// The numbers of its fields, in its order.
    std::vector<unsigned> listed;

    /// Whether its terms may fail to be the gradient of an energy.
    bool breaks_energy = false;
    bool has_follower_load = false;

    /// By field; those that the section does not concern are zero or null.
    Program dirichlet_values;
    std::vector<std::shared_ptr<const Form>> neumann_forms;

  private:
    void read_parts(const BoundarySettings &settings, const Mesh &mesh);

    std::string origin;
    std::set<unsigned> ids;
    std::set<unsigned> fields;
    std::optional<Program> where;
  };
} // namespace Raspen::internal
