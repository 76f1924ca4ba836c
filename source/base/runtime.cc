#include <raspen/base/communicator.h>
#include <raspen/base/runtime.h>

#include <deal.II/base/mpi.h>
#include <deal.II/base/multithread_info.h>

#ifdef __linux__
#include <sched.h>
#endif

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <string>

namespace Raspen
{
  namespace
  {
    /// Without a launcher, Open MPI spends a quarter of a second looking for networks and peers.
    void shorten_lone_start()
    {
      for (const char *launcher : {"OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID"})
        if (std::getenv(launcher) != nullptr)
          return;
      setenv("OMPI_MCA_pml", "ob1", 0);
      setenv("OMPI_MCA_btl", "self", 0);
      setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    }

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
      double quota = 0;
      double period = 0;
      if (std::ifstream("/sys/fs/cgroup/cpu.max") >> quota >> period && period > 0)
        of_node = std::min(of_node, static_cast<unsigned>(std::ceil(quota / period)));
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
    shorten_lone_start();
    libraries = std::make_unique<Libraries>();
    use_threads(n_threads);
  }

  Runtime::~Runtime() = default;

  void Runtime::use_threads(const unsigned n_threads)
  {
    dealii::MultithreadInfo::set_thread_limit(n_threads > 0 ? n_threads : share_of_cores());
  }
} // namespace Raspen
