#pragma once

#include <raspen/decomposition/internal/mesh_decomposition.h>
#include <raspen/output/internal/checkpoint_format.h>
#include <raspen/output/internal/spectrum_reports.h>
#include <raspen/output/internal/subdomain_files.h>

#include <chrono>
#include <functional>
#include <set>

namespace Raspen::internal
{
  /// Writes what Output/Diagnostics asks for, into a folder for each attempt at a solve. All ranks
  /// call its functions.
  class Diagnostics : public Inspector
  {
  public:
    using Warn = std::function<void(const std::string &)>;

    /// Clears the directory of what an earlier run wrote from `first_solve` on.
    Diagnostics(std::filesystem::path directory, const Communicator &ranks,
                const std::vector<Diagnostic> &wanted, std::size_t first_solve, Warn warn);

    /// What the next attempts are about.
    struct Subject
    {
      const GlobalSystem *system = nullptr;
      const MeshDecomposition *decomposition = nullptr;
      /// Its row in solves.csv, if it gets one.
      unsigned long solve = 0;
      /// As in Summary and SolveRecord.
      std::string series;
      double value = 0;
    };

    void turn_to(const Subject &next);

    bool wants(Diagnostic what) const override { return wanted.count(what) > 0; }
    void begin_attempt(const std::string &method) override;
    void end_attempt(const SolveReport &report) override;
    void iterate(unsigned iteration, const Vector &u) override;
    void spectrum(const Spectrum &found) override;
    void subdomains(const std::vector<BasisValue> &weights,
                    const std::vector<LocalCounts> &counts) override;
    void coarse_basis(const std::vector<BasisValue> &values) override;
    void jacobian(const SparseMatrix &matrix) override;
    void coarse_matrix(const SparseMatrix &matrix) override;
    void local_matrices(const std::vector<LocalMatrix> &matrices) override;

  private:
    /// What a step may show several times, as in a line search. The first is kept.
    enum class Item
    {
      subdomains,
      coarse_basis,
      jacobian,
      coarse_matrix,
      local_matrices
    };

    struct Attempt
    {
      std::filesystem::path folder;
      std::string method;
      /// The one under way, counted from 1.
      unsigned long step = 1;
      std::set<Item> shown;
      std::set<Item> shown_in_step;
      bool has_unknowns = false;

      std::vector<ListedSolution> iterates;
      Vector latest;
      Vector previous;
      SpectraByStep spectra;
      CountsByStep counts;
      std::vector<BasisValue> weights;
    };

    bool is_first_in_step(Item item);
    const std::vector<unsigned> &cores() const;
    void write_iterate(unsigned iteration, const Vector &u);
    void describe_unknowns();

    /// The report is null while the attempt goes on.
    void save_tables(const SolveReport *report);
    std::string outcome_csv(const SolveReport *report) const;
    void warn_of_gaps() const;

    std::filesystem::path directory;
    Communicator ranks;
    std::set<Diagnostic> wanted;
    Warn warn;

    Subject subject;
    unsigned long n_attempts = 0;
    Attempt attempt;
    /// A basis is shown once, and may serve many solves.
    bool has_coarse_basis = false;
    std::chrono::steady_clock::time_point next_save;
  };
} // namespace Raspen::internal
