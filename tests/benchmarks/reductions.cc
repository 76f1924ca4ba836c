// Preloaded into a run, this counts its global reductions through MPI's profiling interface.
#include <mpi.h>

#include <atomic>
#include <cstdio>

namespace
{
  std::atomic<unsigned long> n_reductions = 0;
}

int MPI_Allreduce(const void *sendbuf, void *recvbuf, const int count, MPI_Datatype datatype,
                  MPI_Op op, MPI_Comm comm)
{
  int size = 0;
  PMPI_Comm_size(comm, &size);
  n_reductions += size > 1 ? 1 : 0;
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

int MPI_Finalize()
{
  std::printf("global reductions: %lu\n", n_reductions.load());
  return PMPI_Finalize();
}
