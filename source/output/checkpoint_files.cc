#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/output/internal/checkpoint_files.h>
#include <raspen/output/internal/files.h>

#include <fstream>
#include <limits>

namespace Raspen::internal
{
  namespace
  {
    constexpr int piece_tag = 7001;

    std::string receive_piece(const unsigned sender, const Communicator &ranks)
    {
      MPI_Status status;
      MPI_Probe(static_cast<int>(sender), piece_tag, ranks.mpi(), &status);
      int size = 0;
      MPI_Get_count(&status, MPI_BYTE, &size);
      std::string bytes(size, '\0');
      MPI_Recv(bytes.data(), size, MPI_BYTE, status.MPI_SOURCE, piece_tag, ranks.mpi(),
               MPI_STATUS_IGNORE);
      return bytes;
    }

    void append_block(WholeFile &file, const std::string &contents)
    {
      file.append(block_opening(contents));
      file.append(contents);
    }
  } // namespace

  StoredCheckpoint::StoredCheckpoint(std::filesystem::path name, const Communicator &ranks)
    : file(std::move(name)), ranks(ranks)
  {
    std::string contents;
    ranks.agree([&] {
      if (!ranks.is_root())
        return;
      const std::string subject = "the checkpoint " + quote(file.string());
      std::error_code error;
      std::ifstream stream;
      if (std::filesystem::is_regular_file(file, error))
        stream.open(file, std::ios::binary);
      if (!stream.is_open())
        throw InputError(subject + " cannot be opened");
      try
      {
        contents = verify_checkpoint(stream);
      }
      catch (const InputError &damage)
      {
        throw InputError(subject + " cannot be used: " + damage.what());
      }
    });
    ranks.broadcast(contents);
    static_cast<Checkpoint &>(*this) = decode_checkpoint(contents);
  }

  void
  StoredCheckpoint::for_each_piece(const std::function<void(const SolutionPiece &)> &work) const
  {
    std::ifstream stream;
    for (unsigned k = 0; k < n_pieces; ++k)
    {
      std::string contents;
      ranks.agree([&] {
        if (ranks.is_root() && k == 0)
        {
          stream.open(file, std::ios::binary);
          read_opening(stream);
          read_block(stream);
        }
        if (ranks.is_root())
          contents = read_block(stream);
      });
      ranks.broadcast(contents);
      ranks.agree([&] { work(decode_piece(contents, *this)); });
    }
  }

  CheckpointFiles::CheckpointFiles(const std::filesystem::path &directory,
                                   const Communicator &ranks)
    : last(directory / "checkpoint.raspen"), previous(directory / "checkpoint-previous.raspen"),
      ranks(ranks)
  {}

  std::optional<StoredCheckpoint> CheckpointFiles::find(std::vector<std::string> &warnings,
                                                        const Age age)
  {
    std::vector<std::string> damages;
    for (const std::filesystem::path &file : {last, previous})
      try
      {
        std::error_code error;
        if (!ranks.any(ranks.is_root() && std::filesystem::exists(file, error)))
          continue;
        StoredCheckpoint found(file, ranks);
        const bool is_empty = found.n_pieces == 0 && found.runs.empty();
        if (is_empty && age == Age::any)
          continue;
        last_is_damaged = !damages.empty();
        if (last_is_damaged)
          warnings.push_back(damages[0] + "; the one before it is used, " + quote(file.string()));
        return is_empty ? std::nullopt : std::optional(std::move(found));
      }
      catch (const InputError &damage)
      {
        damages.emplace_back(damage.what());
      }
    if (damages.empty())
      return std::nullopt;
    throw InputError(join(damages, "\n") + "\nThere is no other to fall back on.");
  }

  void CheckpointFiles::retire()
  {
    const std::string empty = encode(Checkpoint());
    const std::uintmax_t empty_size =
      checkpoint_opening().size() + block_opening(empty).size() + empty.size();
    std::error_code error;
    if (ranks.any(
          ranks.is_root() &&
          (std::filesystem::exists(last, error) || std::filesystem::exists(previous, error)) &&
          std::filesystem::file_size(last, error) != empty_size))
      write({}, nullptr);
  }

  void CheckpointFiles::write(Checkpoint checkpoint, const SolutionPiece *piece)
  {
    checkpoint.n_pieces = piece != nullptr ? ranks.size() : 0;
    std::string own;
    ranks.agree([&] {
      if (piece != nullptr)
        own = encode(*piece);
      if (own.size() > std::numeric_limits<int>::max())
        throw Error("a rank's share of a checkpoint may have at most 2 GB; use more ranks");
    });

    std::optional<WholeFile> file;
    if (ranks.is_root())
    {
      file.emplace(last, Durability::on_disk).append(checkpoint_opening());
      append_block(*file, encode(checkpoint));
      if (piece != nullptr)
        append_block(*file, own);
      for (unsigned rank = 1; rank < checkpoint.n_pieces; ++rank)
        append_block(*file, receive_piece(rank, ranks));
    }
    else if (piece != nullptr)
      MPI_Ssend(own.data(), static_cast<int>(own.size()), MPI_BYTE, 0, piece_tag, ranks.mpi());

    ranks.agree([&] {
      if (file)
        file->finish(last_is_damaged ? std::filesystem::path() : previous);
    });
    last_is_damaged = false;
  }
} // namespace Raspen::internal
