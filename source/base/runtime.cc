#include <raspen/base/communicator.h>
#include <raspen/base/internal/cgroups.h>
#include <raspen/base/runtime.h>

#include <deal.II/base/exceptions.h>
#include <deal.II/base/mpi.h>
#include <deal.II/base/multithread_info.h>

#ifdef __linux__
#include <sched.h>
#endif

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <optional>
#include <string>

namespace Raspen
{
  namespace
  {
    /// Open MPI's settings while it starts a process that has no launcher.
    class LoneStart
    {
    public:
      LoneStart()
      {
        for (const char *launcher :
             {"OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID"})
          if (std::getenv(launcher) != nullptr)
            return;

        // It would spend a quarter of a second looking for networks and peers.
        setenv("OMPI_MCA_pml", "ob1", 0);
        setenv("OMPI_MCA_btl", "self", 0);
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);

        // All such processes of a user would share one scratch directory, and one that ends would
        // remove it under one that starts.
        std::error_code ignored;
        std::string name = std::filesystem::temp_directory_path(ignored) / "raspen-XXXXXX";
        if (std::getenv(scratch_variable) == nullptr && mkdtemp(name.data()) != nullptr)
          setenv(scratch_variable, scratch.emplace(name).c_str(), 1);
      }

      LoneStart(const LoneStart &) = delete;
      LoneStart &operator=(const LoneStart &) = delete;

      ~LoneStart()
      {
        if (!scratch)
          return;
        std::error_code ignored;
        std::filesystem::remove_all(*scratch, ignored);
        unsetenv(scratch_variable);
      }

    private:
      static constexpr const char *scratch_variable = "OMPI_MCA_orte_tmpdir_base";
      std::optional<std::string> scratch;
    };

    /// This rank's share of the cores that the ranks on its node may use.
    unsigned share_of_cores()
    {
      MPI_Comm node = MPI_COMM_NULL;
      MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
      const unsigned n_ranks = Communicator(node).size();
      unsigned own = dealii::MultithreadInfo::n_cores();
      unsigned of_node = own;
#ifdef __linux__
      cpu_set_t cores;
      CPU_ZERO(&cores);
      if (sched_getaffinity(0, sizeof(cores), &cores) == 0)
      {
        own = CPU_COUNT(&cores);
        MPI_Allreduce(MPI_IN_PLACE, &cores, sizeof(cores), MPI_BYTE, MPI_BOR, node);
        of_node = CPU_COUNT(&cores);
      }
      // A container may see many cores and be allowed the time of few.
      of_node = static_cast<unsigned>(
        std::min<double>(of_node, std::ceil(internal::cgroup_limits().cores)));
#endif
      MPI_Comm_free(&node);
      return std::max(1U, std::min(own, of_node / n_ranks));
    }
  } // namespace

  struct Runtime::Libraries
  {
    // PETSc, which deal.II starts too, would act on the real command line.
    std::string name = "raspen";
    std::array<char *, 2> arguments{name.data(), nullptr};
    int argc = 1;
    char **argv = arguments.data();
    dealii::Utilities::MPI::MPI_InitFinalize mpi{argc, argv, 1};
  };

  Runtime::Runtime(const unsigned n_threads)
  {
    // In its Debug library, deal.II would abort on a bad mesh file.
    dealii::deal_II_exceptions::disable_abort_on_exception();
    const LoneStart start;
    libraries = std::make_unique<Libraries>();
    use_threads(n_threads);
  }

  Runtime::~Runtime() = default;

  void Runtime::use_threads(const unsigned n_threads)
  {
    dealii::MultithreadInfo::set_thread_limit(n_threads > 0 ? n_threads : share_of_cores());
  }
} // namespace Raspen
