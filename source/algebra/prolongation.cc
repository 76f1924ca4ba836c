#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/internal/prolongation.h>
#include <raspen/algebra/internal/suitesparse.h>
#include <raspen/base/internal/threads.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <unordered_map>
#include <unordered_set>

namespace Raspen::internal
{
  namespace
  {
    /// Spares most searches, since the values of a function come close together.
    class RecentNames
    {
    public:
      template <typename Search>
      unsigned look_up(const GlobalIndex name, const Search &search)
      {
        Known &known = slots[name * 0x9e3779b97f4a7c15U >> 56U];
        if (known.name != name)
          known = {name, static_cast<unsigned>(search())};
        return known.number;
      }

    private:
      struct Known
      {
        GlobalIndex name = -1;
        unsigned number = 0;
      };
      std::array<Known, 256> slots;
    };
  } // namespace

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
    RecentNames recent;
    for (const BasisValue &value : owned)
      if (value.value != 0)
        recent.look_up(value.function, [&] {
          names.insert(value.function);
          return 0;
        });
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
    RecentNames recent;
    for (const BasisValue &value : owned)
    {
      column_of.push_back(value.value == 0 ? left_out : recent.look_up(value.function, [&] {
        const auto found = numbers.find(value.function);
        return found != numbers.end() ? found->second : left_out;
      }));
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
    std::vector<unsigned> counts;
    const std::size_t first_row = rows.size();
    const std::size_t first_group = groups.size();
    rows.reserve(first_row + n);
    for (std::size_t row = 0, begin = 0; row < n; begin = ends[row++])
    {
      columns.clear();
      for (std::size_t k = begin; k < ends[row]; ++k)
        columns.push_back(entries[by_row[k]].column);
      if (row == 0 || groups[rows.back().group].columns != columns)
      {
        std::sort(columns.begin(), columns.end());
        columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
      }
      const bool is_like_last = row > 0 && groups[rows.back().group].columns == columns;
      const unsigned group =
        is_like_last ? rows.back().group : known.try_emplace(columns, groups.size()).first->second;
      if (group == groups.size())
      {
        groups.push_back({columns, {}});
        counts.push_back(0);
      }
      rows.push_back(
        {group, static_cast<unsigned>(counts[group - first_group]++ * groups[group].width())});
    }

    std::vector<std::size_t> starts = {row_values.size()};
    for (std::size_t k = 0; k < counts.size(); ++k)
      starts.push_back(starts.back() + counts[k] * groups[first_group + k].width());
    row_values.reserve(starts.back());
    row_values.resize(starts.back());
    for (std::size_t row = 0, begin = 0; row < n; begin = ends[row++])
    {
      auto &[group, first_value] = rows[first_row + row];
      first_value += starts[group - first_group];
      const std::vector<unsigned> &of_group = groups[group].columns;
      for (std::size_t k = begin; k < ends[row]; ++k)
      {
        const MatrixEntry &entry = entries[by_row[k]];
        std::size_t place = k - begin;
        if (place >= of_group.size() || of_group[place] != entry.column)
          place =
            std::lower_bound(of_group.begin(), of_group.end(), entry.column) - of_group.begin();
        row_values[first_value + place / quad_size][place % quad_size] += entry.value;
      }
    }
  }

  void Prolongation::add(const double factor, const Vector &coarse, Vector &fine) const
  {
    const Vector &all = halo->read(coarse, ghosted);
    parallel_for(groups.size(), [&](const std::size_t number) {
      const Group &group = groups[number];
      const std::size_t width = group.width();
      if (group.rows.empty() || width == 0)
        return;
      thread_local std::vector<Quad> of_thread;
      of_thread.assign(width, Quad{});
      Quad *const weights = of_thread.data();
      for (std::size_t k = 0; k < group.columns.size(); ++k)
        weights[k / quad_size][k % quad_size] = factor * all[group.columns[k]];
      const Quad *values = &row_values[rows[group.rows[0]].first_value];
      double *const to = fine.data();
      for (const unsigned row : group.rows)
      {
        __builtin_prefetch(values + 64);
        Quad sums = weights[0] * *values++;
        for (std::size_t k = 1; k < width; ++k)
          sums += weights[k] * *values++;
        to[row] += (sums[0] + sums[1]) + (sums[2] + sums[3]);
      }
    });
  }

  template <typename Weight>
  Vector Prolongation::restricted_by(const Vector &fine, const Weight &weight) const
  {
    std::vector<std::vector<Quad>> sums(groups.size());
    parallel_for(groups.size(), [&](const std::size_t group) {
      const std::vector<unsigned> &members = groups[group].rows;
      const std::size_t width = members.empty() ? 0 : groups[group].width();
      for (std::size_t k = 0; k < width; ++k)
      {
        const Quad *const values = &row_values[rows[members[0]].first_value + k];
        // Two sums, so that neither waits for each addition.
        Quad even{};
        Quad odd{};
        std::size_t i = 0;
        for (; i + 1 < members.size(); i += 2)
        {
          __builtin_prefetch(values + i * width + 64);
          even += fine[members[i]] * weight(values[i * width]);
          odd += fine[members[i + 1]] * weight(values[(i + 1) * width]);
        }
        if (i < members.size())
          even += fine[members[i]] * weight(values[i * width]);
        sums[group].push_back(even + odd);
      }
    });

    Vector coarse = make_vector();
    std::vector<double> for_others(halo->size() - coarse.size(), 0.);
    for (std::size_t group = 0; group < groups.size(); ++group)
      for (std::size_t k = 0; !groups[group].rows.empty() && k < groups[group].columns.size(); ++k)
      {
        const unsigned column = groups[group].columns[k];
        (column < coarse.size() ? coarse[column] : for_others[column - coarse.size()]) +=
          sums[group][k / quad_size][k % quad_size];
      }
    halo->add_to_owners(for_others, coarse);
    return coarse;
  }

  Vector Prolongation::restricted(const Vector &fine) const
  {
    return restricted_by(fine, [](const Quad value) { return value; });
  }

  Vector Prolongation::restricted_absolute(const Vector &fine) const
  {
    return restricted_by(fine, [](const Quad value) { return value < 0 ? -value : value; });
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
                          row_values[rows[row].first_value + k / quad_size][k % quad_size]});
    }
    return values;
  }
} // namespace Raspen::internal
