#pragma once

#include <raspen/base/communicator.h>
#include <raspen/mesh/internal/geometry.h>
#include <raspen/output/internal/checkpoint_format.h>

#include <filesystem>
#include <functional>
#include <optional>

namespace Raspen::internal
{
  /// A checkpoint file that has been found sound. The ranks share the reading of its pieces, and
  /// all of them call the functions.
  class StoredCheckpoint : public Checkpoint
  {
  public:
    /// Throws an InputError that names the file.
    StoredCheckpoint(std::filesystem::path file, const Communicator &ranks);

    /// Shows a rank the pieces near a box, the nearest first, until `work` returns false. That must
    /// not communicate.
    void for_pieces_near(const BoundingBox &box,
                         const std::function<bool(const SolutionPiece &)> &work) const;

    /// Of its mesh.
    unsigned dim = 0;
    std::filesystem::path file;

  private:
    SolutionPiece read_piece(std::size_t k) const;

    Communicator ranks;
    std::vector<std::uint64_t> offsets;
    /// Each piece's, and a cell more.
    std::vector<BoundingBox> extents;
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

    /// Rank 0 writes its `checkpoint` and each rank its own pieces, and they wait until the disk
    /// has them. Throws Error, and the files are then as they were.
    void write(Checkpoint checkpoint, std::size_t n_own_pieces = 0,
               const std::function<SolutionPiece(std::size_t)> &piece = {});

  private:
    std::filesystem::path last;
    std::filesystem::path previous;
    Communicator ranks;
    bool last_is_damaged = false;
  };
} // namespace Raspen::internal
