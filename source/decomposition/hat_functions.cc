#include <raspen/decomposition/internal/coarse_bases.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    [[noreturn]] void reject_grid(const Mesh &mesh, const Counts &counts,
                                  const SchwarzSettings &settings)
    {
      const auto &entry = settings.coarse_cells;
      for (unsigned d = 0; mesh.box && d < mesh.element().dim; ++d)
        if (counts[d] > mesh.box->cells[d])
          entry.reject("the mesh itself has only " + std::to_string(mesh.box->cells[d]) +
                       " cells along " + "xyz"[d] + "; set at most that");
      (entry() ? static_cast<const EntryBase &>(entry) : settings.coarse_space)
        .reject("a grid of " + short_text(1. * counts[0] * counts[1] * counts[2]) +
                " cells is not coarser than this mesh; refine the "
                "mesh, set fewer Coarse cells, or set Coarse space to rgdsw");
    }

    class CoarseGrid
    {
    public:
      CoarseGrid(const Mesh &mesh, const Counts &counts) : element(mesh.element())
      {
        for (unsigned d = 0; d < element.dim; ++d)
          for (GlobalIndex k = 0; k <= counts[d]; ++k)
          {
            // On a box, the lines are those of the mesh along which subdomains would be cut.
            const GlobalIndex n = mesh.box ? mesh.box->cells[d] : counts[d];
            const GlobalIndex line = (2 * k * n + counts[d] - 1) / (GlobalIndex(2) * counts[d]);
            const double fraction = static_cast<double>(line) / static_cast<double>(n);
            lines[d].push_back((1 - fraction) * mesh.bounds.lower[d] +
                               fraction * mesh.bounds.upper[d]);
          }
      }

      /// Calls `take(vertex, value)` for the hats that do not vanish at a point.
      template <typename Take>
      void evaluate(const Coordinates &point, const Take &take) const
      {
        const unsigned dim = element.dim;
        Coordinates local{};
        std::array<GlobalIndex, 3> stride = {1, lines[0].size(), lines[0].size() * lines[1].size()};
        GlobalIndex first = 0;
        for (unsigned d = 0; d < dim; ++d)
        {
          const auto upper = std::upper_bound(lines[d].begin() + 1, lines[d].end() - 1, point[d]);
          local[d] = (point[d] - upper[-1]) / (upper[0] - upper[-1]);
          first += stride[d] * (upper - lines[d].begin() - 1);
        }

        for (unsigned corner = 0; corner < 1U << dim; ++corner)
        {
          GlobalIndex vertex = first;
          double product = 1;
          double least_of_upper = 1;
          double most_of_lower = 0;
          for (unsigned d = 0; d < dim; ++d)
            if ((corner >> d & 1U) != 0)
            {
              vertex += stride[d];
              product *= local[d];
              least_of_upper = std::min(least_of_upper, local[d]);
            }
            else
            {
              product *= 1 - local[d];
              most_of_lower = std::max(most_of_lower, local[d]);
            }
          // The second is the barycentric coordinate in the Kuhn simplex that holds the point.
          const double value =
            element.cell_type == CellType::hypercube ? product : least_of_upper - most_of_lower;
          if (value > 1e-9)
            take(vertex, value);
        }
      }

    private:
      const ReferenceElement &element;
      std::array<std::vector<double>, 3> lines;
    };
  } // namespace

  Counts resolving_layers(const Mesh &mesh, Counts counts, const double peclet_number)
  {
    // A layer is about Pe^(-1/2) of the width, and the hats of a velocity of higher degree stand
    // twice as close.
    const std::vector<unsigned> &degrees = mesh.element().degrees;
    const bool are_equal = std::equal(degrees.begin() + 1, degrees.end(), degrees.begin());
    const unsigned dim = mesh.element().dim;
    // The coarse problem is factored in each of its steps.
    const double most_across = dim == 3 ? 16 : dim == 2 ? 128 : HUGE_VAL;
    const double across =
      std::min(1.2 * std::sqrt(peclet_number), most_across) / (are_equal ? 1 : 2);

    Coordinates sides{};
    for (unsigned d = 0; d < dim; ++d)
      sides[d] = mesh.bounds.upper[d] - mesh.bounds.lower[d];
    const double width = *std::min_element(sides.begin(), sides.begin() + dim);

    for (unsigned d = 0; d < dim; ++d)
      counts[d] = std::max<unsigned>(
        counts[d],
        std::lround(std::min(across * sides[d] / width, std::floor(mesh.box->cells[d] / 2.))));
    return counts;
  }

  bool is_finer_than_hats(const Mesh &mesh, Counts least)
  {
    for (unsigned d = 0; !mesh.box && d < mesh.element().dim; ++d)
      least[d] *= 2;
    return has_cells_for(mesh, least);
  }

  std::vector<BasisValue> hat_functions(const Space &space, const Counts &counts,
                                        const SchwarzSettings &settings)
  {
    const Mesh &mesh = space.mesh;

    if (!is_finer_than_hats(mesh, counts))
      reject_grid(mesh, counts, settings);
    Counts doubled = counts;
    for (unsigned d = 0; d < mesh.element().dim; ++d)
      doubled[d] = std::min(2 * counts[d], mesh.box ? mesh.box->cells[d] : -1U);
    const std::array<CoarseGrid, 2> grids = {CoarseGrid(mesh, counts), CoarseGrid(mesh, doubled)};
    const std::vector<unsigned> &degrees = mesh.element().degrees;
    const unsigned lowest = *std::min_element(degrees.begin(), degrees.end());

    const auto for_hats = [&](const unsigned i, const auto &take) {
      const Space::Unknown at = space.unknown(i);
      grids[degrees[at.field] > lowest ? 1 : 0].evaluate(
        mesh.points_before_map()[at.node], [&](const GlobalIndex vertex, const double value) {
          take(vertex * space.n_fields() + at.field, value);
        });
    };

    std::vector<GlobalIndex> on_dirichlet_nodes;
    for (const unsigned i : space.fixed)
      for_hats(i, [&](const GlobalIndex function, const double value) {
        if (value > 1 - 1e-9 && !settings.coarse_boundary())
          on_dirichlet_nodes.push_back(function);
      });
    on_dirichlet_nodes = mesh.communicator().unite(on_dirichlet_nodes);

    std::vector<BasisValue> values;
    values.reserve(std::size_t(space.n_owned()) * mesh.element().n_vertices());
    for (unsigned i = 0; i < space.n_owned(); ++i)
      if (!space.numbering.is_fixed[i] && !space.layout.is_slope(i))
        for_hats(i, [&](const GlobalIndex function, const double value) {
          if (!std::binary_search(on_dirichlet_nodes.begin(), on_dirichlet_nodes.end(), function))
            values.push_back({space.halo->index(i), function, value});
        });
    return values;
  }
} // namespace Raspen::internal
