#include <raspen/mesh/internal/mesh_piece.h>

#include <algorithm>
#include <unordered_map>

namespace Raspen::internal
{
  namespace
  {
    /// Numbers the nodes of a piece's cells: a vertex by its own number, and the edges after those.
    class PieceNodes
    {
    public:
      PieceNodes(const MeshPiece &piece, const ReferenceElement &element)
        : n_vertices(piece.vertices.size())
      {
        for (const Coordinates &node : element.nodes)
        {
          const auto shapes = element.vertex_shapes(node);
          std::vector<unsigned> around;
          for (unsigned v = 0; v < element.n_vertices(); ++v)
            if (shapes[v][0] > 0.25)
              around.push_back(v);
          ends.push_back({around.front(), around.back()});
        }
      }

      unsigned of(const Simplex &cell, const unsigned i)
      {
        const auto [low, high] = std::minmax(cell.vertices[ends[i][0]], cell.vertices[ends[i][1]]);
        return low == high ? low
                           : edges.emplace(std::uint64_t(low) << 32U | high, size()).first->second;
      }

      unsigned size() const { return n_vertices + edges.size(); }

    private:
      unsigned n_vertices;
      std::vector<std::array<unsigned, 2>> ends;
      std::unordered_map<std::uint64_t, unsigned> edges;
    };

    /// A node belongs to the lowest rank that has it on a cell.
    struct Home
    {
      GlobalIndex cell = 0;
      unsigned node = 0;
      unsigned rank = -1;
    };
  } // namespace

  CellPool tabulate_simplices(const MeshPiece &piece,
                              const std::shared_ptr<const ReferenceElement> &element,
                              const Communicator &ranks)
  {
    const unsigned n = element->n_nodes();
    PieceNodes nodes(piece, *element);
    std::vector<Home> homes;
    std::vector<const Simplex *> own;
    std::vector<unsigned> cell_nodes;
    for (const Simplex &cell : piece.cells)
    {
      if (cell.owner == ranks.rank())
        own.push_back(&cell);
      for (unsigned i = 0; i < n; ++i)
      {
        const unsigned node = nodes.of(cell, i);
        homes.resize(nodes.size());
        if (cell.owner < homes[node].rank)
          homes[node] = {cell.id, i, cell.owner};
        if (cell.owner == ranks.rank())
          cell_nodes.push_back(node);
      }
    }

    // The others tell the ids of their nodes.
    constexpr GlobalIndex unknown = -1;
    std::vector<GlobalIndex> ids(homes.size(), unknown);
    std::map<unsigned, std::vector<Home>> questions;
    std::map<unsigned, std::vector<unsigned>> asked;
    unsigned n_owned = 0;
    for (const unsigned node : cell_nodes)
      if (const Home &home = homes[node]; ids[node] == unknown)
      {
        ids[node] = home.rank == ranks.rank() ? n_owned++ : 0;
        if (home.rank == ranks.rank())
          continue;
        questions[home.rank].push_back(home);
        asked[home.rank].push_back(node);
      }
    const GlobalIndex first_id = ranks.offsets(n_owned)[ranks.rank()];
    for (GlobalIndex &id : ids)
      id += first_id;
    std::map<unsigned, std::vector<GlobalIndex>> answers;
    for (const auto &[rank, list] : ranks.exchange(questions))
      for (const Home &home : list)
      {
        const auto cell = std::partition_point(own.begin(), own.end(),
                                               [&](const Simplex *c) { return c->id < home.cell; });
        answers[rank].push_back(ids[cell_nodes[(cell - own.begin()) * n + home.node]]);
      }
    for (const auto &[rank, list] : ranks.exchange(answers))
      for (std::size_t k = 0; k < list.size(); ++k)
        ids[asked[rank][k]] = list[k];

    CellPool pool(element, ranks, n_owned, own.size());
    for (unsigned &node : cell_nodes)
      node = pool.node(ids[node]);
    pool.cell_nodes = std::move(cell_nodes);
    for (unsigned cell = 0; cell < own.size(); ++cell)
    {
      pool.cell_ids.push_back(pool.first_cell_id() + cell);
      pool.materials.push_back(own[cell]->material);
      for (unsigned v = 0; v < element->n_vertices(); ++v)
      {
        pool.points[pool.nodes_of(cell)[v]] = piece.vertices[own[cell]->vertices[v]];
        pool.boundary_ids.push_back(own[cell]->boundary_ids[v]);
      }
      for (unsigned k = 0; element->is_curved() && k < element->mapping_points.size(); ++k)
        pool.curved_points.push_back(
          k < element->n_vertices()
            ? pool.points[pool.nodes_of(cell)[k]]
            : straight_position(pool, pool.points, cell, element->mapping_points[k]));
    }
    return pool;
  }
} // namespace Raspen::internal
