#include <raspen/base/internal/threads.h>

#include <deal.II/base/multithread_info.h>

#ifdef RASPEN_WITH_TBB
#include <tbb/blocked_range.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>
#endif

#include <algorithm>
#include <atomic>
#include <optional>

namespace Raspen::internal
{
  namespace
  {
    thread_local bool inside_loop = false;

    /// Marks this thread as busy with a part of a parallel loop.
    struct LoopPart
    {
      LoopPart() { inside_loop = true; }
      ~LoopPart() { inside_loop = false; }
    };

    enum class Sharing
    {
      as_threads_fall_idle,
      fixed
    };

#ifdef RASPEN_WITH_TBB
    /// It holds our loops to deal.II's number of threads, also if deal.II does not use TBB.
    tbb::task_arena &arena()
    {
      thread_local std::optional<tbb::task_arena> kept;
      const int size = static_cast<int>(n_threads());
      return kept && kept->max_concurrency() == size ? *kept : kept.emplace(size);
    }
#endif

    template <typename Work>
    void loop(const std::size_t n, [[maybe_unused]] const std::size_t least_for_threads,
              [[maybe_unused]] const Sharing sharing, const Work &work)
    {
#ifdef RASPEN_WITH_TBB
      if (n >= least_for_threads && !inside_loop && n_threads() > 1)
      {
        const tbb::blocked_range<std::size_t> all(0, n);
        const auto run = [&work](const tbb::blocked_range<std::size_t> &range) {
          const LoopPart part;
          for (std::size_t i = range.begin(); i < range.end(); ++i)
            work(i);
        };
        arena().execute([&] {
          if (sharing == Sharing::fixed)
            tbb::parallel_for(all, run, tbb::static_partitioner());
          else
            tbb::parallel_for(all, run, tbb::auto_partitioner());
        });
        return;
      }
#endif
      for (std::size_t i = 0; i < n; ++i)
        work(i);
    }
  } // namespace

  unsigned n_threads()
  {

#ifdef RASPEN_WITH_TBB
    return dealii::MultithreadInfo::n_threads();
#else
    return 1;
#endif
  }

  bool inside_parallel_loop()
  {
    return inside_loop;
  }

  void parallel_for(const std::size_t n, const std::function<void(std::size_t)> &work)
  {
    loop(n, 2, Sharing::as_threads_fall_idle, work);
  }

  void for_pieces(const std::size_t length,
                  const std::function<void(std::size_t, std::size_t)> &work)
  {
    // Fewer pieces take less time than waking a thread.
    constexpr std::size_t least_pieces = 4;
    loop(n_pieces(length), least_pieces, Sharing::fixed, [&](const std::size_t piece) {
      work(piece * piece_length, std::min(length, (piece + 1) * piece_length));
    });
  }

  void parallel_in_order(const std::vector<std::size_t> &order,
                         const std::function<void(std::size_t)> &work)
  {
    std::atomic<std::size_t> next = 0;
    loop(std::min<std::size_t>(n_threads(), order.size()), 2, Sharing::fixed,
         [&](std::size_t /*thread*/) {
           for (std::size_t k = next++; k < order.size(); k = next++)
             work(order[k]);
         });
  }
} // namespace Raspen::internal
