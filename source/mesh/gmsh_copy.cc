#include <raspen/base/errors.h>
#include <raspen/mesh/internal/gmsh_copy.h>
#include <raspen/mesh/internal/gmsh_periodic.h>

#include <unistd.h>

#include <cstring>
#include <fstream>
#include <sstream>

namespace Raspen::internal
{
  GmshCopy::GmshCopy(const std::filesystem::path &original, std::vector<std::string> &warnings)
  {
    std::ifstream stream(original, std::ios::binary);
    if (!stream)
      throw InputError(std::string("cannot read it: ") + std::strerror(errno));
    std::ostringstream bytes;
    bytes << stream.rdbuf();
    std::string text = bytes.str();
    text.erase(0, text.find_first_not_of("\xEF\xBB\xBF \t\r\n"));
    if (text.rfind("$Comments", 0) == 0)
      text.erase(0, text.find("$MeshFormat"));

    std::istringstream header(text.substr(0, 100));
    std::string mark;
    double version = 0;
    int is_binary = 0;
    if (!(header >> mark >> version >> is_binary) || mark != "$MeshFormat")
      throw InputError("it does not start with $MeshFormat, so it is no mesh in Gmsh's format "
                       "2 or 4; a script is never run, so mesh that with gmsh first");
    const std::size_t end = text.rfind("$EndElements");
    if (end == std::string::npos)
      throw InputError("it has no $EndElements, so it is cut short or has no cells");
    const GmshEncoding encoding = is_binary == 0 ? GmshEncoding::text : GmshEncoding::binary;
    try
    {
      links = read_periodic_section(text, version, encoding);
    }
    catch (const InputError &problem)
    {
      warnings.push_back(periodic_section_warning(problem.what()));
    }
    // Some programs write the names last. Data on the mesh is of no use here.
    const std::size_t names = text.find("$PhysicalNames", end);
    const std::string late_names =
      names == std::string::npos
        ? ""
        : text.substr(names, text.find("$EndPhysicalNames", names) - names) + "$EndPhysicalNames\n";
    text = text.substr(0, end) + "$EndElements\n" + late_names;
    if (version < 3)
      text = with_groups_for_entities(text, encoding, former_entities.emplace());

    std::string pattern = std::filesystem::temp_directory_path() / "raspen-XXXXXX";
    if (mkdtemp(pattern.data()) == nullptr)
      throw Error("cannot make a temporary directory: " + std::string(std::strerror(errno)));
    path = std::filesystem::path(pattern) / "mesh.msh";
    if (!(std::ofstream(path, std::ios::binary) << text).flush())
    {
      remove();
      throw Error("cannot write a temporary copy of the mesh");
    }
  }

  void GmshCopy::remove() const
  {
    std::error_code ignored;
    std::filesystem::remove_all(path.parent_path(), ignored);
  }
} // namespace Raspen::internal
