#pragma once

#include <raspen/mesh/internal/gmsh_entities.h>
#include <raspen/mesh/internal/periodic_links.h>

namespace Raspen::internal
{
  /// Gmsh runs what is not a mesh as a script, and also a file of options that lies beside a
  /// mesh. So it gets only a copy that starts like a mesh, in a directory of its own.
  class GmshCopy
  {
  public:
    /// Gmsh must have been initialised. Throws InputError.
    GmshCopy(const std::filesystem::path &original, std::vector<std::string> &warnings);
    GmshCopy(const GmshCopy &) = delete;
    GmshCopy &operator=(const GmshCopy &) = delete;
    ~GmshCopy() { remove(); }

    std::filesystem::path path;
    std::vector<PeriodicLink> links;
    /// Set if the copy has other entities than the file.
    std::optional<GmshEntities> former_entities;

  private:
    void remove() const;
  };
} // namespace Raspen::internal
