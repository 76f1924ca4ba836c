#include <raspen/base/internal/stopwatch.h>
#include <raspen/output/internal/terminal.h>
#include <raspen/simulation/internal/adaptive_mesh.h>
#include <raspen/simulation/internal/run.h>
#include <raspen/simulation/internal/time_levels.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// BDF2 is stable while a step is at most 2.4 times the last.
    constexpr double largest_growth = 2;

    /// Those of the levels at which a run begins.
    std::vector<double> first_elapsed(const Run &run, const double start)
    {
      if (!run.is_resumed)
        return {0};
      // Checkpoint format 1 has only the times.
      std::vector<double> elapsed = run.position.elapsed;
      for (std::size_t k = elapsed.size(); k < run.position.times.size(); ++k)
        elapsed.push_back(run.position.times[k] - start);
      return elapsed;
    }

    /// Its times count from Time/Start, as those of TimeLevels do.
    class TimeStepper
    {
    public:
      TimeStepper(const Input &input, const Settings &settings, const Communicator &ranks)
        : settings(settings), span(*settings.time.end() - settings.time.start()),
          tolerance(settings.time.tolerance()), given_step(std::min(settings.time.step(), span)),
          longest(tolerance ? settings.time.maximum_step().value_or(span / 10) : given_step),
          run(input, settings, time_series, ranks), mesh(settings, run), step(run.position.step),
          jumps_in_a_row(run.position.jumps_in_a_row),
          levels(settings.time, *run.problem, first_elapsed(run, settings.time.start()),
                 std::move(run.first_vectors)),
          // A single field is what the user means to follow, whatever it stores.
          is_stored(run.summary.fields.size(), run.summary.fields.size() == 1),
          progress(settings.time.start(), *settings.time.end(), levels.time())
      {
        step = std::min(run.is_resumed ? step : given_step, longest);
        find_stored_fields(*run.problem->system, levels.solution(), is_stored);
      }

      Summary march()
      {
        if (!run.is_resumed)
        {
          start_consistently();
          record_start();
        }
        else
          sum_up_old_fluxes();

        while (levels.elapsed() < span && advance())
        {
          if (run.is_output_due(run.summary.solves.size()))
            run.write_solution(levels.time(), levels.solution());
          run.position.times = run.position.elapsed = levels.all_elapsed();
          for (double &time : run.position.times)
            time = levels.time_at(time);

          // After a change of the mesh, what a level stores is no longer what its values give.
          std::vector<const Vector *> vectors = levels.solutions();
          for (const Vector *const stored : levels.storages())
            if (settings.adaptivity.cycles() > 0)
              vectors.push_back(stored);
          run.reach(vectors);
        }
        progress.finish();

        // A run that goes on from here does not list this solution, unless it was due.
        run.save_checkpoint();
        run.problem->physics.time = levels.time();
        run.write_solution(levels.time(), levels.solution());
        return run.finish();
      }

    private:
      void record_start()
      {
        Problem &problem = *run.problem;
        problem.physics.time_step = problem.physics.storage_weight = 0;
        problem.system->set_old_levels(problem.system->make_vector());
        problem.system->update_bounds();
        problem.accept(levels.solution());

        SolveRecord start{{},
                          levels.time(),
                          SolveRecord::TimeStep(),
                          problem.measure(levels.solution()),
                          run.summary.cells,
                          run.summary.unknowns};
        start.converged = true;
        start.measurements.cumulative_flux = start.measurements.boundary_flux;
        for (auto &flux : start.measurements.cumulative_flux)
          flux.value.assign(flux.value.size(), 0.);
        run.summary.initial = std::move(start);
        run.write_solution(levels.time(), levels.solution());
      }

      /// Checkpoints before format 4 have only each step's.
      void sum_up_old_fluxes()
      {
        std::vector<SolveRecord> &solves = run.summary.solves;
        const auto length = [&](const std::size_t k) {
          return solves[k].step.value_or(SolveRecord::TimeStep()).length;
        };
        for (std::size_t k = 0; k < solves.size(); ++k)
          if (solves[k].measurements.cumulative_flux.empty())
            accumulate_fluxes(
              solves, k,
              {length(k), k > 0 && settings.time.scheme() == TimeScheme::bdf2 ? length(k - 1) : 0});
      }

      /// An adaptive step may be as short as the time can resolve, since a solution from rough data
      /// starts on the time scale of the smallest cell.
      double shortest() const
      {
        return std::max(1e-12 * levels.elapsed(), tolerance ? 1e-18 * span : given_step / 1024);
      }

      /// Fixed steps end on multiples of the given one, also after some were halved. No step leaves
      /// a sliver behind, not even one that only the rounding of a late End makes.
      double next_time() const
      {
        const double now = levels.elapsed();
        const double sliver = std::max(1e-6 * given_step, epsilon * std::abs(*settings.time.end()));
        const double n_done = std::floor(now / given_step + 1e-6);
        double goal = tolerance ? span : (n_done + 1) * given_step;
        if (goal > span - sliver)
          goal = span;
        if (goal - now <= step * (1 + 1e-5) + (goal == span && !tolerance ? sliver : 0))
          return goal;
        return now + std::min(step, (goal - now) / 2);
      }

      SolveReport solve_to(TimeLevels &from, const double time, Vector &u, const Effort effort)
      {
        const auto begin = [&] {
          const Stopwatch watch(run.summary.seconds.solve);
          u = from.begin_step(time);
        };
        // A term that is switched on or off may change what floats.
        Problem &problem = *run.problem;
        const auto finds_other_anchors = [&] {
          bool does = false;
          if (problem.physics.depends_on_time())
            run.set_up([&] { does = problem.find_null_modes_again(settings, Rotations::held); });
          if (does)
            begin();
          return does;
        };

        begin();
        const bool floats = !problem.floating.modes.empty();
        if (floats)
          finds_other_anchors();
        SolveReport report = run.solve(settings, from.time_at(time), u, effort, {});
        if (!report.converged && !floats && finds_other_anchors())
          report = run.solve(settings, from.time_at(time), u, effort, {});
        return report;
      }

      /// The end of two steps of backward Euler, which together reach this time.
      std::optional<Vector> two_steps_to(const double time, const Effort effort)
      {
        TimeLevels trial = levels.newest();
        Vector u;
        if (!solve_to(trial, (levels.elapsed() + time) / 2, u, effort).converged)
          return std::nullopt;
        trial.accept(std::move(u));
        trial.restart();
        return solve_to(trial, time, u, effort).converged ? std::optional(u) : std::nullopt;
      }

      /// A field without storage follows from the others at once, whatever its initial value says.
      /// Two steps too short to move those find it; a pressure needs the second.
      void start_consistently()
      {
        if (std::count(is_stored.begin(), is_stored.end(), false) == 0)
          return;
        // PSPG loses its hold on the pressure in so short a step.
        const bool has_pspg =
          settings.model->wants_supg && settings.model->is_saddle_point && !stores_nothing();
        if (const std::optional<Vector> u =
              two_steps_to((has_pspg ? 1 : 1e-7) * step, Effort::quick))
          levels.replace_unstored(*u, is_stored);
        else
          run.warn("no values were found at Time/Start for the fields without storage, so the "
                   "first solution shows their Initial value");
        run.problem->physics.time = levels.time();
        run.problem->solvers.first_stage = 0;
      }

      bool stores_nothing() const
      {
        return std::count(is_stored.begin(), is_stored.end(), true) == 0;
      }

      /// Over the fields that are stored; the others follow from these, and may jump. A solid
      /// stores nothing, and its steps must follow the path of its displacement.
      double size_of(const Vector &change) const
      {
        const ByField sizes = max_norms(change, run.problem->system->space.layout);
        double largest = 0;
        for (std::size_t field = 0; field < sizes.size(); ++field)
          if (stores_nothing() ? field != settings.model->pressure_field : is_stored[field])
            largest = std::max(largest, sizes[field]);
        return largest;
      }

      struct LocalError
      {
        double size;
        unsigned power;
      };

      /// A first step has no old levels to compare with, so it is compared with two of half its
      /// length.
      LocalError local_error(const double time, const Vector &u)
      {
        find_stored_fields(*run.problem->system, u, is_stored);
        if (const auto error = levels.local_error(u))
          return {size_of(error->values), error->power};
        std::optional<Vector> halves = two_steps_to(time, Effort::quick);
        levels.begin_step(time);
        if (!halves)
          return {HUGE_VAL, 2};
        halves->add(-1, u);
        return {2 * size_of(*halves), 2};
      }

      /// Takes one step, as short as it has to be. False if even the shortest fails.
      bool advance()
      {
        mesh.follow(levels);
        for (unsigned retries = 0;; ++retries)
        {
          const double time = next_time();
          const double length = time - levels.elapsed();
          const bool can_shorten = length > 1.5 * shortest();

          Vector u;
          SolveReport report;
          do
            report = solve_to(levels, time, u, can_shorten ? Effort::quick : Effort::full);
          while (report.converged && mesh.catch_up(u, levels));
          if (!report.converged && can_shorten)
          {
            progress.note("the step to t = " + short_text(levels.time_at(time)) +
                          " is halved, as " + report.reason);
            step = length / 2;
            continue;
          }

          step = std::min(longest, largest_growth * length);
          bool misses_tolerance = false;
          if (tolerance && report.converged)
          {
            const auto [error, power] = local_error(time, u);
            const double growth = retries > 0 ? 1 : largest_growth;
            const double factor =
              std::clamp(0.9 * std::pow(*tolerance / error, 1. / power), 0.1, growth);
            step = std::max(shortest(), std::min(longest, length * factor));
            misses_tolerance = error > *tolerance;
            if (misses_tolerance && can_shorten)
              continue;
          }
          return conclude(std::move(report), time, std::move(u), retries, misses_tolerance);
        }
      }

      /// Steps that the error limits move the solution by about the tolerance or more. A run whose
      /// steps move neither the solution nor the time is stuck.
      bool has_collapsed(const double time, const Vector &u)
      {
        constexpr unsigned most_idle_steps = 100;
        if (mark.steps_since > 0 && mark.mesh.lock() == run.problem->mesh &&
            time <= (1 + 1e-4) * mark.elapsed)
        {
          Vector change;
          change.assign(1, u, -1, mark.u);
          if (size_of(change) <= 10 * *tolerance)
            return ++mark.steps_since > most_idle_steps;
        }
        mark = {time, u, run.problem->mesh, 1};
        return false;
      }

      bool conclude(SolveReport report, const double time, Vector u, const unsigned retries,
                    const bool misses_tolerance)
      {
        // No step resolves a jump in the data, so the shortest is taken across it. Many such steps
        // mean that the solution blows up, or that the tolerance is beyond reach.
        constexpr unsigned most_jumps_in_a_row = 20;
        const double length = time - levels.elapsed();
        jumps_in_a_row = misses_tolerance ? jumps_in_a_row + 1 : 0;
        if (jumps_in_a_row > most_jumps_in_a_row)
          report.end(Ending::collapsed_time_step,
                     "even the shortest step misses Time/Tolerance; the solution may blow up");
        else if (tolerance && report.converged && has_collapsed(time, u))
          report.end(Ending::collapsed_time_step, "the time step has collapsed to " +
                                                    short_text(length, 2) +
                                                    ", and the solution no longer moves");
        else if (misses_tolerance)
          progress.note("the shortest step misses Time/Tolerance at t = " +
                        short_text(levels.time_at(time)) + ", and is taken as a jump");

        run.record(settings, std::move(report), levels.time_at(time), u);
        SolveRecord &record = run.summary.solves.back();
        record.step = {length, retries};
        accumulate_fluxes(run.summary.solves, run.summary.solves.size() - 1, levels.weights());
        run.summary.measurements = record.measurements;
        progress.show(run.summary);
        if (!record.converged)
          return false;

        const Stopwatch watch(run.summary.seconds.solve);
        levels.accept(std::move(u));
        if (misses_tolerance)
          levels.restart();
        return true;
      }

      const Settings &settings;
      const double span;
      const std::optional<double> tolerance;
      const double given_step;
      const double longest;

      Run run;
      AdaptiveMesh mesh;
      double &step;
      unsigned &jumps_in_a_row;
      TimeLevels levels;
      /// A storage may vanish at the start, so a field can join these later.
      std::vector<bool> is_stored;
      ProgressLine progress;

      /// Where the run last got anywhere.
      struct Milestone
      {
        double elapsed = 0;
        Vector u;
        std::weak_ptr<Mesh> mesh;
        unsigned steps_since = 0;
      } mark;
    };
  } // namespace

  Summary run_in_time(const Input &input, const Settings &settings, const Communicator &ranks)
  {
    return TimeStepper(input, settings, ranks).march();
  }
} // namespace Raspen::internal
