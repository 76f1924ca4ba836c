#include <raspen/mesh/internal/bending.h>
#include <raspen/mesh/internal/locator.h>
#include <raspen/mesh/internal/mesh.h>
#include <raspen/mesh/internal/triangulation.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{

  Mesh::Mesh(const MeshRecipe &recipe, const Communicator &ranks)
    : Mesh(recipe, {triangulate(recipe, ranks)}, nullptr)
  {}

  Mesh::Mesh(const MeshRecipe &recipe, MadeCells made, std::shared_ptr<Mesh> previous)
    : cells(std::move(made.pool)), box(previous ? std::nullopt : recipe.box),
      is_mapped(!recipe.settings.map().empty() || element().is_curved()),
      is_from_file(recipe.file != nullptr), boundary_names(recipe.boundary_names()),
      previous(std::move(previous))
  {
    for (const PeriodicPair &pair : recipe.periodic)
      for (const std::set<unsigned> *side : {&pair.first, &pair.second})
        periodic_ids.insert(side->begin(), side->end());
    for (std::size_t k = 0; !periodic_ids.empty() && k < cells.boundary_ids.size(); ++k)
      if (periodic_ids.count(cells.boundary_ids[k]) > 0)
        cells.boundary_ids[k] = CellTable::interior;

    note_shape();
    cells.has_equal_cells =
      box && !is_mapped && element().cell_type == CellType::hypercube && !element().is_axisymmetric;
    communicator().agree([&] {
      move(recipe, made.hanging);
      check_cells(recipe);
    });
    share_cells_with_node_owners();
    note_boundary();
    for (const std::set<unsigned> *ids : {&boundary_ids, &periodic_ids})
      for (const unsigned id : *ids)
        if (!recipe.file)
          boundary_names[std::to_string(id)] = {id};
  }

  Mesh::Mesh(CellPool pool) : cells(std::move(pool)), is_mapped(element().is_curved())
  {
    note_shape();
    place_straight_nodes();
    if (element().is_curved())
    {
      before_map = cells.points;
      place_curved_nodes();
    }
    find_box();
    share_cells_with_node_owners();
    note_boundary();
  }

  void Mesh::note_shape()
  {
    if (box)
    {
      bounds = *box;
      return;
    }

    // The upper corner and the negative of the lower one.
    std::vector<double> extremes(6, -HUGE_VAL);
    for (unsigned cell = 0; cell < cells.n_cells(); ++cell)
    {
      const auto [low, high] = Placement(cells, cells.points).extent_of(cell);
      for (unsigned d = 0; d < 3; ++d)
      {
        extremes[d] = std::max(extremes[d], high[d]);
        extremes[3 + d] = std::max(extremes[3 + d], -low[d]);
      }
    }
    communicator().max(extremes);
    bounds = {{-extremes[3], -extremes[4], -extremes[5]}, {extremes[0], extremes[1], extremes[2]}};
  }

  Coordinates Mesh::centre_of(const unsigned cell) const
  {
    const auto [low, high] = Placement(cells, points_before_map()).extent_of(cell);
    return {(low[0] + high[0]) / 2, (low[1] + high[1]) / 2, (low[2] + high[2]) / 2};
  }

  void Mesh::place_straight_nodes()
  {
    for (unsigned i = element().n_vertices(); i < element().n_nodes(); ++i)
      for (unsigned cell = 0; cell < cells.n_cells(); ++cell)
        cells.points[cells.nodes_of(cell)[i]] =
          straight_position(cells, cells.points, cell, element().nodes[i]);
  }

  void Mesh::place_curved_nodes()
  {
    for (unsigned cell = 0; cell < cells.n_cells(); ++cell)
      for (unsigned i = 0; i < element().n_nodes(); ++i)
        cells.points[cells.nodes_of(cell)[i]] = i < element().n_vertices()
                                                  ? cells.mapping_point(cell, i)
                                                  : position_of(cells, cell, element().at_nodes, i);
  }

  void Mesh::move(const MeshRecipe &recipe, const std::vector<HangingVertex> &hanging)
  {
    const Program map(recipe.settings.map());
    const auto mapped = [&](Coordinates point) {
      const std::vector<double> image = map.at(point, 0);
      std::copy(image.begin(), image.end(), point.begin());
      return point;
    };
    // Between straight cells there is no gap only if a hanging vertex stays in the middle.
    const auto place_straight = [&](const auto &image_of) {
      for (const auto &[node, ends] : hanging)
      {
        cells.points[node] = {};
        for (const Coordinates &end : ends)
          for (unsigned d = 0; d < 3; ++d)
            cells.points[node][d] += image_of(end)[d] / static_cast<double>(ends.size());
      }
      place_straight_nodes();
    };

    place_straight([](const Coordinates &point) { return point; });
    if (!is_mapped)
      return;
    before_map = cells.points;
    if (!element().is_curved())
    {
      std::transform(cells.points.begin(), cells.points.end(), cells.points.begin(), mapped);
      return place_straight(mapped);
    }

    if (recipe.file && !recipe.file->mid_nodes.empty())
      Bending(*recipe.file).apply(cells.curved_points);
    else if (!recipe.file && !recipe.box && element().cell_type == CellType::simplex)
      Bending(curved_hypercubes(recipe)).apply(cells.curved_points);
    std::transform(cells.curved_points.begin(), cells.curved_points.end(),
                   cells.curved_points.begin(), mapped);
    place_curved_nodes();
  }

  void Mesh::check_cells(const MeshRecipe &recipe) const
  {
    const MeshSettings &settings = recipe.settings;
    for (unsigned cell = 0; element().is_axisymmetric && cell < cells.n_cells(); ++cell)
      for (unsigned v = 0; v < element().n_vertices(); ++v)
        if (const Coordinates &x = cells.mapping_point(cell, v);
            x[0] < -1e-9 * distance(cells.mapping_point(cell, 0), cells.mapping_point(cell, 1)))
          settings.coordinates.reject("x is the radius, but the mesh has a vertex at " +
                                      point_text(x, recipe.dim));

    if (box && settings.map().empty())
      return;
    for (unsigned cell = 0; cell < cells.n_cells(); ++cell)
      for (unsigned q = 0; q < element().cell.n_points(); ++q)
        if (const double ratio = PointGeometry(cells, cell, element().cell, q).determinant;
            !(ratio > 0 && std::isfinite(ratio)))
        {
          const std::string problem = "the cell at " + point_text(centre_of(cell), recipe.dim) +
                                      " comes out inverted, flat or not finite" +
                                      (element().is_curved() ? " with this Mapping degree" : "");
          if (settings.map().empty() && recipe.file)
            settings.file.reject(problem);
          if (settings.map().empty())
            settings.generator.reject(problem + "; check its Arguments");
          settings.map.reject(problem +
                              "; the map must be one-to-one and must not mirror the mesh");
        }
  }

  void Mesh::find_box()
  {
    // Cells whose extents are all alike, and fill those of the mesh in a grid.
    const Communicator &ranks = communicator();
    const unsigned dim = element().dim;
    const Placement straight(cells, points_before_map());
    const BoundingBox first = cells.n_cells() > 0 ? straight.extent_of(0) : BoundingBox();
    Box grid{bounds, {1, 1, 1}};
    double n_cells = 1;
    for (unsigned d = 0; d < dim; ++d)
      n_cells *= grid.cells[d] = std::lround(std::min(
        1e9, (bounds.upper[d] - bounds.lower[d]) / ranks.max(first.upper[d] - first.lower[d])));

    bool is_regular = element().cell_type == CellType::hypercube &&
                      n_cells == static_cast<double>(cells.n_global_cells());
    for (unsigned cell = 0; is_regular && cell < cells.n_cells(); ++cell)
    {
      const BoundingBox extent = straight.extent_of(cell);
      for (unsigned d = 0; d < dim; ++d)
      {
        const double side = (bounds.upper[d] - bounds.lower[d]) / grid.cells[d];
        is_regular = is_regular && std::abs(extent.upper[d] - extent.lower[d] - side) < 1e-6 * side;
      }
    }
    if (!ranks.any(!is_regular))
      box = grid;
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
      cells.for_reach(cell, [&](const unsigned node) {
        if (node >= cells.n_owned_nodes())
          owners.insert(cells.owner_of(node));
      });
      for (const unsigned rank : owners)
      {
        cells.append_record(cell, records[rank]);
        lent[rank].push_back(cell);
      }
    }
    borrowed = cells.exchange(records);
  }

  void Mesh::note_boundary()
  {
    for (unsigned node = 0; node < cells.n_owned_nodes(); ++node)
      for (const double x : cells.points[node])
        size = std::max(size, std::abs(x));
    size = communicator().max(size);

    for (const unsigned id : cells.boundary_ids)
      if (id != CellTable::interior)
        boundary_ids.insert(id);
    for (const GlobalIndex id : communicator().unite({boundary_ids.begin(), boundary_ids.end()}))
      boundary_ids.insert(id);
  }
} // namespace Raspen::internal
