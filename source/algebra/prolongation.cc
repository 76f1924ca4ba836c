#include <raspen/algebra/internal/halo.h>
#include <raspen/algebra/internal/prolongation.h>
#include <raspen/algebra/internal/suitesparse.h>
#include <raspen/base/internal/threads.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <unordered_map>
#include <unordered_set>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    unsigned owner_of(const GlobalIndex index, const std::vector<GlobalIndex> &offsets)
    {
      return std::upper_bound(offsets.begin(), offsets.end(), index) - offsets.begin() - 1;
    }

    /// Sums into a long vector of which few entries are touched.
    class Accumulator
    {
    public:
      /// All zeros between uses, and kept by a thread.
      struct Storage
      {
        std::vector<double> values;
        std::vector<unsigned> is_touched;
        std::vector<unsigned> touched;
      };

      Accumulator(Storage &storage, const std::size_t size)
      {
        if (storage.values.size() <= size)
          storage = {std::vector<double>(size + 1), std::vector<unsigned>(size + 1),
                     std::vector<unsigned>(size + 1)};
        values = storage.values.data();
        is_touched = storage.is_touched.data();
        first = last = storage.touched.data();
      }

      Accumulator(const Accumulator &) = delete;
      Accumulator &operator=(const Accumulator &) = delete;

      ~Accumulator()
      {
        for (const unsigned index : *this)
          values[index] = is_touched[index] = 0;
      }

      void add(const unsigned index, const double value)
      {
        // Without a branch, which would be taken at random.
        *last = index;
        last += 1 - std::exchange(is_touched[index], 1);
        values[index] += value;
      }

      double operator[](const unsigned index) const { return values[index]; }

      /// The indices that were touched.
      const unsigned *begin() const { return first; }
      const unsigned *end() const { return last; }

    private:
      double *values;
      unsigned *is_touched;
      unsigned *first;
      unsigned *last;
    };
  } // namespace

  Prolongation::Prolongation(const std::vector<BasisValue> &values, const Vector &fine,
                             const std::vector<Vector> &modes, const unsigned n_fields)
    : ranks(fine.communicator()), n_owned(fine.size())
  {
    const std::vector<GlobalIndex> offsets = ranks.offsets(n_owned);
    std::vector<BasisValue> received;
    if (ranks.size() > 1)
    {
      std::map<unsigned, std::vector<BasisValue>> out;
      for (const BasisValue &value : values)
        out[owner_of(value.unknown, offsets)].push_back(value);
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
                            value * modes[mode][unknown - offsets[ranks.rank()]]});
      }
    const std::vector<BasisValue> &owned = ranks.size() > 1 || !modes.empty() ? received : values;

    std::unordered_set<GlobalIndex> names;
    for (const BasisValue &value : owned)
      if (value.value != 0)
        names.insert(value.function);
    functions = ranks.unite({names.begin(), names.end()});
    fill(owned, offsets[ranks.rank()]);
    if (functions.empty())
      return;

    SparseMatrix gram(pattern_of_product(nullptr));
    fill_product(nullptr, gram);
    std::vector<GlobalIndex> independent;
    for (const unsigned column : independent_columns(gram))
      independent.push_back(functions[column]);
    if (independent.size() < functions.size())
    {
      functions = independent;
      fill(owned, offsets[ranks.rank()]);
    }
  }

  void Prolongation::fill(const std::vector<BasisValue> &owned, const GlobalIndex first_row)
  {
    std::unordered_map<GlobalIndex, unsigned> numbers;
    for (unsigned column = 0; column < size(); ++column)
      numbers[functions[column]] = column;
    const auto compress = [](Rows &to, const std::size_t n_rows, const auto &for_each_entry) {
      to.starts.assign(n_rows + 1, 0);
      for_each_entry([&](const unsigned row, unsigned, double) { ++to.starts[row + 1]; });
      std::partial_sum(to.starts.begin(), to.starts.end(), to.starts.begin());
      to.columns.resize(to.starts.back());
      to.values.resize(to.starts.back());
      std::vector<unsigned> next = to.starts;
      for_each_entry([&](const unsigned row, const unsigned column, const double value) {
        to.columns[next[row]] = column;
        to.values[next[row]++] = value;
      });
    };

    compress(rows, n_owned, [&](const auto &take) {
      for (const auto &[unknown, function, value] : owned)
        if (const auto found = numbers.find(function); value != 0 && found != numbers.end())
          take(unknown - first_row, found->second, value);
    });
    compress(transposed, size(), [&](const auto &take) {
      for (unsigned row = 0; row < n_owned; ++row)
        for (unsigned k = rows.starts[row]; k < rows.starts[row + 1]; ++k)
          take(rows.columns[k], row, rows.values[k]);
    });
  }

  void Prolongation::add(const double factor, const Vector &coarse, Vector &fine) const
  {
    for_pieces(n_owned, [&](const std::size_t begin, const std::size_t end) {
      for (std::size_t row = begin; row < end; ++row)
      {
        double sum = 0;
        for (unsigned k = rows.starts[row]; k < rows.starts[row + 1]; ++k)
          sum += rows.values[k] * coarse[rows.columns[k]];
        fine[row] += factor * sum;
      }
    });
  }

  Vector Prolongation::restricted(const Vector &fine) const
  {
    std::vector<double> sums(size());
    parallel_for(size(), [&](const std::size_t column) {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (std::size_t k = transposed.starts[column]; k < transposed.starts[column + 1]; ++k)
        sum += transposed.values[k] * fine[transposed.columns[k]];
      sums[column] = sum;
    });
    ranks.sum(sums);
    Vector coarse(size());
    std::copy(sums.begin(), sums.end(), coarse.begin());
    return coarse;
  }

  void Prolongation::fetch_ghost_rows(const Halo &halo) const
  {
    const std::vector<GlobalIndex> offsets = ranks.offsets(n_owned);
    std::map<unsigned, std::vector<GlobalIndex>> questions;
    for (std::size_t position = n_owned; position < halo.size(); ++position)
      questions[owner_of(halo.index(position), offsets)].push_back(halo.index(position));

    std::map<unsigned, std::vector<BasisValue>> answers;
    for (const auto &[rank, indices] : ranks.exchange(questions))
      for (const GlobalIndex index : indices)
        for (unsigned row = halo.position(index), k = rows.starts[row]; k < rows.starts[row + 1];
             ++k)
          answers[rank].push_back({index, rows.columns[k], rows.values[k]});

    // Ghosts are in rising order, and so are the answers.
    for (const auto &[rank, list] : ranks.exchange(answers))
      for (const auto &[index, column, value] : list)
      {
        rows.starts.resize(halo.position(index) + 1, rows.columns.size());
        rows.columns.push_back(column);
        rows.values.push_back(value);
        rows.starts.push_back(rows.columns.size());
      }
    rows.starts.resize(halo.size() + 1, rows.columns.size());
  }

  template <typename Use>
  void Prolongation::multiply(const SparseMatrix *matrix, const Use &use) const
  {
    parallel_for(size(), [&](const std::size_t coarse_row) {
      thread_local std::array<Accumulator::Storage, 2> storage;
      Accumulator fine(storage[0], rows.starts.size());
      Accumulator coarse(storage[1], size());
      for (unsigned k = transposed.starts[coarse_row]; k < transposed.starts[coarse_row + 1]; ++k)
      {
        const unsigned row = transposed.columns[k];
        const double weight = transposed.values[k];
        if (matrix == nullptr)
        {
          fine.add(row, weight);
          continue;
        }
        const SparsityPattern &pattern = matrix->pattern();
        for (std::size_t l = pattern.row_start[row], end = pattern.row_start[row + 1]; l < end; ++l)
          fine.add(pattern.columns[l], weight * matrix->values()[l]);
      }
      for (const unsigned row : fine)
      {
        const double value = fine[row];
        for (std::size_t k = rows.starts[row], end = rows.starts[row + 1]; k < end; ++k)
          coarse.add(rows.columns[k], value * rows.values[k]);
      }
      use(coarse_row, coarse);
    });
  }

  SparsityPattern Prolongation::pattern_of_product(const SparseMatrix *matrix) const
  {
    std::vector<std::vector<unsigned>> columns(size());
    multiply(matrix, [&](const unsigned row, const Accumulator &sums) {
      columns[row].assign(sums.begin(), sums.end());
    });
    if (ranks.size() > 1)
    {
      std::vector<GlobalIndex> own;
      for (GlobalIndex row = 0; row < size(); ++row)
        for (const unsigned column : columns[row])
          own.push_back(row * size() + column);
      for (const GlobalIndex entry : ranks.unite(own))
        columns[entry / size()].push_back(entry % size());
    }
    return SparsityPattern(columns);
  }

  void Prolongation::fill_product(const SparseMatrix *matrix, SparseMatrix &result) const
  {
    const SparsityPattern &pattern = result.pattern();
    std::vector<double> values(pattern.columns.size());
    multiply(matrix, [&](const unsigned row, const Accumulator &sums) {
      for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
        values[k] = sums[pattern.columns[k]];
    });
    ranks.sum(values);
    std::copy(values.begin(), values.end(), result.edit_values());
  }

  void Prolongation::prepare(const SparseMatrix &matrix) const
  {
    if (coarse_pattern)
      return;
    if (matrix.halo() != nullptr)
      fetch_ghost_rows(*matrix.halo());
    coarse_pattern = std::make_shared<const SparsityPattern>(pattern_of_product(&matrix));
  }

  void Prolongation::project(const SparseMatrix &matrix, std::optional<SparseMatrix> &result) const
  {
    prepare(matrix);
    if (!result)
      result.emplace(coarse_pattern);
    fill_product(&matrix, *result);
  }
} // namespace Raspen::internal
