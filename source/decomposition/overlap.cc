#include <raspen/base/internal/threads.h>
#include <raspen/decomposition/internal/overlap.h>
#include <raspen/mesh/internal/triangulation.h>

#include <algorithm>
#include <optional>
#include <utility>

namespace Raspen::internal
{
  namespace
  {

    std::vector<Patch> collect_cores(CellPool &pool, const Partition &partition)
    {
      const Communicator &ranks = pool.communicator();
      std::vector<unsigned> shares(partition.n_subdomains, 0);
      for (const unsigned subdomain : partition.of_cell)
        ++shares[subdomain];
      const std::vector<unsigned> owners = ranks.owners_by_share(shares);
      std::vector<Patch> patches;
      std::vector<unsigned> places(owners.size());
      for (unsigned number = 0; number < owners.size(); ++number)
        if (owners[number] == ranks.rank())
        {
          places[number] = patches.size();
          patches.emplace_back().number = number;
        }

      std::map<unsigned, CellPool::Records> records;
      std::map<unsigned, std::vector<unsigned>> numbers;
      for (unsigned cell = 0; cell < pool.n_owned_cells(); ++cell)
        if (const unsigned number = partition.of_cell[cell]; owners[number] == ranks.rank())
          patches[places[number]].core.push_back(cell);
        else
        {
          pool.append_record(cell, records[owners[number]]);
          numbers[owners[number]].push_back(number);
        }
      numbers = ranks.exchange(numbers);
      for (const auto &[rank, cells] : pool.exchange(records))
        for (std::size_t k = 0; k < cells.size(); ++k)
          patches[places[numbers[rank][k]]].core.push_back(cells[k]);
      return patches;
    }

    /// Finds the cells that touch given ones. A node's owner has all cells that reach it, so it is
    /// the one to ask.
    class Neighbours
    {
    public:
      explicit Neighbours(CellPool &pool) : pool(pool) { list_cells(); }

      /// Brings in the cells around those of the patches' rings.
      void fetch_around(const std::vector<Patch> &patches)
      {
        if (pool.communicator().size() == 1)
          return;
        std::map<unsigned, std::vector<GlobalIndex>> questions;
        was_asked.resize(pool.n_nodes(), false);
        for (const Patch &patch : patches)
          for (const unsigned cell : patch.ring)
            pool.for_links(cell, [&](const unsigned node) {
              if (node < pool.n_owned_nodes() || was_asked[node])
                return;
              was_asked[node] = true;
              questions[pool.owner_of(node)].push_back(pool.node_ids[node]);
            });

        std::map<unsigned, CellPool::Records> answers;
        for (const auto &[rank, ids] : pool.communicator().exchange(questions))
        {
          std::set<unsigned> cells;
          for (const GlobalIndex id : ids)
            cells.insert((*around)[pool.node(id)].begin(), (*around)[pool.node(id)].end());
          for (const unsigned cell : cells)
            pool.append_record(cell, answers[rank]);
        }
        if (!pool.exchange(answers).empty())
          list_cells();
      }

      /// The cells that are not in the patch and touch its ring or, on a box of simplices, only
      /// those that share a cube with the ring's. All simplices of a cube have its lowest corner
      /// for their first vertex.
      std::vector<unsigned> touching(const Patch &patch, const bool in_same_cube) const
      {
        thread_local std::vector<char> is_taken;
        is_taken.resize(std::max<std::size_t>(is_taken.size(), pool.n_cells()), 0);
        std::vector<unsigned> layer;
        const auto mark_all = [&](const char value) {
          for (const auto *cells :
               {&patch.core, &patch.overlap, &patch.ring, &std::as_const(layer)})
            for (const unsigned cell : *cells)
              is_taken[cell] = value;
        };

        mark_all(1);
        for (const unsigned cell : patch.ring)
          pool.for_links(cell, [&](const unsigned node) {
            if (in_same_cube && node != pool.nodes_of(cell)[0])
              return;
            for (const unsigned other : (*around)[node])
              if ((!in_same_cube || pool.nodes_of(other)[0] == node) &&
                  std::exchange(is_taken[other], 1) == 0)
                layer.push_back(other);
          });

        mark_all(0);
        return layer;
      }

    private:
      void list_cells()
      {
        around.emplace(pool, index_range(0, pool.n_cells()), NodeCells::Nodes::links);
      }

      CellPool &pool;

      std::optional<NodeCells> around;
      std::vector<bool> was_asked;
    };
  } // namespace

  std::vector<Patch> grow_patches(CellPool &pool, const Partition &partition, const unsigned layers,
                                  const OverlapShape shape)
  {
    std::vector<Patch> patches = collect_cores(pool, partition);
    // While a patch grows, its ring is its newest layer.
    for (Patch &patch : patches)
      patch.ring = patch.core;

    Neighbours neighbours(pool);
    const auto can_grow = [](const Patch &patch) { return !patch.ring.empty(); };
    for (unsigned layer = 0; layer <= layers; ++layer)
    {
      neighbours.fetch_around(patches);
      parallel_for(patches.size(), [&](const std::size_t i) {
        Patch &patch = patches[i];
        if (layer > 0)
          patch.overlap.insert(patch.overlap.end(), patch.ring.begin(), patch.ring.end());
        patch.ring = neighbours.touching(patch, false);
      });
      if (shape == OverlapShape::box && layer < layers &&
          pool.element->cell_type == CellType::simplex)
      {
        neighbours.fetch_around(patches);
        parallel_for(patches.size(), [&](const std::size_t i) {
          const std::vector<unsigned> rest = neighbours.touching(patches[i], true);
          patches[i].ring.insert(patches[i].ring.end(), rest.begin(), rest.end());
        });
      }
      if (!pool.communicator().any(std::any_of(patches.begin(), patches.end(), can_grow)))
        break;
    }
    return patches;
  }
} // namespace Raspen::internal
