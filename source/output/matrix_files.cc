#include <raspen/base/internal/text.h>
#include <raspen/output/internal/joint_file.h>
#include <raspen/output/internal/matrix_files.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    std::string header_of(const GlobalIndex n_rows, const GlobalIndex n_columns,
                          const GlobalIndex n_entries)
    {
      return "%%MatrixMarket matrix coordinate real general\n" + std::to_string(n_rows) + " " +
             std::to_string(n_columns) + " " + std::to_string(n_entries) + "\n";
    }

    std::string line_of(const GlobalIndex row, const GlobalIndex column, const double value)
    {
      return std::to_string(row + 1) + " " + std::to_string(column + 1) + " " + exact_text(value) +
             "\n";
    }

    /// Matrices one after the other along a diagonal, those of rank 0 first. A distributed matrix
    /// must be its rank's only one.
    class Blocks
    {
    public:
      Blocks(const Communicator &ranks, const std::vector<const SparseMatrix *> &matrices)
        : ranks(ranks), matrices(matrices)
      {
        for (const SparseMatrix *matrix : matrices)
          starts.push_back(starts.back() + matrix->pattern().n_rows());
        const std::vector<GlobalIndex> offsets = ranks.offsets(n_own_rows());
        first_row = offsets[ranks.rank()];
        n_rows = offsets.back();
      }

      struct Place
      {
        std::size_t block;
        std::size_t row;
      };

      std::size_t n_own_rows() const { return starts.back(); }

      Place place_of(const std::size_t own_row) const
      {
        const std::size_t block =
          std::upper_bound(starts.begin(), starts.end(), own_row) - starts.begin() - 1;
        return {block, own_row - starts[block]};
      }

      void write(const std::filesystem::path &file) const
      {
        GlobalIndex n_entries = 0;
        for (std::size_t row = 0; row < n_own_rows(); ++row)
          for_entries(row, [&](GlobalIndex /*column*/, double /*value*/) { ++n_entries; });
        write_jointly(file, ranks, header_of(n_rows, n_rows, ranks.count(n_entries)), n_own_rows(),
                      [&](const std::size_t row) {
                        std::string lines;
                        for_entries(row, [&](const GlobalIndex column, const double value) {
                          lines += line_of(first_row + row, column, value);
                        });
                        return lines;
                      });
      }

      GlobalIndex first_row = 0;

    private:
      void for_entries(const std::size_t own_row,
                       const std::function<void(GlobalIndex, double)> &work) const
      {
        const auto [block, row] = place_of(own_row);
        const SparseMatrix &matrix = *matrices[block];
        const SparsityPattern &pattern = matrix.pattern();
        for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
          if (const unsigned column = pattern.columns[k]; column < pattern.n_rows())
            work(first_row + starts[block] + column, matrix.values()[k]);
          else if (matrix.halo() != nullptr)
            work(matrix.halo()->index(column), matrix.values()[k]);
      }

      Communicator ranks;
      std::vector<const SparseMatrix *> matrices;
      std::vector<std::size_t> starts = {0};
      GlobalIndex n_rows = 0;
    };
  } // namespace

  void write_matrix(const std::filesystem::path &file, const Communicator &ranks,
                    const SparseMatrix &matrix)
  {
    Blocks(ranks, {&matrix}).write(file);
  }

  void write_local_matrices(const std::filesystem::path &directory, const std::string &stem,
                            const Communicator &ranks,
                            const std::vector<Inspector::LocalMatrix> &matrices)
  {
    std::vector<const SparseMatrix *> diagonal;
    for (const Inspector::LocalMatrix &local : matrices)
      diagonal.push_back(local.matrix);
    const Blocks blocks(ranks, diagonal);
    blocks.write(directory / (stem + ".mtx"));

    const auto describe_row = [&](const std::size_t own_row) {
      const auto [block, row] = blocks.place_of(own_row);
      const Inspector::LocalMatrix &local = matrices[block];
      return std::to_string(blocks.first_row + own_row + 1) + "," +
             std::to_string(local.subdomain) + "," + std::to_string(local.unknowns[row] + 1) + "," +
             exact_text(local.weights[row]) + "\n";
    };
    write_jointly(directory / (stem + ".csv"), ranks, "row,subdomain,unknown,weight\n",
                  blocks.n_own_rows(), describe_row);
  }

  void write_basis_matrix(const std::filesystem::path &file, const Space &space,
                          const std::vector<BasisValue> &values)
  {
    const Communicator &ranks = space.communicator();
    GlobalIndex n_functions = 0;
    for (const BasisValue &value : values)
      n_functions = std::max(n_functions, value.function + 1);
    n_functions = static_cast<GlobalIndex>(ranks.max(static_cast<double>(n_functions)));
    write_jointly(file, ranks,
                  header_of(space.n_global_unknowns, n_functions, ranks.count(values.size())),
                  values.size(), [&](const std::size_t k) {
                    return line_of(values[k].unknown, values[k].function, values[k].value);
                  });
  }

  void write_unknowns(const std::filesystem::path &file, const Space &space,
                      const std::vector<std::string> &fields)
  {
    const auto describe_unknown = [&](const std::size_t i) {
      std::string line =
        std::to_string(space.halo->index(i) + 1) + "," + fields[space.unknown(i).field];
      for (const double coordinate : space.point_of(i))
        line += "," + exact_text(coordinate);
      return line + "\n";
    };
    write_jointly(file, space.communicator(), "unknown,field,x,y,z\n", space.n_owned(),
                  describe_unknown);
  }
} // namespace Raspen::internal
