#pragma once

#include <raspen/base/communicator.h>
#include <raspen/output/internal/checkpoint_format.h>

#include <filesystem>
#include <functional>
#include <optional>

namespace Raspen::internal
{
  /// A checkpoint file that has been found sound. Rank 0 alone reads it, but all ranks call the
  /// functions.
  class StoredCheckpoint : public Checkpoint
  {
  public:
    /// Throws an InputError that names the file.
    StoredCheckpoint(std::filesystem::path file, const Communicator &ranks);

    /// Shows all pieces to each rank, one at a time. `work` must not communicate.
    void for_each_piece(const std::function<void(const SolutionPiece &)> &work) const;

    std::filesystem::path file;

  private:
    Communicator ranks;
  };

  /// The last two checkpoints of an output directory. All ranks call the functions.
  class CheckpointFiles
  {
  public:
    CheckpointFiles(const std::filesystem::path &directory, const Communicator &ranks);

    /// Whether those that an earlier run has left count too.
    enum class Age
    {
      current,
      any
    };

    /// The newest that is sound, with a warning if that is not the last. Nothing if there is no
    /// file, and InputError if there are only damaged ones.
    std::optional<StoredCheckpoint> find(std::vector<std::string> &warnings,
                                         Age age = Age::current);

    /// For a run that starts anew: puts an empty checkpoint after any that are there, so that it is
    /// not resumed from those.
    void retire();

    /// Rank 0 writes its own `checkpoint` and, unless they are null, the pieces of all, and waits
    /// until the disk has them. Throws Error, and the files are then as they were.
    void write(Checkpoint checkpoint, const SolutionPiece *piece);

  private:
    std::filesystem::path last;
    std::filesystem::path previous;
    Communicator ranks;
    bool last_is_damaged = false;
  };
} // namespace Raspen::internal
