#include <raspen/output/internal/saved_solution.h>
#include <raspen/simulation/internal/resumption.h>

#include <algorithm>
#include <map>

namespace Raspen::internal
{
  namespace
  {
    /// Files may have moved, so their directories do not count.
    std::string comparable(const std::string &name, std::string text)
    {
      if (name == "Mesh/File" || name == "Model/Initial solution" || text.rfind("table(", 0) == 0)
        text.erase(0, text.rfind('/') + 1);
      text.erase(std::remove(text.begin(), text.end(), ' '), text.end());
      return text;
    }

    /// What only says how a series goes on.
    bool may_change(const std::string &name, const bool is_series)
    {
      const std::string section = name.substr(0, name.find('/'));
      if (!is_series)
        return name == "Output/Directory" || name == "Output/Checkpoint interval";
      return section == "Output" || section.rfind("Field ", 0) == 0 || section == "Solver" ||
             section == "Schwarz" || section == "Adaptivity" ||
             (section == "Continuation" && name != "Continuation/Constant" &&
              name != "Continuation/Method") ||
             (section == "Time" && name != "Time/Start" && name != "Time/Scheme");
    }

    void check_entries(const Checkpoint &saved, const Settings &settings)
    {
      struct Values
      {
        std::string then;
        std::string now;
      };
      std::map<std::string, Values> entries;
      for (const auto &[name, value] : saved.input)
        entries[name].then = value;
      for (const auto &[name, value] : input_to_store(settings))
        entries[name].now = value;

      // Format 1 left out its default criterion, which a file may have named all the same.
      if (Values &criterion = entries["Solver/Criterion"];
          saved.format == 1 && criterion.then.empty() && criterion.now == "residual")
        criterion.then = criterion.now;
      const auto shown = [](const std::string &value) {
        return value.empty() ? "its default" : quote(value);
      };
      for (const auto &[name, values] : entries)
        if (!may_change(name, !saved.summary.series.empty()) &&
            comparable(name, values.then) != comparable(name, values.now))
          throw InputError(name + " was " + shown(values.then) + ", and now is " +
                           shown(values.now));
    }

    void check_position(const Checkpoint &saved, const Settings &settings,
                        const std::string &series)
    {
      const Position &position = saved.position;
      const bool is_path = settings.continuation.method() == ContinuationMethod::arclength &&
                           !settings.continuation.values().empty();
      if (saved.n_pieces == 0 || saved.summary.series != series ||
          (is_path && position.n_further_vectors != 2) ||
          position.times.empty() == settings.time.end().has_value())
        throw InputError("it is of another kind of run");
      if (!position.times.empty() && position.times[0] > *settings.time.end())
        throw InputError("it is at t = " + short_text(position.times[0]) + ", after Time/End");
      if (position.adaptations.size() > settings.adaptivity.cycles())
        throw InputError("it has more cycles than Adaptivity/Cycles");

      const std::vector<double> &values = settings.continuation.values();
      const std::vector<double> &done = position.values_done;
      if (done.size() > values.size() || done.empty() != values.empty() ||
          !std::equal(done.begin(), done.end(), values.begin()))
        throw InputError("Continuation/Values does not start with those that it has solved");
    }
  } // namespace

  std::vector<Checkpoint::Setting> input_to_store(const Settings &settings)
  {
    std::vector<Checkpoint::Setting> input;
    for (const NamedSection &section : settings.sections())
      for (const Section *part : section.parts)
        for (const EntryBase *entry : part->entries())
          if (entry->text != entry->default_text)
            input.push_back(
              {(section.name.empty() ? "" : section.name + "/") + entry->name, entry->text});
    return input;
  }

  std::optional<StoredCheckpoint> checkpoint_to_resume(CheckpointFiles &files,
                                                       const Settings &settings,
                                                       const std::string &series,
                                                       std::vector<std::string> &warnings)
  {
    std::string subject;
    try
    {
      std::optional<StoredCheckpoint> saved = files.find(warnings);
      if (!saved)
        return saved;
      subject = "the checkpoint " + quote(saved->file.string()) + " does not fit this input: ";
      check_entries(*saved, settings);
      check_position(*saved, settings, series);
      return saved;
    }
    catch (const InputError &error)
    {
      throw InputError(
        "--resume: " + subject + error.what() + "\nWithout --resume, the run starts anew" +
        (subject.empty() ? "." : "; Model/Initial solution starts it from a checkpoint."));
    }
  }

  std::vector<Vector> resumed_vectors(const StoredCheckpoint &checkpoint,
                                      const GlobalSystem &system)
  {
    std::vector<Vector> vectors(checkpoint.position.n_vectors(), system.make_vector());
    if (checkpoint.summary.solves.back().cells != system.mesh.cells.n_global_cells() ||
        restore(checkpoint, system, vectors).unmatched > 0)
      throw InputError("--resume: the checkpoint " + quote(checkpoint.file.string()) +
                       " is on another mesh; Model/Initial solution starts a new run from it");
    return vectors;
  }

  void take_initial_solution(const Settings &settings, Problem &problem, Vector &u,
                             std::vector<std::string> &warnings)
  {
    if (!settings.initial_solution)
      return;
    const GlobalSystem &system = *problem.system;
    settings.initial_solution->attribute_errors([&] {
      const Communicator &ranks = u.communicator();
      const std::filesystem::path path = (*settings.initial_solution)();
      std::error_code error;
      const std::optional<StoredCheckpoint> saved =
        ranks.any(std::filesystem::is_directory(path, error))
          ? CheckpointFiles(path, ranks).find(warnings, CheckpointFiles::Age::any)
          : StoredCheckpoint(path, ranks);
      if (!saved)
        throw InputError("there is no checkpoint in " + quote(path.string()));

      std::vector<Vector> vectors = {u};
      const GlobalIndex outside = restore(*saved, system, vectors).outside;

      if (outside > 0)
        warnings.push_back(
          std::to_string(outside) +
          " node(s) lie outside the mesh of Model/Initial solution, and start from Initial value");
      const std::vector<std::string> &names = saved->summary.fields;
      for (const std::string &field : settings.model->fields)
        if (std::count(names.begin(), names.end(), field) == 0)
          warnings.push_back("Model/Initial solution has no field " + quote(field) +
                             ", which starts from Initial value");
      u = std::move(vectors[0]);
      const bool is_same_model = std::any_of(
        saved->input.begin(), saved->input.end(), [&](const Checkpoint::Setting &entry) {
          return entry.name == "Model/Name" &&
                 same_name(entry.value, settings.model->section().entries().front()->text);
        });
      if (is_same_model)
        problem.restore(u, restored_state(*saved, system), saved->summary);
      system.impose_dirichlet_values(u);
      if (system.limits)
        system.limits->project(u);
    });
  }
} // namespace Raspen::internal
