#include "expectations.h"

#include <raspen/algebra/internal/library_locks.h>
#include <raspen/algebra/internal/suitesparse.h>
#include <raspen/base/internal/cgroups.h>
#include <raspen/base/internal/signal_masks.h>
#include <raspen/base/internal/signals.h>
#include <raspen/output/internal/directory_lock.h>
#include <raspen/output/internal/files.h>
#include <raspen/simulation/simulation.h>

#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <functional>
#include <string>
#include <thread>
#include <vector>

namespace
{
  /// Stand in for the system calls while they are set. They return an error number, or 0.
  std::function<int(int)> instead_of_fsync;
  std::function<int(int)> instead_of_flock;

  int as_system_call(const int error)
  {
    errno = error;
    return error == 0 ? 0 : -1;
  }
} // namespace

// The library finds these before those of the C library.

extern "C" int fsync(int descriptor)
{
  return instead_of_fsync ? as_system_call(instead_of_fsync(descriptor))
                          : static_cast<int>(syscall(SYS_fsync, descriptor));
}

extern "C" int flock(int descriptor, int operation) noexcept
{
  return instead_of_flock ? as_system_call(instead_of_flock(descriptor))
                          : static_cast<int>(syscall(SYS_flock, descriptor, operation));
}

namespace
{
  using namespace Raspen;
  using namespace Raspen::internal;
  using Path = std::filesystem::path;

  class Process : public testing::Test
  {
  protected:
    Process()
    {
      std::string name = std::filesystem::temp_directory_path() / "raspen-test-XXXXXX";
      root = std::filesystem::canonical(mkdtemp(name.data()));
    }

    ~Process() override
    {
      instead_of_fsync = instead_of_flock = nullptr;
      std::filesystem::remove_all(root);
    }

    void put(const Path &file, const std::string &text) const
    {
      make_directory((root / file).parent_path());
      write_file(root / file, text);
    }

    Summary simulate() const
    {
      Input input;
      input.set("Boundary all/Dirichlet=x");
      input.set("Mesh/Cells=2");
      input.set("Output/Directory=" + root.string());
      return Simulation(input).run();
    }

    Path root;
  };

  TEST_F(Process, CgroupLimitsOfVersion2AreTheTightestAlongThePath)
  {
    EXPECT_EQ(cgroup_limits(root).bytes, HUGE_VAL);
    put("proc/self/cgroup", "0::/slurm/job:7/step\n");
    put("sys/fs/cgroup/slurm/memory.max", "9000\n");
    put("sys/fs/cgroup/slurm/job:7/memory.max", "4000\n");
    put("sys/fs/cgroup/slurm/job:7/cpu.max", "max 100000\n");
    put("sys/fs/cgroup/slurm/job:7/step/memory.max", "max\n");
    put("sys/fs/cgroup/slurm/other/memory.max", "1000\n");
    EXPECT_EQ(cgroup_limits(root).bytes, 4000);
    EXPECT_EQ(cgroup_limits(root).cores, HUGE_VAL);
    put("sys/fs/cgroup/slurm/job:7/step/cpu.max", "250000 100000\n");
    EXPECT_EQ(cgroup_limits(root).cores, 2.5);
  }

  TEST_F(Process, CgroupLimitsOfVersion1FollowEachController)
  {
    put("proc/self/cgroup", "5:cpuset:/other\n4:memory:/docker/abc\n3:cpu,cpuacct:/a/b\n0::/\n");
    // A container sees its own group at the top.
    put("sys/fs/cgroup/memory/memory.limit_in_bytes", "5000\n");
    for (const auto &[group, quota] : {std::pair("a", "300"), {"a/b", "-1"}, {"other", "100"}})
    {
      put(Path("sys/fs/cgroup/cpu") / group / "cpu.cfs_quota_us", quota);
      put(Path("sys/fs/cgroup/cpu") / group / "cpu.cfs_period_us", "100");
    }
    EXPECT_EQ(cgroup_limits(root).bytes, 5000);
    EXPECT_EQ(cgroup_limits(root).cores, 3);
  }

  TEST_F(Process, ACheckpointIsSyncedThenRenamedThenItsDirectorySynced)
  {
    std::vector<Path> synced;
    std::vector<bool> was_renamed;
    instead_of_fsync = [&](const int descriptor) {
      synced.push_back(
        std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(descriptor)));
      was_renamed.push_back(std::filesystem::exists(root / "checkpoint.raspen"));
      return 0;
    };
    simulate();
    EXPECT_EQ(synced, (std::vector<Path>{root / "checkpoint.raspen.part", root}));
    EXPECT_EQ(was_renamed, (std::vector<bool>{false, true}));

    instead_of_fsync = [](int) { return EIO; };
    EXPECT_TRUE(throws<Error>([&] { simulate(); }, "cannot write"));
  }

  TEST_F(Process, ASimulationHoldsItsDirectoryOnlyWhileItRuns)
  {
    EXPECT_TRUE(simulate().converged);
    EXPECT_TRUE(simulate().converged);
    const DirectoryLock lock(root, Communicator());
    EXPECT_TRUE(throws<InputError>([&] { simulate(); }, "in use"));
  }

  TEST_F(Process, AFileSystemWithoutLocksOrSyncsStopsNoRun)
  {
    const DirectoryLock lock(root, Communicator());
    instead_of_flock = [](int) { return ENOLCK; };
    instead_of_fsync = [](int) { return EINVAL; };
    EXPECT_TRUE(simulate().converged);
  }

  TEST_F(Process, ALockLeavesNoEmptyDirectoryOfItsOwn)
  {
    {
      const DirectoryLock lock(root / "a/b/", Communicator());
      EXPECT_TRUE(std::filesystem::is_directory(root / "a/b"));
    }
    EXPECT_TRUE(std::filesystem::is_empty(root));
  }

  TEST(Signals, AnInterruptionIsAgreedOnAsWhatItIs)
  {
    EXPECT_TRUE(throws<Interruption>(
      [] { Communicator().agree([] { throw Interruption("stopped"); }); }, "stopped"));
  }

  TEST(Signals, AnErrorOfMetisIsNoticedWhileItsSignalIsBlocked)
  {
    std::thread([] {
      const sigset_t blocked = signal_set({SIGTERM});
      pthread_sigmask(SIG_BLOCK, &blocked, nullptr);
      EXPECT_TRUE(throws<Error>([] { with_metis([] { std::raise(SIGTERM); }); }, "METIS"));
      EXPECT_NO_THROW(with_metis([] {}));
    }).join();
  }

  TEST(Cholesky, SolvesWithLongIndices)
  {
    // Five-point stencils with too many rows for 32 bits: a strip, and a square with dense blocks.
    constexpr unsigned n = 90'000;
    for (const unsigned width : {3U, 300U})
    {
      std::vector<std::vector<unsigned>> rows(n);
      for (unsigned i = 0; i < n; ++i)
        for (const unsigned j : {i - width, i - 1, i, i + 1, i + width})
          if (j < n)
            rows[i].push_back(j);
      SparseMatrix matrix{SparsityPattern(rows)};
      matrix.set_zero();
      Vector exact(n);
      for (unsigned i = 0; i < n; ++i)
      {
        exact[i] = std::sin(i);
        for (const unsigned j : rows[i])
          matrix.add(i, j, i == j ? 5 : -1);
      }
      Vector b(n);
      Vector x(n);
      matrix.apply(exact, b);

      const auto cholesky = make_cholesky(matrix);
      ASSERT_TRUE(cholesky && cholesky->factor(matrix.values()));
      cholesky->solve(b.data(), x.data());
      x.add(-1, exact);
      EXPECT_LT(x.max_norm(), 1e-12);
      EXPECT_EQ(independent_columns(matrix).size(), n);
    }
  }
} // namespace
