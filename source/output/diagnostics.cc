#include <raspen/base/internal/text.h>
#include <raspen/output/internal/csv_table.h>
#include <raspen/output/internal/diagnostics.h>
#include <raspen/output/internal/diagnostics_folders.h>
#include <raspen/output/internal/files.h>
#include <raspen/output/internal/matrix_files.h>
#include <raspen/output/internal/solution_series.h>

#include <algorithm>
#include <utility>

namespace Raspen::internal
{
  Diagnostics::Diagnostics(std::filesystem::path place, const Communicator &ranks,
                           const std::vector<Diagnostic> &wanted, const std::size_t first_solve,
                           Warn warn)
    : directory(std::move(place)), ranks(ranks), wanted(wanted.begin(), wanted.end()),
      warn(std::move(warn))
  {
    ranks.agree([&] {
      if (ranks.is_root())
        remove_diagnostics(directory, first_solve);
    });
  }

  void Diagnostics::turn_to(const Subject &next)
  {
    if (next.solve != subject.solve)
      n_attempts = 0;
    subject = next;
  }

  void Diagnostics::begin_attempt(const std::string &method)
  {
    attempt.folder = directory / folder_of_attempt(subject.solve, ++n_attempts);
    attempt.method = method;
    ranks.agree([&] {
      if (ranks.is_root())
        make_directory(attempt.folder);
    });
    save_tables(nullptr);
  }

  void Diagnostics::end_attempt(const SolveReport &report)
  {
    save_tables(&report);
    if (!attempt.counts.empty())
      write_subdomains(attempt.folder, *subject.system, cores(), attempt.weights, attempt.counts);
    // Without a step, no method shows much.
    if (!report.history.empty())
      warn_of_gaps();
    attempt = Attempt();
  }

  void Diagnostics::iterate(const unsigned iteration, const Vector &u)
  {
    if (wants(Diagnostic::iterates))
      write_iterate(iteration, u);
    attempt.step = iteration + 1UL;
    attempt.shown_in_step.clear();
    // A solve that is slow may well be stopped, and is the one that someone wants to look into.
    if (ranks.any(std::chrono::steady_clock::now() > next_save))
      save_tables(nullptr);
  }

  void Diagnostics::write_iterate(const unsigned iteration, const Vector &u)
  {
    // An iterate comes again if its step is shortened afterwards.
    attempt.iterates.resize(iteration + 1UL);
    if (iteration == 0)
      attempt.previous = u;
    else if (iteration == attempt.step)
      attempt.previous.swap(attempt.latest);
    attempt.latest = u;

    const GlobalSystem &system = *subject.system;
    VtuData data = field_data(system, u);
    data.subdomains = cores();
    Vector change = u;
    change.add(-1, attempt.previous);
    const Vector &all = system.space.ghosted(change);
    for (unsigned field = 0; field < system.space.n_fields(); ++field)
      data.at_nodes.push_back(
        {"change_" + system.physics.model->fields[field], 1, system.space.at_nodes(all, field)});
    attempt.iterates.back() = {
      static_cast<double>(iteration),
      write_vtu(attempt.folder, numbered_name("iterate", iteration), system.mesh.cells, data)};
  }

  void Diagnostics::spectrum(const Spectrum &found)
  {
    attempt.spectra[attempt.step].push_back(found);
  }

  void Diagnostics::subdomains(const std::vector<BasisValue> &weights,
                               const std::vector<LocalCounts> &counts)
  {
    if (!is_first_in_step(Item::subdomains))
      return;
    if (attempt.counts.empty())
      attempt.weights = weights;
    std::vector<LocalCounts> all = ranks.gather(counts);
    ranks.broadcast(all);
    std::sort(all.begin(), all.end(),
              [](const LocalCounts &a, const LocalCounts &b) { return a.subdomain < b.subdomain; });
    attempt.counts[attempt.step] = std::move(all);
  }

  void Diagnostics::coarse_basis(const std::vector<BasisValue> &values)
  {
    if (!ranks.any(!values.empty()) || !is_first_in_step(Item::coarse_basis))
      return;
    has_coarse_basis = true;
    const std::string stem = numbered_name("coarse-basis", attempt.step);
    write_coarse_basis(attempt.folder, stem, *subject.system, cores(), values);
    if (!wants(Diagnostic::matrices))
      return;
    describe_unknowns();
    write_basis_matrix(attempt.folder / (stem + ".mtx"), subject.system->space, values);
  }

  void Diagnostics::jacobian(const SparseMatrix &matrix)
  {
    if (!is_first_in_step(Item::jacobian))
      return;
    describe_unknowns();
    write_matrix(attempt.folder / (numbered_name("jacobian", attempt.step) + ".mtx"), ranks,
                 matrix);
  }

  void Diagnostics::coarse_matrix(const SparseMatrix &matrix)
  {
    if (is_first_in_step(Item::coarse_matrix))
      write_matrix(attempt.folder / (numbered_name("coarse", attempt.step) + ".mtx"), ranks,
                   matrix);
  }

  void Diagnostics::local_matrices(const std::vector<LocalMatrix> &matrices)
  {
    if (!is_first_in_step(Item::local_matrices))
      return;
    describe_unknowns();
    write_local_matrices(attempt.folder, numbered_name("local", attempt.step), ranks, matrices);
  }

  bool Diagnostics::is_first_in_step(const Item item)
  {
    attempt.shown.insert(item);
    return attempt.shown_in_step.insert(item).second;
  }

  const std::vector<unsigned> &Diagnostics::cores() const
  {
    return subject.decomposition->partition().of_cell;
  }

  void Diagnostics::describe_unknowns()
  {
    if (!std::exchange(attempt.has_unknowns, true))
      write_unknowns(attempt.folder / "unknowns.csv", subject.system->space,
                     subject.system->physics.model->fields);
  }

  void Diagnostics::save_tables(const SolveReport *const report)
  {
    using Clock = std::chrono::steady_clock;
    const Clock::time_point begun = Clock::now();
    ranks.agree([&] {
      if (!ranks.is_root())
        return;
      write_file(attempt.folder / "outcome.csv", outcome_csv(report));
      if (!attempt.iterates.empty())
        write_file(attempt.folder / "iterates.pvd", series_pvd(attempt.iterates));
      if (!attempt.counts.empty())
        write_file(attempt.folder / "subdomains.csv", subdomains_csv(attempt.counts));
      if (attempt.spectra.empty())
        return;
      write_file(attempt.folder / "spectrum.csv", spectrum_csv(attempt.spectra));
      write_file(attempt.folder / "ritz-values.csv", ritz_values_csv(attempt.spectra));
      write_file(attempt.folder / "spectrum.svg", spectrum_svg(attempt.spectra, attempt.method));
    });
    next_save = Clock::now() +
                std::max<Clock::duration>(std::chrono::seconds(1), 20 * (Clock::now() - begun));
  }

  std::string Diagnostics::outcome_csv(const SolveReport *const report) const
  {
    CsvTable table;
    table.start_row();
    table.add("solve", subject.solve);
    table.add("attempt", n_attempts);
    table.add("method", attempt.method);
    table.add("converged", report != nullptr && report->converged ? "true" : "false");
    table.add("iterations", attempt.step - 1);
    table.add("reason", report != nullptr ? report->reason : "the solve has not ended");
    if (!subject.series.empty())
      table.add(subject.series, subject.value);
    return table.text();
  }

  void Diagnostics::warn_of_gaps() const
  {
    const auto lacks = [&](const std::string &what, const std::string &advice) {
      warn("Output/Diagnostics: the method " + quote(attempt.method) + " shows no " + what + "; " +
           advice);
    };
    const std::string examples = "such as raspen or newton(preconditioner=ras)";
    if (wants(Diagnostic::spectrum) && attempt.spectra.empty())
      lacks("spectrum", "that takes one whose outer steps use GMRES, " + examples);
    if (wants(Diagnostic::subdomains) && attempt.counts.empty())
      lacks("subdomains", "that takes one whose outer steps use their Jacobians, " + examples);
    if (wants(Diagnostic::coarse_basis) && !has_coarse_basis)
      lacks("coarse basis", "that takes a Schwarz method with a Schwarz/Coarse space");
    if (!wants(Diagnostic::matrices) || attempt.shown.count(Item::jacobian) > 0)
      return;
    if (attempt.shown.count(Item::local_matrices) > 0)
      lacks("whole Jacobian among its matrices", "newton does, with any preconditioner");
    else
      lacks("matrices", "that takes one whose outer steps assemble them, such as newton or raspen");
  }
} // namespace Raspen::internal
