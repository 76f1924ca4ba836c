#include <raspen/output/internal/csv_table.h>
#include <raspen/output/internal/subdomain_files.h>
#include <raspen/output/internal/supports.h>
#include <raspen/output/internal/vtu.h>

#include <utility>

namespace Raspen::internal
{
  namespace
  {
    /// At each node, the mean of the vertices of its function's cells. Warping by that pulls the
    /// functions apart.
    VtuArray centres_of(const Supports &supports)
    {
      const CellPool &cells = supports.cells;
      const Communicator &ranks = cells.communicator();
      const double n_here = supports.functions.empty() ? 0. : supports.functions.back() + 1.;
      std::vector<double> n_vertices(static_cast<std::size_t>(ranks.max(n_here)), 0.);
      std::vector<double> sums(3 * n_vertices.size(), 0.);
      for (unsigned cell = 0; cell < cells.n_owned_cells(); ++cell)
        for (unsigned i = 0; i < cells.element->n_vertices(); ++i)
        {
          const std::size_t function = supports.functions[cell];
          n_vertices[function] += 1;
          for (unsigned d = 0; d < 3; ++d)
            sums[3 * function + d] += cells.points[cells.nodes_of(cell)[i]][d];
        }
      ranks.sum(n_vertices);
      ranks.sum(sums);

      VtuArray centres{"centre", 3, std::vector<double>(3 * cells.points.size(), 0.)};
      for (unsigned cell = 0; cell < cells.n_owned_cells(); ++cell)
        for (unsigned i = 0; i < cells.element->n_nodes(); ++i)
        {
          const std::size_t function = supports.functions[cell];
          const std::size_t node = cells.nodes_of(cell)[i];
          for (unsigned d = 0; d < 3; ++d)
            centres.values[3 * node + d] = sums[3 * function + d] / n_vertices[function];
        }
      return centres;
    }

    /// The functions' values as `name`, or in a system as `name`_<field>, and their centres.
    VtuData values_of(const Supports &supports, const std::string &name, const GlobalSystem &system)
    {
      const std::vector<std::string> &fields = system.physics.model->fields;
      VtuData data;
      for (std::size_t field = 0; field < fields.size(); ++field)
        data.at_nodes.push_back(
          {fields.size() > 1 ? name + "_" + fields[field] : name, 1, supports.at_nodes[field]});
      data.at_nodes.push_back(centres_of(supports));
      data.vector_name = data.at_nodes.back().name;
      return data;
    }
  } // namespace

  std::string subdomains_csv(const CountsByStep &counts)
  {
    CsvTable table;
    for (const auto &[step, of_step] : counts)
      for (const Inspector::LocalCounts &local : of_step)
      {
        table.start_row();
        table.add("iteration", step);
        table.add("subdomain", static_cast<unsigned long>(local.subdomain));
        table.add("local_iterations", static_cast<unsigned long>(local.iterations));
        table.add("factorizations", static_cast<unsigned long>(local.factorizations));
      }
    return table.text();
  }

  void write_subdomains(const std::filesystem::path &directory, const GlobalSystem &system,
                        const std::vector<unsigned> &cores, const std::vector<BasisValue> &weights,
                        const CountsByStep &counts)
  {
    std::map<unsigned, Inspector::LocalCounts> totals;
    for (const auto &[step, of_step] : counts)
      for (const Inspector::LocalCounts &local : of_step)
      {
        totals[local.subdomain].iterations += local.iterations;
        totals[local.subdomain].factorizations += local.factorizations;
      }

    const Supports supports(system.space, weights);
    std::vector<unsigned> n_copies(cores.size(), 0);
    for (const unsigned cell : supports.originals)
      ++n_copies[cell];

    CellArray overlap{"overlap", 1, {}};
    CellArray multiplicity{"multiplicity", 1, {}};
    CellArray iterations{"local_iterations", 1, {}};
    CellArray factorizations{"factorizations", 1, {}};
    for (std::size_t copy = 0; copy < supports.originals.size(); ++copy)
    {
      const unsigned cell = supports.originals[copy];
      const unsigned subdomain = supports.functions[copy];
      overlap.values.push_back(cores[cell] != subdomain ? 1 : 0);
      multiplicity.values.push_back(n_copies[cell]);
      iterations.values.push_back(totals[subdomain].iterations);
      factorizations.values.push_back(totals[subdomain].factorizations);
    }

    VtuData data = values_of(supports, "weight", system);
    data.on_cells = {overlap, multiplicity, iterations, factorizations};
    data.subdomains = supports.functions;
    write_vtu(directory, "subdomains", supports.cells, data);
  }

  void write_coarse_basis(const std::filesystem::path &directory, const std::string &stem,
                          const GlobalSystem &system, const std::vector<unsigned> &cores,
                          const std::vector<BasisValue> &values)
  {
    const Supports supports(system.space, values);
    VtuData data = values_of(supports, "value", system);
    CellArray numbers{"function", 1, {}};
    for (std::size_t copy = 0; copy < supports.originals.size(); ++copy)
    {
      // As Matrix Market counts the rows of the coarse matrix.
      numbers.values.push_back(supports.functions[copy] + 1.);
      data.subdomains.push_back(cores[supports.originals[copy]]);
    }
    data.on_cells.push_back(std::move(numbers));
    write_vtu(directory, stem, supports.cells, data);
  }
} // namespace Raspen::internal
