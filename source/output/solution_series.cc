#include <raspen/fem/internal/measurements.h>
#include <raspen/fem/internal/sampling.h>
#include <raspen/output/internal/files.h>
#include <raspen/output/internal/solution_series.h>
#include <raspen/output/internal/vtu.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    constexpr const char *end_of_list = "</Collection>\n</VTKFile>\n";

    std::string line_of(const ListedSolution &solution)
    {
      return "<DataSet timestep=\"" + exact_text(solution.time) + R"(" part="0" file=")" +
             solution.file + "\"/>\n";
    }

    /// Vectors have 3 components, and tensors 9.
    void add_outputs(const GlobalSystem &system, const Vector &u, VtuData &data)
    {
      for (const auto &[name, formula] : system.physics.outputs)
      {
        const std::vector<Expression> components =
          system.physics.model->resolved(in_3d(formula).components);
        data.at_nodes.push_back(
          {name, static_cast<unsigned>(components.size()), values_at_nodes(system, u, components)});
      }
    }

    void add_contact(const GlobalSystem &system, const Contact &contact, VtuData &data)
    {
      const auto add = [&](const std::string &prefix, const Vector &values) {
        const Vector &all = system.space.ghosted(values);
        const std::vector<Bound> &bounds = system.physics.bounds;
        for (unsigned field = 0; field < system.n_fields(); ++field)
          if (std::any_of(bounds.begin(), bounds.end(),
                          [&](const Bound &bound) { return bound.place.concerns(field); }))
            data.at_nodes.push_back(
              {prefix + system.physics.model->fields[field], 1, system.space.at_nodes(all, field)});
      };
      add("contact_", contact.sides);
      add("contact_force_", contact.forces);
      add("contact_pressure_", contact.pressures);
    }

    VtuData data_of(const GlobalSystem &system, const Vector &u)
    {
      const std::vector<std::string> &names = system.physics.model->fields;
      std::vector<std::vector<float>> fluxes = cell_fluxes(system, u);
      VtuData data = field_data(system, u);
      for (unsigned field = 0; field < names.size(); ++field)
        data.on_cells.push_back(
          {names.size() > 1 || names[0] == "flux" ? "flux_" + names[field] : "flux", 3,
           std::move(fluxes[field])});
      add_outputs(system, u, data);
      return data;
    }
  } // namespace

  VtuData field_data(const GlobalSystem &system, const Vector &u)
  {
    const CellPool &cells = system.mesh.cells;
    const std::size_t dim = cells.element->dim;
    const std::vector<std::string> &names = system.physics.model->fields;
    const Vector &all = system.space.ghosted(u);

    VtuData data;
    for (unsigned field = 0; field < names.size(); ++field)
      data.at_nodes.push_back({names[field], 1, system.space.at_nodes(all, field)});
    data.vector_name = system.physics.model->vector_name;
    if (!data.vector_name.empty())
    {
      VtuArray vector{data.vector_name, 3,
                      std::vector<double>(std::size_t(3) * cells.n_nodes(), 0.)};
      for (std::size_t k = 0; k < cells.n_nodes() * dim; ++k)
        vector.values[k / dim * 3 + k % dim] = data.at_nodes[k % dim].values[k / dim];
      data.at_nodes.push_back(std::move(vector));
    }
    return data;
  }

  std::string series_pvd(const std::vector<ListedSolution> &solutions)
  {
    std::string text =
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n";
    for (const ListedSolution &solution : solutions)
      text += line_of(solution);
    return text + end_of_list;
  }

  SolutionSeries::SolutionSeries(std::filesystem::path directory, const Communicator &ranks,
                                 std::vector<ListedSolution> earlier)
    : directory(std::move(directory)), ranks(ranks), solutions(std::move(earlier))
  {
    write_list();
  }

  void SolutionSeries::add(const double time, const GlobalSystem &system, const Vector &u,
                           const std::vector<unsigned> &subdomains)
  {
    VtuData data = data_of(system, u);
    data.subdomains = subdomains;
    if (system.contact)
      add_contact(system, *system.contact, data);
    solutions.push_back({time, write_vtu(directory, numbered_name("solution", solutions.size()),
                                         system.mesh.cells, data)});
    ranks.agree([&] {
      const std::filesystem::path list = directory / "solution.pvd";
      if (ranks.is_root() && !insert_before_end(list, end_of_list, line_of(solutions.back())))
        write_file(list, series_pvd(solutions));
    });
  }

  std::string SolutionSeries::write_failure(const GlobalSystem &system, const Vector &u,
                                            const Vector &residual,
                                            const std::vector<unsigned> &subdomains) const
  {
    VtuData data = data_of(system, u);
    data.subdomains = subdomains;
    const Vector &all = system.space.ghosted(residual);
    for (unsigned field = 0; field < system.n_fields(); ++field)
      data.at_nodes.push_back(
        {"residual_" + system.physics.model->fields[field], 1, system.space.at_nodes(all, field)});
    return write_vtu(directory, "failure", system.mesh.cells, data);
  }

  void SolutionSeries::retime(const std::function<double(double)> &new_time)
  {
    for (ListedSolution &solution : solutions)
      solution.time = new_time(solution.time);
    write_list();
  }

  void SolutionSeries::write_list() const
  {
    ranks.agree([&] {
      if (ranks.is_root())
        write_file(directory / "solution.pvd", series_pvd(solutions));
    });
  }
} // namespace Raspen::internal
