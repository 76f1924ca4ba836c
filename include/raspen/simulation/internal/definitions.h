#pragma once

#include <raspen/base/internal/constants.h>
#include <raspen/base/internal/types.h>
#include <raspen/mesh/internal/mesh_file.h>

#include <deque>

namespace Raspen::internal
{
  /// The section Definitions, whose entries are the user's. It cannot be copied.
  class Definitions : public Section
  {
  public:
    /// Adds its names to the scope. Throws InputError.
    Definitions(const Input &input, Scope &scope);
    Definitions(const Definitions &) = delete;
    Definitions &operator=(const Definitions &) = delete;

  private:
    std::deque<Entry<std::string>> lines;
  };

  /// A section Material <name or id>.
  struct MaterialSettings : Section
  {
    Entry<std::string> constants{*this, "Constants", "", Types::text("name = value, ..."),
                                 "Other values for constants in the cells of this material. The "
                                 "constants that follow them change too."};

    std::string label;
    std::string origin;
  };

  /// Makes the constants that the materials change into formulas of `material`. Without names, a
  /// label must be an id. Throws InputError.
  void add_materials(const std::vector<MaterialSettings> &materials, const PartNames *names,
                     const Constants &constants, Scope &scope);
} // namespace Raspen::internal
