#include <raspen/decomposition/internal/mesh_subdomain.h>
#include <raspen/solvers/internal/bounds.h>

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
      Extraction(const CellTable &pool, const std::size_t n_cells, CellTable &table)
        : pool(pool), table(table)
      {
        table.cell_ids.reserve(n_cells);
        table.materials.reserve(n_cells);
        table.boundary_ids.reserve(n_cells * pool.element->n_faces());
        table.cell_nodes.reserve(n_cells * pool.element->n_nodes());

        table.element = pool.element;
        table.has_constraints = pool.has_constraints;
        table.has_equal_cells = pool.has_equal_cells;
        table.coarse_cell_size = pool.coarse_cell_size;
        local.resize(std::max<std::size_t>(local.size(), pool.n_nodes()), absent);
      }

      Extraction(const Extraction &) = delete;
      Extraction &operator=(const Extraction &) = delete;

      ~Extraction()
      {
        for (const unsigned node : pool_nodes)
          local[node] = absent;
      }

      /// Row by row, so that like subdomains are numbered alike whatever the ranks. Then by id,
      /// which keeps the simplices of a cube in step.
      void add(std::vector<unsigned> cells)
      {
        // On a box that is the order already. The cells come in rising runs, which suits a merge.
        std::stable_sort(cells.begin(), cells.end());
        std::vector<std::tuple<float, float, float, GlobalIndex, unsigned>> keys;
        keys.reserve(cells.size());
        for (const unsigned cell : cells)
        {
          const Coordinates &x = pool.points[pool.nodes_of(cell)[0]];
          keys.emplace_back(x[2], x[1], x[0], pool.cell_ids[cell], cell);
        }
        if (!std::is_sorted(keys.begin(), keys.end()))
          std::sort(keys.begin(), keys.end());
        for (const auto &[z, y, x, id, cell] : keys)
        {
          table.cell_ids.push_back(pool.cell_ids[cell]);
          table.materials.push_back(pool.materials[cell]);
          for (unsigned k = 0; pool.element->is_curved() && k < pool.element->mapping_points.size();
               ++k)
            table.curved_points.push_back(pool.mapping_point(cell, k));

          for (unsigned face = 0; face < pool.element->n_faces(); ++face)
            table.boundary_ids.push_back(pool.boundary_id(cell, face));
          for (unsigned i = 0; i < pool.element->n_nodes(); ++i)
          {
            const unsigned node = pool.nodes_of(cell)[i];
            table.cell_nodes.push_back(take(node));
            if (pool.constraints_at(node).empty())
              continue;
            std::vector<Constraint> constraints = pool.constraints_at(node);
            for (Constraint &constraint : constraints)
              for (Constraint::Term &term : constraint.terms)
                term.node = take(term.node);
            table.set_constraints(table.cell_nodes.back(), std::move(constraints));
          }
        }
      }

      /// Sets the zone of the nodes that the pool's cells reach, where it has one.
      void mark(const std::vector<unsigned> &cells, const Zone zone, std::vector<Zone> &zones) const
      {
        for (const unsigned cell : cells)
          pool.for_reach(cell, [&](const unsigned node) {
            if (local[node] < zones.size())
              zones[local[node]] = zone;
          });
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

      unsigned take(const unsigned node)
      {
        if (local[node] == absent)
        {
          local[node] = table.n_nodes();
          pool_nodes.push_back(node);
          table.points.push_back(pool.points[node]);
        }
        return local[node];
      }

      const CellTable &pool;
      CellTable &table;
      std::vector<unsigned> &local = local_nodes();
    };

    /// No cell of the ring reads a discontinuous field inside. So the outermost cells impose
    /// theirs, or a pressure would float.
    void impose_discontinuous_fields(const CellTable &table, std::vector<Zone> &zones)
    {
      for (const Basis &basis : table.element->bases)
        for (unsigned cell = 0; basis.kind != Basis::Kind::continuous && cell < table.n_cells();
             ++cell)
        {
          bool is_outermost = false;
          table.for_reach(cell, [&](const unsigned node) {
            is_outermost = is_outermost || zones[node] == Zone::interface;
          });
          for (const unsigned i : basis.nodes)
            if (is_outermost)
              zones[table.nodes_of(cell)[i]] = Zone::interface;
        }
    }

    /// By node and field, whether a cell has it or a constraint reads it. That leaves out those
    /// fields of a master that no constraint is about.
    std::vector<bool> values_read(const CellTable &table)
    {
      const std::size_t n = table.element->n_fields();
      std::vector<bool> is_read(table.n_nodes() * n, !table.has_constraints);
      for (std::size_t k = 0; table.has_constraints && k < table.cell_nodes.size() * n; ++k)
        is_read[table.cell_nodes[k / n] * n + k % n] = true;
      for (const std::vector<Constraint> &constraints : table.constraints)
        for (const Constraint &constraint : constraints)
          for (const Constraint::Term &term : constraint.terms)
            is_read[term.node * n + term.field] = true;
      return is_read;
    }

    double width_of(const CellTable &pool, const std::vector<unsigned> &cells)
    {
      // One point of each cell is near enough.
      const ShapeTable &shapes = pool.element->cell.mapping;
      const double reference_volume =
        std::accumulate(shapes.weights.begin(), shapes.weights.end(), 0.);
      const std::size_t step = pool.has_equal_cells ? cells.size() : 1;
      double volume = 0;
      for (std::size_t k = 0; k < cells.size(); k += step)
        volume += static_cast<double>(step) * reference_volume *
                  PointGeometry(pool, cells[k], pool.element->cell, 0).determinant;
      return std::pow(volume, 1. / shapes.dim);
    }
  } // namespace

  MeshSubdomain::MeshSubdomain(const Equations &equations, const CellTable &pool,
                               const Space::PoolNumbering &of_pool, const Patch &patch,
                               const TransmissionCondition &transmission)
    : equations(equations)
  {
    number = patch.number;
    const bool is_robin = !transmission.imposes_values();
    std::vector<unsigned> inner = patch.core;
    inner.insert(inner.end(), patch.overlap.begin(), patch.overlap.end());

    Extraction extraction(pool, inner.size() + (is_robin ? patch.ring.size() : 0), table);
    extraction.add(inner);
    std::vector<Zone> node_zones(table.n_nodes(), Zone::overlap);
    extraction.mark(patch.core, Zone::core, node_zones);
    extraction.mark(patch.ring, Zone::interface, node_zones);
    const std::vector<bool> is_read = values_read(table);
    if (is_robin)
      extraction.add(patch.ring);
    else
      impose_discontinuous_fields(table, node_zones);

    for (std::vector<Coordinates> *const list : {&table.points, &table.curved_points})
      list->shrink_to_fit();
    if (std::all_of(table.boundary_ids.begin(), table.boundary_ids.end(),
                    [](const unsigned id) { return id == CellTable::interior; }))
      table.boundary_ids = std::vector<unsigned>();
    dofs = SubdomainDofs::of(table, inner.size(), equations.uses_triangulations());
    const std::size_t n_fields = numbering.n_fields = table.element->n_fields();
    numbering.positions.resize(table.n_nodes() * n_fields, Numbering::absent);
    indices.reserve(numbering.positions.size());
    enum class Role
    {
      own,
      imposed,
      read
    };
    for (const Role taken : {Role::own, Role::imposed, Role::read})
      for (const unsigned node : dofs->nodes)
        for (unsigned field = 0; field < n_fields; ++field)
        {
          const unsigned position = of_pool.numbering.position(extraction.pool_nodes[node], field);
          if (position >= of_pool.numbering.size())
            continue;
          const bool is_fixed = of_pool.numbering.is_fixed[position];
          const bool is_free =
            !is_fixed && node < node_zones.size() && is_read[node * n_fields + field];
          const Role role = !is_free                                          ? Role::read
                            : is_robin || node_zones[node] != Zone::interface ? Role::own
                                                                              : Role::imposed;
          if (role != taken)
            continue;
          n_free += is_free ? 1 : 0;
          numbering.positions[node * n_fields + field] = indices.size();
          numbering.is_fixed.push_back(is_fixed);
          indices.push_back(of_pool.halo->index(position));
          if (role == Role::own)
            zones.push_back(node_zones[node]);
        }
    numbering.n_rows = zones.size();
    numbering.add_dependents(table);

    n_cells = inner.size();
    const std::vector<unsigned> cells = index_range(0, n_cells);
    evaluator = equations.evaluator({table, numbering, cells, dofs->mesh});
    jacobian.emplace(shared_pattern(table, cells, numbering));
    evaluator->locate_entries(jacobian->pattern());
    if (is_robin)
    {
      robin.emplace(
        equations,
        SubdomainCells{table, numbering, index_range(inner.size(), table.n_cells()), dofs->mesh},
        dofs->artificial_faces, width_of(pool, patch.core), transmission);

      robin->locate_entries(jacobian->pattern());
    }
  }

  void MeshSubdomain::impose(const Vector &u)
  {
    imposed = &u;
    if (robin)
      robin->forget_flux();
  }

  const Vector &MeshSubdomain::state_with(const Vector &w) const
  {
    thread_local Vector state;
    state.resize_like(*imposed);
    std::copy(w.begin(), w.end(), state.begin());
    std::copy(imposed->begin() + w.size(), imposed->end(), state.begin() + w.size());
    return state;
  }

  void MeshSubdomain::assemble(const Vector &w, Vector *f, const bool with_jacobian)
  {
    // The assembler also reads, and adds to, the positions that are not unknowns here.
    const Vector &state = state_with(w);
    thread_local Vector residual;
    residual.resize_like(state);
    if (with_jacobian)
      held = Vector();
    if (with_jacobian)
      evaluator->jacobian(state, *jacobian, f != nullptr ? &residual : nullptr);
    else
      evaluator->residual(state, residual);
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
      robin->add_coupling(*imposed, entries);
    else
      entries = entries_beyond_square(*jacobian);
    for (MatrixEntry &entry : entries)
      entry.value = held.size() > 0 && held[entry.row] != 0 ? 0 : entry.value;
  }

  void MeshSubdomain::hold(const Vector &weights)
  {
    hold_rows(*jacobian, held = weights);
  }

  std::optional<Vector> MeshSubdomain::stored(const Vector &w)
  {
    Vector all = *imposed;
    evaluator->storage(state_with(w), all);
    Vector own = make_vector();
    std::copy_n(all.begin(), own.size(), own.begin());
    return own;
  }

  std::vector<Vector> MeshSubdomain::bounding_states() const
  {
    if (numbering.n_fields > 1 || imposed->size() == zones.size())
      return {};
    const auto [least, most] = std::minmax_element(imposed->begin() + zones.size(), imposed->end());
    std::vector<Vector> states(*least < *most ? 2 : 1, make_vector());
    states.back().fill(*least);
    states.front().fill(*most);
    return states;
  }

  std::vector<Coordinates> MeshSubdomain::points() const
  {
    std::vector<Coordinates> result(n_free);
    for (std::size_t slot = 0; slot < numbering.positions.size(); ++slot)
      if (numbering.positions[slot] < n_free)
        result[numbering.positions[slot]] = table.points[slot / numbering.n_fields];
    return result;
  }

  SparseMatrix MeshSubdomain::neumann_matrix()
  {
    Numbering freed = numbering;
    freed.n_rows = n_free;
    const std::vector<unsigned> cells = index_range(0, n_cells);
    SparseMatrix matrix(shared_pattern(table, cells, freed));
    const std::unique_ptr<CellEvaluator> all_rows =
      equations.evaluator({table, freed, cells, dofs->mesh});
    all_rows->locate_entries(matrix.pattern());
    all_rows->jacobian(*imposed, matrix, nullptr);
    return matrix;
  }

  double MeshSubdomain::contrast()
  {
    if (equations.is_uniform())
      return 1;
    const std::vector<Tangent> tangents = evaluator->tangents(*imposed);
    double largest = 1;
    for (unsigned field = 0; field < numbering.n_fields; ++field)
    {
      double least = HUGE_VAL;
      double most = 0;
      for (std::size_t k = field; k < tangents.size(); k += numbering.n_fields)
        if (const double a = std::abs(diffusivity_of(tangents[k], table.element->dim));
            std::isnormal(a))
        {
          least = std::min(least, a);
          most = std::max(most, a);
        }
      largest = std::max(largest, most / least);
    }
    return largest;
  }
} // namespace Raspen::internal
