#include <raspen/base/internal/threads.h>
#include <raspen/mesh/internal/bending.h>

namespace Raspen::internal
{
  namespace
  {
    /// How far the mid node between some vertices lies from their mean. A face or a cell without
    /// one follows its edges, as in the serendipity element.
    Coordinates bulge(const MeshFile &file, const std::vector<unsigned> &vertices)
    {
      Coordinates shift{};
      const auto add = [&](const double factor, const Coordinates &x) {
        for (unsigned d = 0; d < 3; ++d)
          shift[d] += factor * x[d];
      };
      if (const auto found = file.mid_nodes.find(node_key(vertices)); found != file.mid_nodes.end())
      {
        for (const unsigned vertex : vertices)
          add(-1. / static_cast<double>(vertices.size()), file.vertices[vertex]);
        add(1, found->second);
        return shift;
      }
      for (unsigned v = 0; vertices.size() > 2 && v < vertices.size(); ++v)
        for (unsigned along = 1; along < vertices.size(); along *= 2)
          if ((v & along) == 0)
            add(2. / static_cast<double>(vertices.size()),
                bulge(file, {vertices[v], vertices[v | along]}));
      return shift;
    }

    CellTable curved_cells(const MeshFile &file)
    {
      CellTable table;
      table.element =
        std::make_shared<const ReferenceElement>(ElementChoice{file.dim, file.cell_type, {1}, 2});
      const ReferenceElement &element = *table.element;
      table.points = file.vertices;
      for (const MeshFile::Cell &cell : file.cells)
      {
        table.cell_nodes.insert(table.cell_nodes.end(), cell.vertices.begin(),
                                cell.vertices.begin() + cell.n_vertices);
        for (const Coordinates &reference : element.mapping_points)
        {
          const auto shapes = element.vertex_shapes(reference);
          std::vector<unsigned> between;
          for (unsigned v = 0; v < cell.n_vertices; ++v)
            if (shapes[v][0] > 1e-9)
              between.push_back(cell.vertices[v]);
          Coordinates &point = table.curved_points.emplace_back(
            straight_position(table, table.points, table.n_cells(), reference));
          const Coordinates shift = bulge(file, between);
          for (unsigned d = 0; d < 3; ++d)
            point[d] += shift[d];
        }
        table.cell_ids.push_back(table.n_cells());
      }
      return table;
    }
  } // namespace

  Bending::Bending(CellTable curved)
    : table(std::move(curved)), locator({table, table.points}, table.n_cells())
  {}

  Bending::Bending(const MeshFile &file) : Bending(curved_cells(file)) {}

  void Bending::apply(std::vector<Coordinates> &points) const
  {
    for_pieces(points.size(), [&](const std::size_t begin, const std::size_t end) {
      Location location;
      for (std::size_t k = begin; k < end; ++k)
      {
        location = locator.find(points[k], location.cell);
        points[k] =
          position_of(table, location.cell, table.element->tabulate({location.reference}), 0);
      }
    });
  }
} // namespace Raspen::internal
