// What checkpoints of formats 1 and 2 told in other ways. All throw InputError.
#pragma once

#include <raspen/output/internal/checkpoint_format.h>

namespace Raspen::internal
{
  /// From the four words of deal.II 9.4's CellId for each cell, to those of an Adaptation.
  std::vector<unsigned> paths_from_cell_ids(const std::vector<unsigned> &words);

  /// A cell listed its parent's node in place of a hanging one. This gives it that node, with its
  /// position and its values.
  ///
  /// A cell's code is 0 if nothing hangs. Otherwise its lowest three bits say which child it is.
  /// The next three say, by their normals, which of the faces at its parent's corner hang, and the
  /// last three, by direction, which of the edges there do.
  void add_hanging_nodes(const std::vector<unsigned short> &codes, SolutionPiece &piece);
} // namespace Raspen::internal
