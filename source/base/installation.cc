#include <raspen/base/errors.h>
#include <raspen/base/internal/installation.h>
#include <raspen/base/internal/text.h>

#include <deal.II/base/config.h>

#include <SuiteSparse_config.h>
#include <Trilinos_version.h>
#include <dlfcn.h>
#include <link.h>
#include <metis.h>
#include <mpi.h>

#ifdef RASPEN_WITH_GMSH
#include <gmsh.h>
#endif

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
#ifdef RASPEN_WITH_GMSH
    const std::string gmsh = "Gmsh " GMSH_API_VERSION;
#else
    const std::string gmsh = "without Gmsh";
#endif

    return join({std::string("raspen ") + RASPEN_VERSION,
                 std::string("deal.II ") + DEAL_II_PACKAGE_VERSION,
                 std::string("Trilinos ") + TRILINOS_VERSION_STRING,
                 "p4est " + dotted(DEAL_II_P4EST_VERSION_MAJOR, DEAL_II_P4EST_VERSION_MINOR,
                                   DEAL_II_P4EST_VERSION_SUBMINOR),
                 "SuiteSparse " + dotted(SUITESPARSE_MAIN_VERSION, SUITESPARSE_SUB_VERSION,
                                         SUITESPARSE_SUBSUB_VERSION),
                 "METIS " + dotted(METIS_VER_MAJOR, METIS_VER_MINOR, METIS_VER_SUBMINOR), gmsh,
                 of_mpi.substr(0, of_mpi.find_first_of(",\n")), ""},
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

  void check_for_one_dealii()
  {
    std::vector<std::string> loaded;
    dl_iterate_phdr(
      [](dl_phdr_info *library, std::size_t, void *names) {
        const std::string name = std::filesystem::path(library->dlpi_name).filename();
        if (lower_case(name).rfind("libdeal_ii.", 0) == 0 || name.rfind("libdeal.ii.", 0) == 0)
          static_cast<std::vector<std::string> *>(names)->push_back(name);
        return 0;
      },
      &loaded);
    if (loaded.size() > 1)
      throw InputError(
        "this process has loaded two of deal.II's libraries, which spoil each other's data: " +
        join(loaded) +
        ". raspen picks its own by CMAKE_BUILD_TYPE, so let that agree with "
        "deal_ii_setup_target(), and make a plugin a MODULE");
  }

  void load_plugin(const std::string &path)
  {
    if (dlopen(std::filesystem::absolute(path).c_str(), RTLD_NOW | RTLD_GLOBAL) == nullptr)
      throw InputError("--plugin: " + std::string(dlerror()));
    check_for_one_dealii();
  }
} // namespace Raspen::internal
