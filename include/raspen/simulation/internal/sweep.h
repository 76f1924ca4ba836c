#pragma once

#include <raspen/output/internal/checkpoint_files.h>
#include <raspen/simulation/internal/command_line.h>
#include <raspen/simulation/program.h>

#include <vector>

namespace Raspen::internal
{
  /// The runs of a parameter sweep: the product of its axes.
  class ParameterSweep
  {
  public:
    ParameterSweep(Input base, std::vector<std::vector<SweptEntry>> axes);

    std::size_t n_runs() const { return count; }

    /// The input of a run, counted from 0. With no axes, there is one run and it has the base's.
    Input input(std::size_t run) const;

    /// Does the job for each run and keeps sweep.csv up to date. A run that fails keeps its row,
    /// and NumericalFailure is thrown after the last. All ranks call this.
    void run(const Job &job, bool resumes) const;

  private:
    struct Choice
    {
      const SweptEntry &entry;
      const std::string &value;
    };

    std::vector<Choice> choices(std::size_t run) const;

    /// The runs that the checkpoint holds. Throws InputError if they had other input.
    std::vector<Checkpoint::SweptRun> runs_done(CheckpointFiles &checkpoints) const;

    Input base;
    std::vector<std::vector<SweptEntry>> axes;
    std::size_t count = 1;
  };
} // namespace Raspen::internal
