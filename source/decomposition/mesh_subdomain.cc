#include <raspen/decomposition/internal/mesh_subdomain.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    /// Copies cells from a pool to a table of their own, and tells the nodes of the two apart.
    class Extraction
    {
    public:
      Extraction(const CellTable &pool, CellTable &table) : pool(pool), table(table)
      {
        table.element = pool.element;
        table.hanging = pool.hanging;
        table.coarse_cell_size = pool.coarse_cell_size;
        local_nodes().resize(std::max<std::size_t>(local_nodes().size(), pool.n_nodes()), absent);
      }

      Extraction(const Extraction &) = delete;
      Extraction &operator=(const Extraction &) = delete;

      ~Extraction()
      {
        for (const unsigned node : pool_nodes)
          local_nodes()[node] = absent;
      }

      /// Row by row, so that like subdomains are numbered alike whatever the ranks. Then by id,
      /// which keeps the simplices of a cube in step.
      void add(const std::vector<unsigned> &unsorted)
      {
        std::vector<std::tuple<float, float, float, GlobalIndex, unsigned>> keys;
        for (const unsigned cell : unsorted)
        {
          const Coordinates &x = pool.points[pool.nodes_of(cell)[0]];
          keys.emplace_back(x[2], x[1], x[0], pool.cell_ids[cell], cell);
        }
        std::sort(keys.begin(), keys.end());
        std::vector<unsigned> &local = local_nodes();
        for (const auto &[z, y, x, id, cell] : keys)
        {
          table.cell_ids.push_back(pool.cell_ids[cell]);
          table.materials.push_back(pool.materials[cell]);
          if (pool.hanging)
            table.hanging_codes.push_back(pool.hanging_codes[cell]);
          for (unsigned face = 0; face < pool.element->n_faces(); ++face)
            table.boundary_ids.push_back(pool.boundary_id(cell, face));
          for (unsigned i = 0; i < pool.element->n_nodes(); ++i)
          {
            const unsigned node = pool.nodes_of(cell)[i];
            if (local[node] == absent)
            {
              local[node] = table.n_nodes();
              pool_nodes.push_back(node);
              table.node_ids.push_back(pool.node_ids[node]);
              table.points.push_back(pool.points[node]);
            }
            table.cell_nodes.push_back(local[node]);
          }
        }
      }

      /// Sets the zone of those nodes of the pool's cells that are in the table.
      void mark(const std::vector<unsigned> &cells, const Zone zone, std::vector<Zone> &zones) const
      {
        const std::vector<unsigned> &local = local_nodes();
        for (const unsigned cell : cells)
          for (unsigned i = 0; i < pool.element->n_nodes(); ++i)
            if (const unsigned node = local[pool.nodes_of(cell)[i]]; node < zones.size())
              zones[node] = zone;
      }

      /// For each node of the table.
      std::vector<unsigned> pool_nodes;

    private:
      static constexpr unsigned absent = -1;

      /// For each node of the pool. It is as long as the pool, so a thread keeps it.
      static std::vector<unsigned> &local_nodes()
      {
        thread_local std::vector<unsigned> nodes;
        return nodes;
      }

      const CellTable &pool;
      CellTable &table;
    };

    double width_of(const CellTable &pool, const std::vector<unsigned> &cells)
    {
      // One point of each cell is near enough.
      const ShapeTable &shapes = pool.element->cell;
      const double reference_volume =
        std::accumulate(shapes.weights.begin(), shapes.weights.end(), 0.);
      double volume = 0;
      for (const unsigned cell : cells)
        volume += reference_volume * PointGeometry(pool, cell, shapes, 0).measure;
      return std::pow(volume, 1. / shapes.dim);
    }
  } // namespace

  MeshSubdomain::MeshSubdomain(const Physics &physics, const CellTable &pool,
                               const Numbering &of_pool, const Patch &patch,
                               const Transmission transmission)
    : physics(physics)
  {
    number = patch.number;
    const bool is_robin = transmission == Transmission::robin;
    std::vector<unsigned> inner = patch.core;
    inner.insert(inner.end(), patch.overlap.begin(), patch.overlap.end());

    Extraction extraction(pool, table);
    extraction.add(inner);
    std::vector<Zone> node_zones(table.n_nodes(), Zone::overlap);
    extraction.mark(patch.core, Zone::core, node_zones);
    extraction.mark(patch.ring, Zone::interface, node_zones);
    if (is_robin)
      extraction.add(patch.ring);
    const SubdomainDofs dofs(table, inner.size());

    const unsigned n_fields = numbering.n_fields = physics.n_fields();
    numbering.positions.resize(std::size_t(table.n_nodes()) * n_fields);
    indices.reserve(numbering.positions.size());
    for (const bool takes_unknowns : {true, false})
      for (const unsigned node : dofs.nodes)
        for (unsigned field = 0; field < n_fields; ++field)
        {
          const bool is_fixed =
            of_pool.is_fixed[of_pool.position(extraction.pool_nodes[node], field)];
          const bool is_unknown = !is_fixed && node < node_zones.size() &&
                                  (is_robin || node_zones[node] != Zone::interface);
          if (is_unknown != takes_unknowns)
            continue;
          numbering.positions[node * n_fields + field] = indices.size();
          numbering.is_fixed.push_back(is_fixed);
          indices.push_back(table.node_ids[node] * n_fields + field);
          if (is_unknown)
            zones.push_back(node_zones[node]);
        }
    numbering.n_rows = zones.size();

    assembler.emplace(physics, table, index_range(0, inner.size()), numbering);
    jacobian.emplace(assembler->make_pattern());
    if (is_robin)
    {
      robin.emplace(physics, table, numbering, inner.size(), dofs.artificial_faces,
                    width_of(pool, patch.core));
      robin->locate_entries(jacobian->pattern());
    }
  }

  void MeshSubdomain::impose(const Vector &u)
  {
    imposed = &u;
    if (robin)
      robin->forget_flux();
  }

  void MeshSubdomain::assemble(const Vector &w, Vector *f, const bool with_jacobian)
  {
    // The assembler also reads, and adds to, the positions that are not unknowns here.
    thread_local Vector state;
    thread_local Vector residual;
    state.resize_like(*imposed);
    residual.resize_like(*imposed);
    std::copy(w.begin(), w.end(), state.begin());
    std::copy(imposed->begin() + w.size(), imposed->end(), state.begin() + w.size());

    if (with_jacobian)
      assembler->jacobian(state, *jacobian, f != nullptr ? &residual : nullptr);
    else
      assembler->residual(state, residual);
    if (f != nullptr)
      std::copy_n(residual.begin(), f->size(), f->begin());
    if (robin && f != nullptr)
      robin->add_residual(*imposed, w, *f);
    if (robin && with_jacobian)
      robin->add_jacobian(*jacobian);
  }

  void MeshSubdomain::evaluate(const Vector &w, Vector &f)
  {
    assemble(w, &f, false);
  }

  const SparseMatrix &MeshSubdomain::linearize(const Vector &w)
  {
    assemble(w, nullptr, true);
    return *jacobian;
  }

  const SparseMatrix &MeshSubdomain::evaluate_and_linearize(const Vector &w, Vector &f)
  {
    assemble(w, &f, true);
    return *jacobian;
  }

  void MeshSubdomain::coupling(std::vector<MatrixEntry> &entries)
  {
    entries.clear();
    if (robin)
      return robin->add_coupling(*imposed, entries);
    entries = entries_beyond_square(*jacobian);
  }
} // namespace Raspen::internal
