#include <raspen/base/errors.h>
#include <raspen/base/internal/installation.h>
#include <raspen/base/internal/text.h>

#include <deal.II/base/config.h>

#include <SuiteSparse_config.h>
#include <Trilinos_version.h>
#include <dlfcn.h>
#include <gmsh.h>
#include <metis.h>
#include <mpi.h>

#include <array>

namespace Raspen::internal
{
  std::string versions()
  {
    const auto dotted = [](const int major, const int minor, const int patch) {
      return std::to_string(major) + "." + std::to_string(minor) + "." + std::to_string(patch);
    };
    std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> mpi{};
    int length = 0;
    MPI_Get_library_version(mpi.data(), &length);
    const std::string of_mpi = mpi.data();
    return join(
      {std::string("raspen ") + RASPEN_VERSION, std::string("deal.II ") + DEAL_II_PACKAGE_VERSION,
       std::string("Trilinos ") + TRILINOS_VERSION_STRING,
       "p4est " + dotted(DEAL_II_P4EST_VERSION_MAJOR, DEAL_II_P4EST_VERSION_MINOR,
                         DEAL_II_P4EST_VERSION_SUBMINOR),
       "SuiteSparse " +
         dotted(SUITESPARSE_MAIN_VERSION, SUITESPARSE_SUB_VERSION, SUITESPARSE_SUBSUB_VERSION),
       "METIS " + dotted(METIS_VER_MAJOR, METIS_VER_MINOR, METIS_VER_SUBMINOR),
       std::string("Gmsh ") + GMSH_API_VERSION, of_mpi.substr(0, of_mpi.find_first_of(",\n")), ""},
      "\n");
  }

  std::filesystem::path find_example(const std::filesystem::path &file)
  {
    std::error_code ignored;
    Dl_info library{};
    if (std::filesystem::exists(file, ignored) ||
        dladdr(reinterpret_cast<void *>(&find_example), &library) == 0)
      return file;
    // Relative to the library, so that an installation may be moved.
    const std::filesystem::path example =
      std::filesystem::canonical(library.dli_fname, ignored).parent_path() /
      RASPEN_DATA_FROM_LIBRARY / file;
    return std::filesystem::is_regular_file(example, ignored) ? example.lexically_normal() : file;
  }

  void load_plugin(const std::string &path)
  {
    if (dlopen(std::filesystem::absolute(path).c_str(), RTLD_NOW | RTLD_GLOBAL) == nullptr)
      throw InputError("--plugin: " + std::string(dlerror()));
  }
} // namespace Raspen::internal
