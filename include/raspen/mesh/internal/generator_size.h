#pragma once

#include <map>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// The numbers of each of a generator's arguments, by its name.
  using ArgumentValues = std::map<std::string, std::vector<double>>;

  /// About how many cells a generator makes. A few that do not depend on the arguments are left
  /// out.
  struct GeneratorSize
  {
    double cells = 1;
    /// With those that it removes again.
    double cells_on_the_way = 1;
  };

  /// From valid arguments, without running it.
  GeneratorSize size_of_generator(const std::string &name, const ArgumentValues &values,
                                  unsigned dim);
} // namespace Raspen::internal
