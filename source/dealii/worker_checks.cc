#include <raspen/base/internal/text.h>
#include <raspen/dealii/internal/worker_checks.h>
#include <raspen/schwarz/internal/subdomain_set.h>
#include <raspen/solvers/internal/fields.h>
#include <raspen/solvers/internal/round_off.h>

#include <algorithm>
#include <atomic>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    constexpr double tolerance = 1e-5;

    struct Mismatch
    {
      double distance = 0;
      unsigned row = 0;
      unsigned column = 0;
      double given = 0;
      double measured = 0;
      Coordinates point{};
    };

    /// `scales` are those of the DoFs' fields.
    Mismatch worst_entry(CellWorker &worker, const unsigned cell, std::vector<double> values,
                         const std::vector<double> &scales, const double relative_step)
    {
      const std::size_t n = values.size();
      std::vector<double> given(n * (n + 1));
      std::vector<double> measured(n * n);
      std::vector<double> ahead(n);
      std::vector<double> behind(n);
      worker.run(cell, values.data(), {true}, given.data());
      for (std::size_t j = 0; j < n; ++j)
      {
        const double value = values[j];
        const double step = relative_step * scales[j];
        values[j] = value + step;
        worker.run(cell, values.data(), {}, ahead.data());
        values[j] = value - step;
        worker.run(cell, values.data(), {}, behind.data());
        values[j] = value;
        for (std::size_t i = 0; i < n; ++i)
          measured[i * n + j] = (ahead[i] - behind[i]) / (2 * step);
      }

      Mismatch worst;
      for (unsigned i = 0; i < n; ++i)
      {
        const double *const row = &given[(i + 1) * n];
        double size = 0;
        for (std::size_t j = 0; j < n; ++j)
          size = std::max(
            {size, std::abs(row[j]) * scales[j], std::abs(measured[i * n + j]) * scales[j]});
        const double noise = 16 * epsilon * std::abs(given[i]) / relative_step;
        for (unsigned j = 0; j < n; ++j)
        {
          const double gap = std::abs(row[j] - measured[i * n + j]) * scales[j];
          if (const double distance = !std::isfinite(gap) ? HUGE_VAL
                                      : gap > noise       ? gap / size
                                                          : 0;
              distance > worst.distance)
            worst = {distance, i, j, row[j], measured[i * n + j]};
        }
      }
      return worst;
    }

    /// No one step suits all problems: a long one meets curvature, and a short one round-off.
    Mismatch at_best_step(CellWorker &worker, const unsigned cell,
                          const std::vector<double> &values, const std::vector<double> &scales)
    {
      Mismatch least{HUGE_VAL};
      for (const double step : {1e-6, 1e-4, 1e-8, 1e-10})
        try
        {
          if (least.distance > tolerance / 10)
            if (const Mismatch other = worst_entry(worker, cell, values, scales, step);
                other.distance <= least.distance)
              least = other;
        }
        catch (const NumericalFailure &)
        {
          // The step has left the states that make sense, and a shorter one follows.
          continue;
        }
      return least;
    }

    bool is_defined(CellWorker &worker, const unsigned cell, const std::vector<double> &values)
    {
      std::vector<double> residual(values.size());
      try
      {
        worker.run(cell, values.data(), {}, residual.data());
      }
      catch (const NumericalFailure &)
      {
        return false;
      }
      return std::all_of(residual.begin(), residual.end(),
                         [](const double r) { return std::isfinite(r); });
    }

    /// Half as far from `from` towards `to` as the residual is defined, or nothing if it nowhere
    /// is. A rough displacement, say, must not turn the cell over.
    std::optional<std::vector<double>> state_between(CellWorker &worker, const unsigned cell,
                                                     const std::vector<double> &from,
                                                     const std::vector<double> &to)
    {
      const auto at = [&](const double share) {
        std::vector<double> values = from;
        for (std::size_t i = 0; i < values.size(); ++i)
          values[i] += share * (to[i] - from[i]);
        return values;
      };
      for (const double share : {1., 1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 0.})
        if (is_defined(worker, cell, at(share)) && is_defined(worker, cell, at(share / 2)))
          return at(share / 2);
      return std::nullopt;
    }
  } // namespace

  JacobianCheck check_cell_matrices(const Space &space, const WorkerAssembler &assembler,
                                    CellWorker &worker, const Vector &u, const unsigned most_cells)
  {
    // At a start such as zero, many a wrong term vanishes.
    ByField sizes = max_norms(u, space.layout);
    std::replace(sizes.begin(), sizes.end(), 0., 1.);
    Vector near = rough_vector(space);
    for (std::size_t i = 0; i < u.size(); ++i)
      near[i] = u[i] + 0.2 * (near[i] + 0.5) * sizes[space.layout.field_of(i)];
    near = Vector(space.ghosted(near));
    const Vector &all = space.ghosted(u);

    const CellPool &cells = space.mesh.cells;
    const std::vector<ReferenceElement::Dof> &dofs = cells.element->dofs;
    std::vector<double> scales(dofs.size());
    std::transform(dofs.begin(), dofs.end(), scales.begin(),
                   [&](const auto &dof) { return sizes[dof.component]; });
    std::vector<double> values(dofs.size());
    std::vector<double> rough(dofs.size());
    std::vector<Mismatch> worst(1);
    space.communicator().agree([&] {
      for (unsigned cell = 0; cell < cells.n_owned_cells();
           cell += 1 + cells.n_owned_cells() / most_cells)
      {
        assembler.gather(cell, all, values.data());
        assembler.gather(cell, near, rough.data());
        const Coordinates point = straight_position(cells, cells.points, cell, {0.3, 0.3, 0.3});
        const std::optional<std::vector<double>> state = state_between(worker, cell, values, rough);
        if (!state)
          throw NumericalFailure(
            "the residual is not defined at or near this solution, on the cell at " +
            point_text(point, cells.element->dim));
        Mismatch least = at_best_step(worker, cell, *state, scales);
        least.point = point;
        if (least.distance > worst[0].distance)
          worst[0] = least;
      }
    });
    worst = space.communicator().gather(worst);
    space.communicator().broadcast(worst);
    const Mismatch &found =
      *std::max_element(worst.begin(), worst.end(), [](const Mismatch &a, const Mismatch &b) {
        return a.distance < b.distance;
      });
    if (found.distance <= tolerance)
      return {found.distance, ""};
    const std::string components =
      space.n_fields() == 1 ? ""
                            : ", of the components " + std::to_string(dofs[found.row].component) +
                                " and " + std::to_string(dofs[found.column].component) + ",";
    return {found.distance, "on the cell at " + point_text(found.point, cells.element->dim) +
                              ", the Jacobian's entry (" + std::to_string(found.row) + ", " +
                              std::to_string(found.column) + ")" + components + " is " +
                              short_text(found.given) + ", but differences of the residual give " +
                              short_text(found.measured)};
  }

  bool subdomains_agree(SpaceSystem &system, const SchwarzSettings &settings, const Vector &u)
  {
    const SubdomainSet subdomains(system, settings, condition_of(Transmission::dirichlet),
                                  Sum::weighted);
    Vector own = u;
    system.evaluate(u, own);
    // read() returns its own buffer.
    const Vector rows = Vector(subdomains.read(own));
    system.term_sizes(u, own);
    const Vector sizes = Vector(subdomains.read(own));

    subdomains.impose(u);
    std::atomic<bool> differs = false;
    subdomains.for_each([&](const std::size_t i) {
      Vector local = subdomains[i].make_vector();
      subdomains[i].evaluate(subdomains.imposed_values(i), local);
      for (std::size_t k = 0; k < local.size(); ++k)
        if (const unsigned position = subdomains.positions(i)[k];
            std::abs(local[k] - rows[position]) > 1e-9 * sizes[position])
          differs = true;
    });
    return !u.communicator().any(differs);
  }
} // namespace Raspen::internal
