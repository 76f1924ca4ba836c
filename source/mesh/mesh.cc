#include <raspen/mesh/internal/locator.h>
#include <raspen/mesh/internal/mesh.h>
#include <raspen/mesh/internal/triangulation.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  Mesh::Mesh(const MeshRecipe &recipe, const Communicator &ranks)
    : Mesh(recipe, triangulate(recipe, ranks), nullptr)
  {}

  Mesh::Mesh(const MeshRecipe &recipe, CellPool pool, std::shared_ptr<Mesh> previous)
    : cells(std::move(pool)), box(previous ? std::nullopt : recipe.box),
      is_mapped(!recipe.settings.map().empty()), is_from_file(recipe.file != nullptr),
      previous(std::move(previous))
  {
    const Communicator ranks = communicator();
    note_shape();
    ranks.agree([&] { place_nodes(recipe); });
    size = ranks.max(size);
    share_cells_with_node_owners();
    note_boundary(recipe);
  }

  void Mesh::note_shape()
  {
    // The upper corner and the negative of the lower one.
    std::vector<double> extremes(6, -HUGE_VAL);
    centres.resize(cells.n_cells());
    for (unsigned cell = 0; cell < cells.n_cells(); ++cell)
    {
      const auto [low, high] = extent_of(cells, cells.points, cell);
      for (unsigned d = 0; d < 3; ++d)
      {
        centres[cell][d] = (low[d] + high[d]) / 2;
        extremes[d] = std::max(extremes[d], high[d]);
        extremes[3 + d] = std::max(extremes[3 + d], -low[d]);
      }
    }
    communicator().max(extremes);
    bounds = {{-extremes[3], -extremes[4], -extremes[5]}, {extremes[0], extremes[1], extremes[2]}};
  }

  void Mesh::place_nodes(const MeshRecipe &recipe)
  {
    const MeshSettings &settings = recipe.settings;
    const auto place_inner_nodes = [&] {
      for (unsigned cell = 0; cell < cells.n_cells(); ++cell)
        for (unsigned i = element().n_vertices(); i < element().n_nodes(); ++i)
          cells.points[cells.nodes_of(cell)[i]] = position_of_node(cells, cell, i);
    };
    place_inner_nodes();
    if (!settings.map().empty())
    {
      before_map = cells.points;
      const Program map(settings.map());
      for (Coordinates &point : cells.points)
      {
        const std::vector<double> image = map.at(point, 0);
        std::copy(image.begin(), image.end(), point.begin());
      }
      place_inner_nodes();
    }
    for (const Coordinates &point : cells.points)
      size = std::max({size, std::abs(point[0]), std::abs(point[1]), std::abs(point[2])});

    if (box && settings.map().empty())
      return;
    const ShapeTable &shapes = element().cell;
    for (unsigned cell = 0; cell < cells.n_cells(); ++cell)
      for (unsigned q = 0; q < shapes.n_points(); ++q)
        if (const double measure = PointGeometry(cells, cell, shapes, q).measure;
            !(measure > 0 && std::isfinite(measure)))
        {
          const std::string problem = "the cell at " + point_text(centres[cell], recipe.dim) +
                                      " comes out inverted, flat or not finite";
          if (settings.map().empty() && recipe.file)
            settings.file.reject(problem);
          if (settings.map().empty())
            settings.generator.reject(problem + "; check its Arguments");
          settings.map.reject(problem +
                              "; the map must be one-to-one and must not mirror the mesh");
        }
  }

  void Mesh::share_cells_with_node_owners()
  {
    if (communicator().size() == 1)
      return;
    std::map<unsigned, CellPool::Records> records;
    std::set<unsigned> owners;
    for (unsigned cell = 0; cell < cells.n_owned_cells(); ++cell)
    {
      owners.clear();
      for (unsigned i = 0; i < element().n_nodes(); ++i)
        if (const unsigned node = cells.nodes_of(cell)[i]; node >= cells.n_owned_nodes())
          owners.insert(cells.owner_of(node));
      for (const unsigned rank : owners)
        cells.append_record(cell, records[rank]);
    }
    cells.exchange(records);
  }

  void Mesh::note_boundary(const MeshRecipe &recipe)
  {
    for (const unsigned id : cells.boundary_ids)
      if (id != CellTable::interior)
        boundary_ids.insert(id);
    for (const GlobalIndex id : communicator().unite({boundary_ids.begin(), boundary_ids.end()}))
      boundary_ids.insert(id);

    const std::array<const char *, 6> sides = {"left", "right", "bottom", "top", "back", "front"};
    for (unsigned side = 0; recipe.box && side < 2 * element().dim; ++side)
      boundary_names[sides[side]] = {side};
    for (const unsigned id : boundary_ids)
      boundary_names[std::to_string(id)] = {id};
    if (recipe.file)
      boundary_names = recipe.file->boundary_names;
  }
} // namespace Raspen::internal
