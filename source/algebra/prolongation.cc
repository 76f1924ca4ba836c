#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/internal/prolongation.h>
#include <raspen/algebra/internal/suitesparse.h>
#include <raspen/base/internal/threads.h>

#include <algorithm>
#include <numeric>
#include <unordered_map>
#include <unordered_set>

namespace Raspen::internal
{
  Prolongation::Prolongation(const std::vector<BasisValue> &values, const Vector &fine,
                             const std::vector<Vector> &modes, const unsigned n_fields)
    : ranks(fine.communicator()), n_owned(fine.size())
  {
    const std::vector<GlobalIndex> fine_offsets = ranks.offsets(n_owned);
    std::vector<BasisValue> received;
    if (ranks.size() > 1)
    {
      std::map<unsigned, std::vector<BasisValue>> out;
      for (const BasisValue &value : values)
        out[owner_of(value.unknown, fine_offsets)].push_back(value);
      for (const auto &[rank, list] : ranks.exchange(out))
        received.insert(received.end(), list.begin(), list.end());
    }
    else if (!modes.empty())
      received = values;
    for (std::size_t k = 0, n_given = received.size(); k < n_given; ++k)
      for (std::size_t mode = 0; mode < modes.size(); ++mode)
      {
        const auto [unknown, function, value] = received[k];
        received.push_back({unknown, first_mode + function / n_fields * modes.size() + mode,
                            value * modes[mode][unknown - fine_offsets[ranks.rank()]]});
      }
    const std::vector<BasisValue> &owned = ranks.size() > 1 || !modes.empty() ? received : values;

    std::unordered_set<GlobalIndex> names;
    for (const BasisValue &value : owned)
      if (value.value != 0)
        names.insert(value.function);
    fill(owned, ranks.unite({names.begin(), names.end()}), fine_offsets[ranks.rank()]);
    if (const std::vector<GlobalIndex> independent = independent_functions();
        independent.size() < size())
      fill(owned, independent, fine_offsets[ranks.rank()]);
  }

  std::vector<GlobalIndex> Prolongation::independent_functions() const
  {
    if (size() == 0)
      return {};
    const Product product = plan_product(nullptr);
    SparseMatrix gram(product.pattern, product.halo);
    fill_product(nullptr, product, gram);

    // By name, so that the choice does not depend on the ranks.
    const std::vector<GlobalIndex> names = ranks.gather(functions);
    std::vector<GlobalIndex> sorted = names;
    std::sort(sorted.begin(), sorted.end());
    std::vector<MatrixEntry> entries;
    for (unsigned row = 0; row < functions.size(); ++row)
      for (unsigned k = product.pattern->row_start[row]; k < product.pattern->row_start[row + 1];
           ++k)
        entries.push_back({static_cast<unsigned>(product.halo->index(row)),
                           static_cast<unsigned>(product.halo->index(product.pattern->columns[k])),
                           gram.values()[k]});
    entries = ranks.gather(entries);

    std::vector<GlobalIndex> independent;
    ranks.agree([&] {
      if (!ranks.is_root())
        return;
      std::vector<std::vector<unsigned>> columns(names.size());
      for (MatrixEntry &entry : entries)
      {
        for (unsigned *index : {&entry.row, &entry.column})
          *index = std::lower_bound(sorted.begin(), sorted.end(), names[*index]) - sorted.begin();
        columns[entry.row].push_back(entry.column);
      }
      SparseMatrix whole{SparsityPattern(columns)};
      for (const auto &[row, column, value] : entries)
        whole.add(row, column, value);
      for (const unsigned column : independent_columns(whole))
        independent.push_back(sorted[column]);
    });
    ranks.broadcast(independent);
    return independent;
  }

  void Prolongation::fill(const std::vector<BasisValue> &owned,
                          const std::vector<GlobalIndex> &names, const GlobalIndex first_row)
  {
    std::unordered_map<GlobalIndex, unsigned> numbers;
    for (unsigned k = 0; k < names.size(); ++k)
      numbers[names[k]] = k;
    constexpr unsigned left_out = -1;
    std::vector<unsigned> column_of;
    column_of.reserve(owned.size());
    std::vector<unsigned> shares(names.size(), 0);
    for (const BasisValue &value : owned)
    {
      const auto found = numbers.find(value.function);
      column_of.push_back(value.value != 0 && found != numbers.end() ? found->second : left_out);
      if (column_of.back() != left_out)
        ++shares[column_of.back()];
    }

    const std::vector<unsigned> owners = ranks.owners_by_share(shares);
    functions.clear();
    for (std::size_t k = 0; k < names.size(); ++k)
      if (owners[k] == ranks.rank())
        functions.push_back(names[k]);
    offsets = ranks.offsets(functions.size());
    std::vector<GlobalIndex> next = offsets;
    std::vector<GlobalIndex> indices;
    std::vector<GlobalIndex> needed;
    for (std::size_t k = 0; k < names.size(); ++k)
    {
      indices.push_back(next[owners[k]]++);
      if (shares[k] > 0)
        needed.push_back(indices[k]);
    }
    halo = std::make_shared<const Halo>(ranks, functions.size(), needed);
    column_indices.clear();
    for (std::size_t position = 0; position < halo->size(); ++position)
      column_indices.push_back(halo->index(position));
    std::vector<unsigned> positions(names.size());
    for (std::size_t k = 0; k < names.size(); ++k)
      positions[k] = shares[k] > 0 ? halo->position(indices[k]) : 0;
    std::vector<MatrixEntry> entries;
    entries.reserve(owned.size());
    for (std::size_t k = 0; k < owned.size(); ++k)
      if (column_of[k] != left_out)
        entries.push_back({static_cast<unsigned>(owned[k].unknown - first_row),
                           positions[column_of[k]], owned[k].value});
    rows.clear();
    row_values.clear();
    groups.clear();
    append_rows(n_owned, entries);
    for (unsigned row = 0; row < n_owned; ++row)
      groups[rows[row].group].rows.push_back(row);
  }

  void Prolongation::append_rows(const std::size_t n, const std::vector<MatrixEntry> &entries) const
  {
    std::vector<unsigned> ends(n + 1, 0);
    for (const MatrixEntry &entry : entries)
      ++ends[entry.row + 1];
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    std::vector<unsigned> by_row(entries.size());
    for (unsigned k = 0; k < entries.size(); ++k)
      by_row[ends[entries[k].row]++] = k;

    std::map<std::vector<unsigned>, unsigned> known;
    std::vector<unsigned> columns;
    for (std::size_t row = 0, begin = 0; row < n; begin = ends[row++])
    {
      columns.clear();
      for (std::size_t k = begin; k < ends[row]; ++k)
        columns.push_back(entries[by_row[k]].column);
      std::sort(columns.begin(), columns.end());
      columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
      const bool is_like_last = row > 0 && groups[rows.back().group].columns == columns;
      const unsigned group =
        is_like_last ? rows.back().group : known.try_emplace(columns, groups.size()).first->second;
      if (group == groups.size())
        groups.push_back({columns, {}});

      rows.push_back({group, static_cast<unsigned>(row_values.size())});
      row_values.resize(row_values.size() + groups[group].width());
      for (std::size_t k = begin; k < ends[row]; ++k)
      {
        const std::size_t place =
          std::lower_bound(columns.begin(), columns.end(), entries[by_row[k]].column) -
          columns.begin();
        row_values[rows.back().first_value + place / n_lanes][place % n_lanes] +=
          entries[by_row[k]].value;
      }
    }
  }

  void Prolongation::add(const double factor, const Vector &coarse, Vector &fine) const
  {
    const Vector &all = halo->read(coarse, ghosted);
    for_pieces(n_owned, [&](const std::size_t begin, const std::size_t end) {
      std::vector<Lanes> weights;
      unsigned group = -1;
      for (std::size_t row = begin; row < end; ++row)
      {
        if (group != rows[row].group)
        {
          group = rows[row].group;
          const std::vector<unsigned> &columns = groups[group].columns;
          weights.assign(groups[group].width(), Lanes{});
          for (std::size_t k = 0; k < columns.size(); ++k)
            weights[k / n_lanes][k % n_lanes] = factor * all[columns[k]];
        }
        Lanes sums{};
        for (std::size_t k = 0; k < weights.size(); ++k)
          sums += weights[k] * row_values[rows[row].first_value + k];
        fine[row] += sum_of(sums);
      }
    });
  }

  template <typename Weight>
  Vector Prolongation::restricted_by(const Vector &fine, const Weight &weight) const
  {
    std::vector<std::vector<Lanes>> sums(groups.size());
    parallel_for(groups.size(), [&](const std::size_t group) {
      for (std::size_t k = 0; k < groups[group].width(); ++k)
      {
        Lanes sum{};
        for (const unsigned row : groups[group].rows)
          sum += fine[row] * weight(row_values[rows[row].first_value + k]);
        sums[group].push_back(sum);
      }
    });

    Vector coarse = make_vector();
    std::vector<double> for_others(halo->size() - coarse.size(), 0.);
    for (std::size_t group = 0; group < groups.size(); ++group)
      for (std::size_t k = 0; !groups[group].rows.empty() && k < groups[group].columns.size(); ++k)
      {
        const unsigned column = groups[group].columns[k];
        (column < coarse.size() ? coarse[column] : for_others[column - coarse.size()]) +=
          sums[group][k / n_lanes][k % n_lanes];
      }
    halo->add_to_owners(for_others, coarse);
    return coarse;
  }

  Vector Prolongation::restricted(const Vector &fine) const
  {
    return restricted_by(fine, [](const Lanes value) { return value; });
  }

  Vector Prolongation::restricted_absolute(const Vector &fine) const
  {
    return restricted_by(fine, [](const Lanes value) { return value < 0 ? -value : value; });
  }

  std::vector<BasisValue> Prolongation::entries() const
  {
    const GlobalIndex first_row = ranks.offsets(n_owned)[ranks.rank()];
    std::vector<BasisValue> values;
    for (std::size_t row = 0; row < n_owned; ++row)
    {
      const std::vector<unsigned> &columns = groups[rows[row].group].columns;
      for (std::size_t k = 0; k < columns.size(); ++k)
        values.push_back({first_row + row, column_indices[columns[k]],
                          row_values[rows[row].first_value + k / n_lanes][k % n_lanes]});
    }
    return values;
  }
} // namespace Raspen::internal
