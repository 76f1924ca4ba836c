#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/internal/overlapping_rows.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    struct Position
    {
      GlobalIndex row = 0;
      GlobalIndex column = 0;
    };

    bool has_entry(const Halo &halo, const GlobalIndex index)
    {
      const unsigned position = halo.position(index);
      return position < halo.size() && halo.index(position) == index;
    }
  } // namespace

  OverlappingRows::OverlappingRows(const SparseMatrix &distributed)
  {
    const Halo &halo = *distributed.halo();
    const Communicator &ranks = halo.communicator();
    SparsityPattern pattern = distributed.pattern();
    const std::vector<GlobalIndex> offsets = ranks.offsets(halo.n_owned());
    std::map<unsigned, std::vector<GlobalIndex>> wanted;
    for (std::size_t ghost = halo.n_owned(); ghost < halo.size(); ++ghost)
      wanted[owner_of(halo.index(ghost), offsets)].push_back(halo.index(ghost));

    std::map<unsigned, std::vector<Position>> lent;
    for (const auto &[rank, indices] : ranks.exchange(wanted))
      for (const GlobalIndex index : indices)
      {
        const unsigned row = lent_rows[rank].emplace_back(halo.position(index));
        for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
          lent[rank].push_back({index, halo.index(pattern.columns[k])});
      }

    const std::map<unsigned, std::vector<Position>> borrowed = ranks.exchange(lent);
    std::vector<std::vector<unsigned>> ghost_rows(halo.size() - halo.n_owned());
    for (const auto &[rank, positions] : borrowed)
      for (const auto &[row, column] : positions)
        if (has_entry(halo, column))
          ghost_rows[halo.position(row) - halo.n_owned()].push_back(halo.position(column));
    for (std::vector<unsigned> &columns : ghost_rows)
    {
      std::sort(columns.begin(), columns.end());
      pattern.columns.insert(pattern.columns.end(), columns.begin(), columns.end());
      pattern.row_start.push_back(pattern.columns.size());
    }

    const unsigned sink = pattern.columns.size();
    for (const auto &[rank, positions] : borrowed)
      for (const auto &[row, column] : positions)
        places[rank].push_back(
          has_entry(halo, column) ? pattern.find(halo.position(row), halo.position(column)) : sink);
    square.emplace(std::move(pattern));
    update(distributed);
  }

  void OverlappingRows::update(const SparseMatrix &distributed)
  {
    const std::vector<unsigned> &starts = distributed.pattern().row_start;
    const double *const from = distributed.values();
    std::map<unsigned, std::vector<double>> lent;
    for (const auto &[rank, rows] : lent_rows)
      for (const unsigned row : rows)
        lent[rank].insert(lent[rank].end(), from + starts[row], from + starts[row + 1]);

    double *const to = square->edit_values();
    std::copy_n(from, starts.back(), to);
    for (const auto &[rank, values] : distributed.halo()->communicator().exchange(lent))
      for (std::size_t k = 0; k < values.size(); ++k)
        to[places[rank][k]] = values[k];
  }
} // namespace Raspen::internal
