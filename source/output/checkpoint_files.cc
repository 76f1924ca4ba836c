#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/output/internal/checkpoint_files.h>
#include <raspen/output/internal/files.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>
#include <map>

namespace Raspen::internal
{
  namespace
  {
    void append_block(WholeFile &file, const std::string &contents)
    {
      file.append(block_opening(contents));
      file.append(contents);
    }

    /// Gives `work` the open file, and says which file it was if that finds damage.
    void with_file(const std::filesystem::path &file,
                   const std::function<void(std::istream &)> &work)
    {
      const std::string subject = "the checkpoint " + quote(file.string());
      std::error_code error;
      std::ifstream stream;
      if (std::filesystem::is_regular_file(file, error))
        stream.open(file, std::ios::binary);
      if (!stream.is_open())
        throw InputError(subject + " cannot be opened");
      try
      {
        work(stream);
      }
      catch (const InputError &damage)
      {
        throw InputError(subject + " cannot be used: " + damage.what());
      }
    }

    /// The upper corner of a box that reaches well beyond each cell, and the negative of the lower
    /// one.
    std::array<double, 6> reach_of(const SolutionPiece &piece)
    {
      const unsigned dim = piece.element.dim;
      const std::size_t n = ReferenceElement(piece.element).n_nodes();
      std::array<double, 6> reach;
      reach.fill(-HUGE_VAL);
      double longest = 0;
      for (std::size_t first = 0; first < piece.cell_nodes.size(); first += n)
        for (std::size_t k = first; k < first + n; ++k)
          for (unsigned d = 0; d < 3; ++d)
          {
            const auto along = [&](const std::size_t i) {
              return d < dim ? piece.coordinates[std::size_t(piece.cell_nodes[i]) * dim + d] : 0;
            };
            reach[d] = std::max(reach[d], along(k));
            reach[3 + d] = std::max(reach[3 + d], -along(k));
            longest = std::max(longest, std::abs(along(k) - along(first)));
          }
      for (double &x : reach)
        x += 4 * longest;
      return reach;
    }
  } // namespace

  StoredCheckpoint::StoredCheckpoint(std::filesystem::path name, const Communicator &ranks)
    : file(std::move(name)), ranks(ranks)
  {
    CheckpointIndex index;
    ranks.agree([&] {
      if (ranks.is_root())
        with_file(file, [&](std::istream &stream) { index = read_index(stream); });
    });
    ranks.broadcast(index.first_block);
    ranks.broadcast(index.offsets);
    static_cast<Checkpoint &>(*this) = decode_checkpoint(index.first_block);
    offsets = std::move(index.offsets);

    std::vector<double> reaches(6 * offsets.size(), -HUGE_VAL);
    ranks.agree([&] {
      for (std::size_t k = 0; k < offsets.size(); ++k)
        if (k * ranks.size() / offsets.size() == ranks.rank())
        {
          const SolutionPiece piece = read_piece(k);
          dim = piece.element.dim;
          std::copy_n(reach_of(piece).begin(), 6, &reaches[6 * k]);
        }
    });
    dim = static_cast<unsigned>(ranks.max(dim));
    ranks.max(reaches);
    for (const double *x = reaches.data(); x != reaches.data() + reaches.size(); x += 6)
      extents.push_back({{-x[3], -x[4], -x[5]}, {x[0], x[1], x[2]}});
  }

  SolutionPiece StoredCheckpoint::read_piece(const std::size_t k) const
  {
    SolutionPiece piece;
    with_file(file, [&](std::istream &stream) {
      piece =
        decode_piece(read_block(stream.seekg(static_cast<std::streamoff>(offsets[k]))), *this);
    });
    return piece;
  }

  void
  StoredCheckpoint::for_pieces_near(const BoundingBox &box,
                                    const std::function<bool(const SolutionPiece &)> &work) const
  {
    // By the share of each piece that lies in the box.
    std::multimap<double, std::size_t, std::greater<>> near;
    for (std::size_t k = 0; k < extents.size(); ++k)
    {
      double share = 1;
      for (unsigned d = 0; d < dim && share >= 0; ++d)
      {
        const double common =
          std::min(box.upper[d], extents[k].upper[d]) - std::max(box.lower[d], extents[k].lower[d]);
        share = common > 0 ? share * common / (extents[k].upper[d] - extents[k].lower[d]) : -1;
      }
      if (share >= 0)
        near.emplace(share, k);
    }
    ranks.agree([&] {
      for (const auto &[share, k] : near)
        if (!work(read_piece(k)))
          break;
    });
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
      write({});
  }

  void CheckpointFiles::write(Checkpoint checkpoint, const std::size_t n_own_pieces,
                              const std::function<SolutionPiece(std::size_t)> &piece)
  {
    checkpoint.n_pieces = ranks.count(n_own_pieces);
    std::optional<WholeFile> file;
    // The other ranks learn only afterwards where their blocks go.
    std::string waiting;
    ranks.agree([&] {
      if (ranks.is_root())
      {
        file.emplace(last, Durability::on_disk).append(checkpoint_opening());
        append_block(*file, encode(checkpoint));
      }
      for (std::size_t k = 0; k < n_own_pieces; ++k)
        if (const std::string contents = encode(piece(k)); file)
          append_block(*file, contents);
        else
          waiting.append(block_opening(contents)).append(contents);
      if (file)
        file->throw_failure();
    });
    const std::vector<GlobalIndex> starts = ranks.offsets(file ? file->size() : waiting.size());
    ranks.agree([&] {
      if (!waiting.empty())
        WholeFile::write_part(last, starts[ranks.rank()], waiting);
    });
    ranks.agree([&] {
      if (file)
        file->finish(last_is_damaged ? std::filesystem::path() : previous);
    });
    last_is_damaged = false;
  }
} // namespace Raspen::internal
