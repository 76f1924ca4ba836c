// What a checkpoint holds, and its bytes. doc/checkpoints.md describes the format.

#pragma once

#include <raspen/mesh/internal/forest.h>
#include <raspen/output/summary.h>

#include <algorithm>
#include <istream>
#include <string>
#include <string_view>
#include <vector>

namespace Raspen::internal
{
  /// How far a run has come. Each kind of run uses its own members.
  struct Position
  {
    /// In time: those of the vectors, the newest first.
    std::vector<double> times;
    /// The same from Time/Start, with all their digits.
    std::vector<double> elapsed;
    unsigned jumps_in_a_row = 0;

    /// The next step in time or, if it has been halved, of a continuation.
    double step = 0;

    /// Along a continuation: the listed values that were reached, and that of the solution.
    std::vector<double> values_done;
    double value = 0;
    /// Whether the times in solution.pvd are places in that list, and not the values.
    bool counts_values = false;

    std::vector<Adaptation> adaptations;

    /// See Escalation.
    unsigned stage = 0;

    /// Along an arclength path: the constant's share of the tangent, and the size of the solution's
    /// changes, against which a step is measured.
    double slope = 0;
    double scale = 0;

    /// The vectors that follow the solutions: that tangent and the first solution or, on a mesh
    /// that is adapted in time, what each solution stores.
    unsigned n_further_vectors = 0;

    std::size_t n_vectors() const
    {
      return std::max<std::size_t>(1, times.size()) + n_further_vectors;
    }
  };

  /// A line of solution.pvd.
  struct ListedSolution
  {
    double time = 0;
    std::string file;
  };

  /// All of a checkpoint but the solution.
  struct Checkpoint
  {
    struct Setting
    {
      std::string name;
      std::string value;
    };

    /// A run that a sweep has done.
    struct SweptRun
    {
      std::string input;
      Summary summary;
    };

    /// The entries that differ from their defaults.
    std::vector<Setting> input;
    Summary summary;
    std::vector<ListedSolution> solutions;
    Position position;

    /// A sweep's checkpoint has only these, and no pieces. With neither, a run has only just begun.
    std::vector<SweptRun> runs;
    unsigned n_pieces = 0;

    /// That which it was read from. In format 1, the default Criterion was `residual`.
    unsigned format = 4;
  };

  /// Some of the cells that one rank owned, with the values at their nodes. See CellTable.
  struct SolutionPiece
  {
    /// The coordinates are left out and, unless there is a state, the quadrature.
    ElementChoice element;
    /// `dim` for each node, and for each of the cells' curved points.
    std::vector<double> coordinates;
    std::vector<double> curved_coordinates;
    std::vector<unsigned> cell_nodes;
    /// For each vector, by node and field. Constrained values are among them.
    std::vector<std::vector<double>> values;
    /// By cell, quadrature point and variable, if the model has any.
    std::vector<double> state = {};
  };

  /// A file is this, the checkpoint's block, and a block for each piece.
  std::string checkpoint_opening();

  /// A block is this and then its contents.
  std::string block_opening(std::string_view contents);

  std::string encode(const Checkpoint &checkpoint);
  std::string encode(const SolutionPiece &piece);

  // The rest throws an InputError that says what is wrong with the bytes.

  std::string read_block(std::istream &file);

  Checkpoint decode_checkpoint(std::string_view contents);
  SolutionPiece decode_piece(std::string_view contents, const Checkpoint &checkpoint);

  struct CheckpointIndex
  {
    std::string first_block;
    /// Where each piece's block starts.
    std::vector<std::uint64_t> offsets;
  };

  /// Reads and checks all of a file but the contents of its pieces.
  CheckpointIndex read_index(std::istream &file);
} // namespace Raspen::internal
