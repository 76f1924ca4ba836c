#include <raspen/base/internal/threads.h>
#include <raspen/solvers/internal/decomposition.h>
#include <raspen/solvers/sparse_system.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace Raspen
{
  using namespace internal;

  namespace
  {
    /// F_i and its derivatives, in the order of the pattern's row. `read(k)` is its k-th value.
    template <typename Read, typename Take>
    double evaluate_row(const SparseSystem &system, const unsigned i, const Read &read,
                        const Take &take)
    {
      thread_local std::vector<double> values;
      thread_local std::vector<double> derivatives;
      const unsigned length = system.pattern().row_start[i + 1] - system.pattern().row_start[i];
      values.resize(length);
      derivatives.assign(length, 0.);
      for (unsigned k = 0; k < length; ++k)
        values[k] = read(k);
      const double f = system.equation(i, values.data(), derivatives.data());
      for (unsigned k = 0; k < length; ++k)
        take(k, derivatives[k]);
      return f;
    }

    /// Either result may be null.
    void evaluate_all(const SparseSystem &system, const Vector &u, double *f, double *jacobian)
    {
      const SparsityPattern &pattern = system.pattern();
      for_pieces(u.size(), [&](const std::size_t begin, const std::size_t end) {
        for (std::size_t i = begin; i < end; ++i)
        {
          const unsigned first = pattern.row_start[i];
          const double value = evaluate_row(
            system, i, [&](const unsigned k) { return u[pattern.columns[first + k]]; },
            [&](const unsigned k, const double derivative) {
              if (jacobian != nullptr)
                jacobian[first + k] = derivative;
            });
          if (f != nullptr)
            f[i] = value;
        }
      });
    }

    /// Some of a SparseSystem's equations.
    class Rows : public Subdomain
    {
    public:
      Rows(const SparseSystem &system, const unsigned begin, const unsigned end,
           const unsigned layers)
        : system(system)
      {
        const SparsityPattern &whole = system.pattern();
        std::map<GlobalIndex, unsigned> positions;
        const auto position_of = [&](const unsigned index) {
          const auto [found, is_new] = positions.emplace(index, indices.size());
          if (is_new)
            indices.push_back(index);
          return found->second;
        };
        for (unsigned index = begin; index < end; ++index)
          position_of(index);

        // Each round makes unknowns of what the last one read.
        std::vector<std::vector<unsigned>> rows;
        for (unsigned layer = 0; layer <= layers && rows.size() < indices.size(); ++layer)
        {
          zones.resize(indices.size(), layer == 0 ? Zone::core : Zone::overlap);
          while (rows.size() < zones.size())
          {
            const GlobalIndex index = indices[rows.size()];
            std::vector<unsigned> &row = rows.emplace_back();
            for (unsigned k = whole.row_start[index]; k < whole.row_start[index + 1]; ++k)
              row.push_back(position_of(whole.columns[k]));
          }
        }
        n_free = indices.size();
        jacobian.emplace(SparsityPattern(rows));
        for (unsigned row = 0; row < rows.size(); ++row)
          for (const unsigned column : rows[row])
            offsets.push_back(jacobian->pattern().find(row, column));
      }

      void impose(const Vector &u) override { imposed = &u; }
      const SparsityPattern &pattern() const override { return jacobian->pattern(); }
      void evaluate(const Vector &w, Vector &f) override { assemble(w, f, nullptr); }
      void coupling(std::vector<MatrixEntry> &entries) override
      {
        entries = entries_beyond_square(*jacobian);
      }
      bool has_energy() const override { return system.has_energy(); }

      const SparseMatrix &linearize(const Vector &w) override
      {
        Vector unused = make_vector();
        return evaluate_and_linearize(w, unused);
      }

      const SparseMatrix &evaluate_and_linearize(const Vector &w, Vector &f) override
      {
        assemble(w, f, jacobian->edit_values());
        return *jacobian;
      }

    private:
      void assemble(const Vector &w, Vector &f, double *values) const
      {
        const SparsityPattern &pattern = jacobian->pattern();
        for (unsigned row = 0; row < w.size(); ++row)
        {
          const unsigned *const of_row = &offsets[pattern.row_start[row]];
          const auto read = [&](const unsigned k) {
            const unsigned column = pattern.columns[of_row[k]];
            return column < w.size() ? w[column] : (*imposed)[column];
          };
          f[row] = evaluate_row(system, indices[row], read,
                                [&](const unsigned k, const double derivative) {
                                  if (values != nullptr)
                                    values[of_row[k]] = derivative;
                                });
        }
      }

      const SparseSystem &system;
      std::optional<SparseMatrix> jacobian;
      /// Where each entry of a row, in the whole pattern's order, lies in the local one.
      std::vector<unsigned> offsets;
      const Vector *imposed = nullptr;
    };

    class Ranges : public Decomposition
    {
    public:
      explicit Ranges(const SparseSystem &system) : system(system) {}

      std::vector<std::unique_ptr<Subdomain>>
      make_subdomains(const SchwarzSettings &settings,
                      const TransmissionCondition &transmission) override
      {
        if (!transmission.imposes_values())
          throw InputError(
            "Robin transmission needs a mesh; for this system, set Solver/Method to raspen");
        if (settings.parts())
          settings.parts.reject("this system has no mesh for METIS; set Subdomains");
        const GlobalIndex n = system.pattern().n_rows();
        const auto &given = settings.subdomains();
        if (given && given->size() != 1)
          settings.subdomains.reject("this system has no directions; give one number");
        count = given ? given->front()
                      : std::min<GlobalIndex>(n, std::max(2L, std::lround(std::sqrt(n) / 8)));
        if (count > n)
          settings.subdomains.reject("some would be empty, as there are only " + std::to_string(n) +
                                     " unknowns; set at most that");

        std::vector<std::unique_ptr<Subdomain>> subdomains(count);
        parallel_for(count, [&](const std::size_t i) {
          subdomains[i] =
            std::make_unique<Rows>(system, i * n / count, (i + 1) * n / count, settings.overlap());
          subdomains[i]->number = i;
        });
        return subdomains;
      }

      unsigned n_subdomains() const override { return count; }

      CoarseSpaceKind automatic_coarse_space(const SchwarzSettings & /*settings*/) const override
      {
        return system.coarse_level(count) ? CoarseSpaceKind::mesh : CoarseSpaceKind::none;
      }

      CoarseBasis coarse_basis(const SchwarzSettings &settings,
                               const CoarseSpaceKind kind) const override
      {
        const std::optional<CoarseLevel> level = system.coarse_level(count);
        if (kind != CoarseSpaceKind::mesh || !level)
          settings.coarse_space.reject(
            std::string("this system cannot give that coarse space; set nicolaides") +
            (level ? ", mesh" : "") + " or none");
        if (settings.coarse_cells())
          settings.coarse_cells.reject(
            "this system's coarse level follows its subdomains; set auto");
        const unsigned n = system.pattern().n_rows();
        const auto convert = [&](const std::vector<MatrixEntry> &entries) {
          std::vector<BasisValue> values;
          for (const auto &[row, column, value] : entries)
            if (values.push_back({row, column, value}); row >= n)
              throw Error("the system's coarse_level() has a row beyond its unknowns");
          return values;
        };
        if (level->lift.size() != 0 && level->lift.size() != n)
          throw Error("the lift of the system's coarse_level() needs an entry for each unknown");
        return {convert(level->prolongation), true, false, convert(level->restriction),
                level->lift};
      }

    private:
      const SparseSystem &system;
      unsigned count = 1;
    };
  } // namespace

  SparseSystem::SparseSystem(SparsityPattern pattern)
    : jacobian(std::move(pattern)), subdivision(std::make_unique<Ranges>(*this))
  {
    const SparsityPattern &own = jacobian.pattern();
    for (unsigned i = 0; i < own.n_rows(); ++i)
      if (own.find(i, i) == SparsityPattern::absent ||
          own.columns[own.row_start[i + 1] - 1] >= own.n_rows())
        throw Error("row " + std::to_string(i) +
                    " of a SparseSystem lacks its diagonal, or reads beyond the unknowns");
  }

  SparseSystem::~SparseSystem() = default;

  void SparseSystem::evaluate(const Vector &u, Vector &f)
  {
    evaluate_all(*this, u, f.data(), nullptr);
  }

  const SparseMatrix &SparseSystem::linearize(const Vector &u)
  {
    evaluate_all(*this, u, nullptr, jacobian.edit_values());
    return jacobian;
  }
} // namespace Raspen
