#include <raspen/space/internal/space.h>

#include <algorithm>
#include <numeric>

namespace Raspen::internal
{
  std::shared_ptr<const Halo> halo_of(const CellPool &pool, const unsigned n)
  {
    std::vector<GlobalIndex> needed;
    for (unsigned node = pool.n_owned_nodes(); node < pool.n_nodes(); ++node)
      for (unsigned k = 0; k < n; ++k)
        needed.push_back(pool.node_ids[node] * n + k);
    return std::make_shared<const Halo>(pool.communicator(), std::size_t(pool.n_owned_nodes()) * n,
                                        std::move(needed));
  }

  Space::Space(const Mesh &mesh)
    : mesh(mesh), is_plain(mesh.element().bases.size() == 1 && !mesh.cells.has_constraints)
  {
    numbering.n_fields = mesh.element().n_fields();
    if (!is_plain)
      list_unknowns();
    numbering.n_rows = is_plain ? mesh.cells.n_owned_nodes() * n_fields() : slots.size();
    n_global_unknowns = communicator().count(n_owned());

    PoolNumbering own = number(mesh.cells);
    halo = std::move(own.halo);
    numbering = std::move(own.numbering);
    find_layout();
  }

  void Space::list_unknowns()
  {
    const CellPool &cells = mesh.cells;
    const std::size_t n = n_fields();
    std::vector<bool> is_unknown(cells.n_owned_nodes() * n, false);
    for (unsigned cell = 0; cell < cells.n_owned_cells(); ++cell)
      for (unsigned field = 0; field < n; ++field)
        for (const unsigned i : mesh.element().basis(field).nodes)
          if (const unsigned node = cells.nodes_of(cell)[i]; node < cells.n_owned_nodes())
            is_unknown[node * n + field] = true;
    for (unsigned node = 0; node < cells.n_owned_nodes(); ++node)
      for (const Constraint &constraint : cells.constraints_at(node))
        is_unknown[node * n + constraint.field] = false;
    for (unsigned slot = 0; slot < is_unknown.size(); ++slot)
      if (is_unknown[slot])
        slots.push_back(slot);
  }

  void Space::find_layout()
  {
    layout = FieldLayout(n_fields());
    bool has_blocks = n_owned() % n_fields() == 0;
    for (std::size_t i = 0; i < slots.size(); ++i)
      has_blocks = has_blocks && unknown(i).field == i % n_fields() &&
                   unknown(i).node == unknown(i - i % n_fields()).node;
    if (is_plain || !communicator().any(!has_blocks))
      return;

    std::vector<FieldLayout::Role> roles(numbering.size());
    for (std::size_t slot = 0; slot < numbering.positions.size(); ++slot)
      if (numbering.positions[slot] < roles.size())
        roles[numbering.positions[slot]].field = slot % n_fields();
    for (unsigned field = 0; field < n_fields(); ++field)
      if (const Basis &basis = mesh.element().basis(field); basis.kind == Basis::Kind::modal)
        for (unsigned cell = 0; cell < mesh.cells.n_cells(); ++cell)
          for (std::size_t i = 1; i < basis.nodes.size(); ++i)
            if (const unsigned position =
                  numbering.position(mesh.cells.nodes_of(cell)[basis.nodes[i]], field);
                position < roles.size())
              roles[position].is_slope = true;
    layout = FieldLayout(n_fields(), std::move(roles));
  }

  Space::PoolNumbering Space::number(const CellPool &pool) const
  {
    const std::size_t n = n_fields();
    PoolNumbering result{halo_of(pool, n), {}};
    Numbering &of_pool = result.numbering;
    of_pool.n_fields = n;
    of_pool.n_rows = n_owned();
    of_pool.positions.reserve(pool.n_nodes() * n);
    for (const GlobalIndex node : pool.node_ids)
      for (unsigned field = 0; field < n; ++field)
        of_pool.positions.push_back(result.halo->position(node * n + field));

    if (!is_plain)
    {
      // The owner of a node tells the ids of its unknowns.
      constexpr double none = -1;
      Vector own(pool.n_owned_nodes() * n, communicator());
      own.fill(none);
      const GlobalIndex first = communicator().offsets(n_owned())[communicator().rank()];
      for (std::size_t i = 0; i < slots.size(); ++i)
        own[slots[i]] = static_cast<double>(first + i);
      Vector buffer;
      const Vector &ids = result.halo->read(own, buffer);
      std::vector<GlobalIndex> needed;
      std::copy_if(ids.begin() + own.size(), ids.end(), std::back_inserter(needed),
                   [](const double id) { return id != none; });
      result.halo = std::make_shared<const Halo>(communicator(), n_owned(), std::move(needed));
      for (unsigned &position : of_pool.positions)
        position = ids[position] == none
                     ? Numbering::absent
                     : result.halo->position(static_cast<GlobalIndex>(ids[position]));
    }
    of_pool.is_fixed = fixed_positions(*result.halo);
    of_pool.add_dependents(pool);
    return result;
  }

  std::vector<bool> Space::fixed_positions(const Halo &of_pool) const
  {
    std::vector<bool> flags(of_pool.size(), false);
    for (const unsigned i : fixed)
      flags[i] = true;
    if (communicator().size() == 1)
      return flags;
    Vector own = make_vector();
    std::copy_n(flags.begin(), own.size(), own.begin());
    Vector buffer;
    const Vector &all = of_pool.read(own, buffer);
    std::transform(all.begin(), all.end(), flags.begin(),
                   [](const double flag) { return flag != 0; });
    return flags;
  }

  void Space::fix(std::vector<unsigned> unknowns)
  {
    fixed = std::move(unknowns);
    numbering.is_fixed = fixed_positions(*halo);
  }

  void Space::clear_fixed_rows(Vector &v) const
  {
    for (const unsigned i : fixed)
      v[i] = 0;
  }

  double Space::value_in(const Vector &ghosted_u, const unsigned cell, const Rule &rule,
                         const unsigned point, const unsigned field) const
  {
    const std::vector<unsigned> &nodes = mesh.element().basis(field).nodes;
    double sum = 0;
    for (unsigned i = 0; i < nodes.size(); ++i)
      sum += mesh.element().shapes(rule, field).value(point, i) *
             numbering.value(numbering.position(mesh.cells.nodes_of(cell)[nodes[i]], field),
                             ghosted_u.data());
    return sum;
  }

  std::vector<double> Space::at_nodes(const Vector &ghosted_u, const unsigned field) const
  {
    std::vector<double> values(mesh.cells.n_nodes(), 0.);
    for (unsigned node = 0; node < values.size(); ++node)
      if (const unsigned position = numbering.position(node, field); position != Numbering::absent)
        values[node] = numbering.value(position, ghosted_u.data());

    const ReferenceElement &element = mesh.element();
    const std::vector<unsigned> &own = element.basis(field).nodes;
    for (unsigned i = 0; i < element.n_nodes(); ++i)
      if (std::count(own.begin(), own.end(), i) == 0)
        for (unsigned cell = 0; cell < mesh.cells.n_owned_cells(); ++cell)
          values[mesh.cells.nodes_of(cell)[i]] =
            value_in(ghosted_u, cell, element.at_nodes, i, field);
    return values;
  }
} // namespace Raspen::internal
