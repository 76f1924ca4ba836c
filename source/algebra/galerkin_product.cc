// The products of a Prolongation with a matrix, and with itself.

#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/internal/prolongation.h>
#include <raspen/base/internal/threads.h>

#include <algorithm>
#include <array>
#include <set>
#include <unordered_map>
#include <utility>

namespace Raspen::internal
{
  void Prolongation::fetch_ghost_rows(const Halo &of_matrix) const
  {
    const std::vector<GlobalIndex> fine_offsets = ranks.offsets(n_owned);
    std::map<unsigned, std::vector<GlobalIndex>> questions;
    for (std::size_t position = n_owned; position < of_matrix.size(); ++position)
      questions[owner_of(of_matrix.index(position), fine_offsets)].push_back(
        of_matrix.index(position));

    std::map<unsigned, std::vector<BasisValue>> answers;
    for (const auto &[rank, indices] : ranks.exchange(questions))
      for (const GlobalIndex index : indices)
      {
        const auto [group, first] = rows[of_matrix.position(index)];
        for (std::size_t k = 0; k < groups[group].columns.size(); ++k)
          answers[rank].push_back({index, column_indices[groups[group].columns[k]],
                                   row_values[first + k / quad_size][k % quad_size]});
      }

    std::unordered_map<GlobalIndex, unsigned> places;
    for (unsigned k = 0; k < column_indices.size(); ++k)
      places[column_indices[k]] = k;
    std::vector<MatrixEntry> entries;
    for (const auto &[rank, list] : ranks.exchange(answers))
      for (const auto &[index, column, value] : list)
      {
        const auto [place, is_new] = places.emplace(column, column_indices.size());
        if (is_new)
          column_indices.push_back(column);
        entries.push_back(
          {static_cast<unsigned>(of_matrix.position(index) - n_owned), place->second, value});
      }
    append_rows(of_matrix.size() - n_owned, entries);
  }

  std::vector<double> Prolongation::multiply(const SparseMatrix *matrix, const unsigned group,
                                             const std::vector<unsigned> &reached) const
  {
    struct Slot
    {
      unsigned first;
      unsigned width;
    };
    thread_local std::vector<Slot> of_thread;
    of_thread.resize(std::max(of_thread.size(), groups.size()));
    Slot *const slots = of_thread.data();
    unsigned length = 0;
    for (const unsigned other : reached)
    {
      slots[other] = {length, static_cast<unsigned>(groups[other].width())};
      length += slots[other].width;
    }

    const std::size_t n_columns = groups[group].columns.size();
    const Slot own = slots[group];
    std::vector<Quad> sums(n_columns * length);
    std::vector<Quad> of_row(length);
    for (const unsigned row : groups[group].rows)
    {
      const auto *const weights =
        reinterpret_cast<const double *>(&row_values[rows[row].first_value]);
      const auto add_to_sums = [&](const std::size_t place, const Quad value) {
        for (std::size_t i = 0; i < n_columns; ++i)
          sums[i * length + place] += weights[i] * value;
      };
      if (matrix == nullptr)
      {
        for (std::size_t k = 0; k < own.width; ++k)
          add_to_sums(own.first + k, row_values[rows[row].first_value + k]);
        continue;
      }

      // Most rows read their own group alone.
      const SparsityPattern &pattern = matrix->pattern();
      const std::size_t begin = pattern.row_start[row];
      const std::size_t end = pattern.row_start[row + 1];
      const unsigned *const columns = pattern.columns.data();
      const double *const values = matrix->values();
      const Row *const all_rows = rows.data();
      __builtin_prefetch(values + begin + 8 * pattern.columns.size() / n_owned);
      bool reads_others = false;
      for (std::size_t k = 0; k < own.width; ++k)
      {
        const Quad *const quads = row_values.data() + k;
        Quad sum{};
        for (std::size_t l = begin; l < end; ++l)
          if (const Row other = all_rows[columns[l]]; other.group == group)
            sum += values[l] * quads[other.first_value];
          else
            reads_others = true;
        add_to_sums(own.first + k, sum);
      }
      if (!reads_others)
        continue;

      for (std::size_t l = begin; l < end; ++l)
        if (const Row other = rows[pattern.columns[l]]; other.group != group)
          for (std::size_t k = 0; k < slots[other.group].width; ++k)
            of_row[slots[other.group].first + k] +=
              matrix->values()[l] * row_values[other.first_value + k];
      for (std::size_t place = 0; place < length; ++place)
        if (const Quad sum = std::exchange(of_row[place], Quad{});
            sum[0] != 0 || sum[1] != 0 || sum[2] != 0 || sum[3] != 0)
          add_to_sums(place, sum);
    }

    std::vector<double> result;
    for (std::size_t i = 0; i < n_columns; ++i)
      for (const unsigned other : reached)
        for (std::size_t k = 0; k < groups[other].columns.size(); ++k)
          result.push_back(sums[i * length + slots[other].first + k / quad_size][k % quad_size]);
    return result;
  }

  Prolongation::Product Prolongation::plan_product(const SparseMatrix *matrix) const
  {
    Product product;
    product.reached.resize(groups.size());
    parallel_for(groups.size(), [&](const std::size_t group) {
      if (groups[group].rows.empty())
        return;
      std::set<unsigned> reached = {static_cast<unsigned>(group)};
      for (const unsigned row : groups[group].rows)
        for (std::size_t l = matrix != nullptr ? matrix->pattern().row_start[row] : 0;
             matrix != nullptr && l < matrix->pattern().row_start[row + 1]; ++l)
          if (const unsigned other = rows[matrix->pattern().columns[l]].group; other != group)
            reached.insert(other);
      product.reached[group].assign(reached.begin(), reached.end());
    });

    const auto for_each_sum = [&](const auto &take) {
      for (std::size_t group = 0; group < groups.size(); ++group)
        for (const unsigned row : groups[group].columns)
          for (const unsigned other : product.reached[group])
            for (const unsigned column : groups[other].columns)
              take(group, row, column);
    };
    std::vector<std::vector<unsigned>> columns(halo->size());
    for_each_sum([&](std::size_t, const unsigned row, const unsigned column) {
      columns[row].push_back(column);
    });
    product.share = SparsityPattern(columns);
    product.places_in_share.resize(groups.size());
    for_each_sum([&](const std::size_t group, const unsigned row, const unsigned column) {
      product.places_in_share[group].push_back(product.share.find(row, column));
    });

    using Position = std::array<GlobalIndex, 2>;
    std::map<unsigned, std::vector<Position>> out;
    for (unsigned row = 0; row < halo->size(); ++row)
      for (unsigned k = product.share.row_start[row]; k < product.share.row_start[row + 1]; ++k)
        out[owner_of(column_indices[row], offsets)].push_back(
          {column_indices[row], column_indices[product.share.columns[k]]});
    const std::map<unsigned, std::vector<Position>> in = ranks.exchange(out);

    std::vector<GlobalIndex> needed;
    for (const auto &[rank, list] : in)
      for (const auto &[row, column] : list)
        needed.push_back(column);
    const Halo &of_result =
      *(product.halo = std::make_shared<const Halo>(ranks, functions.size(), std::move(needed)));
    columns.assign(functions.size(), {});
    for (const auto &[rank, list] : in)
      for (const auto &[row, column] : list)
        columns[of_result.position(row)].push_back(of_result.position(column));
    product.pattern = std::make_shared<const SparsityPattern>(columns);
    for (const auto &[rank, list] : in)
      for (const auto &[row, column] : list)
        product.places[rank].push_back(
          product.pattern->find(of_result.position(row), of_result.position(column)));
    return product;
  }

  void Prolongation::fill_product(const SparseMatrix *matrix, const Product &product,
                                  SparseMatrix &result) const
  {
    const SparsityPattern &share = product.share;
    std::vector<double> values(share.columns.size());
    std::vector<std::vector<double>> sums(groups.size());
    parallel_for(groups.size(), [&](const std::size_t group) {
      if (!product.places_in_share[group].empty())
        sums[group] = multiply(matrix, group, product.reached[group]);
    });
    for (std::size_t group = 0; group < groups.size(); ++group)
      for (std::size_t k = 0; k < sums[group].size(); ++k)
        values[product.places_in_share[group][k]] += sums[group][k];
    std::map<unsigned, std::vector<double>> out;
    for (unsigned row = 0; row < share.n_rows(); ++row)
    {
      std::vector<double> &list = out[owner_of(column_indices[row], offsets)];
      list.insert(list.end(), values.begin() + share.row_start[row],
                  values.begin() + share.row_start[row + 1]);
    }
    result.set_zero();
    for (const auto &[rank, list] : ranks.exchange(out))
      for (std::size_t k = 0; k < list.size(); ++k)
        result.edit_values()[product.places.at(rank)[k]] += list[k];
  }

  void Prolongation::project(const SparseMatrix &matrix, std::optional<SparseMatrix> &result) const
  {
    if (!galerkin && matrix.halo() != nullptr)
      fetch_ghost_rows(*matrix.halo());
    if (!galerkin)
      galerkin = plan_product(&matrix);
    if (!result)
      result.emplace(galerkin->pattern, galerkin->halo).gather_limit = gather_limit;
    fill_product(&matrix, *galerkin, *result);
  }
} // namespace Raspen::internal
