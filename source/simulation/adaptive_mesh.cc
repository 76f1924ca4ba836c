#include <raspen/fem/internal/interpolation_errors.h>
#include <raspen/simulation/internal/adaptive_mesh.h>
#include <raspen/solvers/internal/fields.h>

#include <algorithm>

namespace Raspen::internal
{
  AdaptiveMesh::AdaptiveMesh(const Settings &settings, Run &run)
    : settings(settings), run(run), widest(run.summary.fields.size(), 0.)
  {
    for (unsigned cycle = 0; !run.is_resumed && cycle < settings.adaptivity.cycles() &&
                             adapt(marks_for(run.first_vectors[0], 0, 0), nullptr);
         ++cycle)
      run.set_up([&] { run.first_vectors[0] = run.initial_value(); });
  }

  void AdaptiveMesh::follow(TimeLevels &levels)
  {
    // Merging cells makes their error four times as large.
    if (settings.adaptivity.cycles() > 0)
      adapt(marks_for(levels.solution(), 0.1, 0), &levels);
  }

  bool AdaptiveMesh::catch_up(const Vector &u, TimeLevels &levels)
  {
    return settings.adaptivity.cycles() > 0 && adapt(marks_for(u, 0, 4), &levels);
  }

  std::vector<Mark> AdaptiveMesh::marks_for(const Vector &u, const double coarsening,
                                            const double trigger)
  {
    // A solution that flattens out needs no finer mesh for what is left of it, nor does noise.
    for (; n_seen < run.summary.solves.size(); ++n_seen)
      for (std::size_t field = 0; field < widest.size(); ++field)
      {
        const Measurements &measured = run.summary.solves[n_seen].measurements;
        widest[field] = std::max(widest[field], measured.maximum[field] - measured.minimum[field]);
      }
    const Problem &problem = *run.problem;
    const FieldLayout &layout = problem.system->space.layout;
    ByField scales = larger(widest, ranges(u, layout));
    const ByField sizes = max_norms(u, layout);
    for (std::size_t field = 0; field < scales.size(); ++field)
      scales[field] =
        settings.adaptivity.tolerance() * std::max(scales[field], 1e-6 * sizes[field]);

    const std::vector<double> errors = interpolation_errors(*problem.system, u, scales);
    const std::vector<unsigned> depths = problem.depths();
    std::vector<Mark> marks(errors.size(), Mark::keep);
    bool is_due = trigger == 0;
    for (std::size_t cell = 0; cell < marks.size(); ++cell)
      if (errors[cell] > 1 && depths[cell] < settings.adaptivity.cycles())
      {
        marks[cell] = Mark::refine;
        is_due = is_due || errors[cell] > trigger;
      }
      else if (errors[cell] < coarsening && depths[cell] > 0)
        marks[cell] = Mark::coarsen;
    if (!u.communicator().any(is_due))
      std::fill(marks.begin(), marks.end(), Mark::keep);
    return marks;
  }

  bool AdaptiveMesh::adapt(const std::vector<Mark> &marks, TimeLevels *const levels)
  {
    Problem &problem = *run.problem;
    bool has_changed = false;
    run.set_up([&] {
      has_changed = problem.mark(marks);
      if (has_changed && levels == nullptr)
        problem.change_mesh(settings);
      else if (has_changed)
        levels->carry_over([&] { return problem.change_mesh(settings); });
      if (has_changed && levels != nullptr && settings.model->takes_load_steps)
        problem.physics.equilibrium = levels->solution();
    });
    if (has_changed)
      run.describe_problem(settings);
    return has_changed;
  }
} // namespace Raspen::internal
