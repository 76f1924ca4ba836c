#include <raspen/fem/internal/measurements.h>
#include <raspen/output/internal/files.h>
#include <raspen/output/internal/solution_series.h>
#include <raspen/output/internal/vtu.h>

namespace Raspen::internal
{
  namespace
  {
    VtuData data_of(const GlobalSystem &system, const Vector &u)
    {
      const CellPool &cells = system.mesh.cells;
      const std::size_t dim = cells.element->dim;
      const std::vector<std::string> &names = system.physics.model->fields;
      const std::vector<double> fluxes = cell_fluxes(system, u);
      const Vector &all = system.ghosted(u);

      VtuData data;
      for (unsigned field = 0; field < names.size(); ++field)
      {
        VtuArray values{names[field], 1, std::vector<double>(cells.n_nodes())};
        for (unsigned node = 0; node < cells.n_nodes(); ++node)
          values.values[node] = all[system.numbering.position(node, field)];
        data.at_nodes.push_back(std::move(values));

        VtuArray flux{names.size() > 1 || names[0] == "flux" ? "flux_" + names[field] : "flux", 3,
                      std::vector<double>(std::size_t(3) * cells.n_owned_cells(), 0.)};
        for (std::size_t cell = 0; cell < cells.n_owned_cells(); ++cell)
          std::copy_n(&fluxes[(cell * names.size() + field) * dim], dim, &flux.values[3 * cell]);
        data.on_cells.push_back(std::move(flux));
      }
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
  } // namespace

  SolutionSeries::SolutionSeries(std::filesystem::path directory, const Communicator &ranks)
    : directory(std::move(directory)), ranks(ranks)
  {
    write_list();
  }

  void SolutionSeries::add(const double time, const GlobalSystem &system, const Vector &u,
                           const std::vector<unsigned> &subdomains)
  {
    VtuData data = data_of(system, u);
    data.subdomains = subdomains;
    std::string number = std::to_string(n_solutions++);
    number.insert(0, number.size() < 4 ? 4 - number.size() : 0, '0');
    const std::string file = write_vtu(directory, "solution-" + number, system.mesh.cells, data);
    entries += "<DataSet timestep=\"" + exact_text(time) + R"(" part="0" file=")" + file + "\"/>\n";
    write_list();
  }

  void SolutionSeries::write_list() const
  {
    ranks.agree([&] {
      if (ranks.is_root())
        write_file(
          directory / "solution.pvd",
          "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n" +
            entries + "</Collection>\n</VTKFile>\n");
    });
  }
} // namespace Raspen::internal
