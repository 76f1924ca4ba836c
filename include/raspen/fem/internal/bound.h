#pragma once

#include <raspen/fem/internal/boundary.h>

namespace Raspen::internal
{
  /// A section Bound <label>.
  struct BoundSettings : Section
  {
    Entry<std::vector<std::string>> fields{*this, "Fields", "all",
                                           Types::list(Types::text("a field's name")),
                                           "The fields that the bounds are for, in their order; a "
                                           "vector's name stands for its components."};
    Entry<std::vector<Expression>> lower{
      *this, "Lower", "", Types::components(Knows::position),
      "No value at a node goes below this. Where sections overlap, all their bounds hold."};
    Entry<std::vector<Expression>> upper{*this, "Upper", "", Types::components(Knows::position),
                                         "No value at a node goes above this."};
    Entry<std::vector<std::string>> on{
      *this, "On", "domain", Types::list(Types::text("domain, or a boundary's name or id")),
      "The whole domain, as for an obstacle; or parts of the boundary, as for contact and "
      "seepage. all is the whole boundary, and nothing inside."};
    Entry<std::optional<Expression>> where{
      *this, "Where", "", Types::optional(Types::formula(Knows::position)),
      "A condition that narrows On. It is tested at the nodes."};

    std::string label;
    std::string origin;
  };

  /// A Bound section, resolved for a mesh and a model.
  struct Bound
  {
    /// Throws InputError.
    Bound(const BoundSettings &settings, const ModelForm &model, const Mesh &mesh);

    /// Such as "a.prm:7: Bound floor", for messages.
    std::string name() const { return origin + ": Bound " + label; }

    std::string label;
    std::string origin;
    bool is_on_domain;

    /// Its fields, its faces and its Where.
    Boundary place;

    /// The lower bound of each field, and then the upper one of each.
    Program values;
  };
} // namespace Raspen::internal
