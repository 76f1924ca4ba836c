#include <raspen/base/internal/threads.h>
#include <raspen/decomposition/internal/coarse_bases.h>
#include <raspen/decomposition/internal/overlap.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <unordered_map>

// A node on the interface is known by who shares it: subdomains, and the outside if it lies on the
// domain's boundary. Nodes with the same sharers form a component. A component whose sharers are no
// subset of another's is a root, and has a function. All roots that concern a node lie on the
// boundary of each subdomain that shares it, so every subdomain finds the same weights on its own.

namespace Raspen::internal
{
  namespace
  {
    using Sharers = std::set<unsigned>;
    constexpr unsigned outside = -1;

    struct Component
    {
      /// Positions, as all unknowns here.
      std::vector<unsigned> unknowns;
      /// The least id among its nodes.
      GlobalIndex name = -1;
    };

    /// The cores of this rank's subdomains, with their rings.
    struct Cores
    {
      Cores(const Space &space, const Partition &partition)
        : pool(space.mesh.cells), patches(grow_patches(pool, partition, 0, OverlapShape::layers)),
          numbered(space.number(pool)), node_of(numbered.numbering.size())
      {
        const Numbering &numbering = numbered.numbering;
        for (std::size_t slot = 0; slot < numbering.positions.size(); ++slot)
          if (numbering.positions[slot] < node_of.size())
            node_of[numbering.positions[slot]] = slot / numbering.n_fields;

        const Halo halo(pool.communicator(), pool.n_owned_cells(), pool.cell_ids);
        Vector own(pool.n_owned_cells(), pool.communicator());
        std::copy(partition.of_cell.begin(), partition.of_cell.end(), own.begin());
        Vector buffer;
        const Vector &all = halo.read(own, buffer);
        for (const GlobalIndex id : pool.cell_ids)
          subdomain_of.push_back(static_cast<unsigned>(all[halo.position(id)]));
      }

      CellPool pool;
      std::vector<Patch> patches;
      Space::PoolNumbering numbered;
      /// By position, and by cell.
      std::vector<unsigned> node_of;
      std::vector<unsigned> subdomain_of;
    };

    bool holds(const Sharers &whole, const Sharers &part)
    {
      return std::includes(whole.begin(), whole.end(), part.begin(), part.end());
    }

    /// One subdomain's share of the functions of one field.
    class LocalBasis
    {
    public:
      LocalBasis(const Cores &cores, const Patch &patch, const unsigned field)
        : cores(cores), pool(cores.pool), numbering(cores.numbered.numbering), patch(patch),
          field(field), basis(pool.element->basis(field))
      {
        if (basis.kind != Basis::Kind::continuous)
        {
          add_constant();
          return;
        }
        const std::map<unsigned, Sharers> interface = interface_unknowns();
        for (const auto &[unknown, sharers] : interface)
        {
          Component &component = (numbering.is_fixed[unknown] ? held : free)[sharers];
          component.unknowns.push_back(unknown);
          component.name = std::min(component.name, pool.node_ids[cores.node_of[unknown]]);
        }
        for (const auto &[sharers, component] : free)
          weigh(sharers, component);
        if (!on_interface.empty())
          extend(interface);
      }

      /// On the interface, where this is the first of the sharers, and inside.
      std::vector<BasisValue> values;

    private:
      void add_value(const unsigned unknown, const GlobalIndex name, const double value)
      {
        values.push_back(
          {cores.numbered.halo->index(unknown), name * numbering.n_fields + field, value});
      }

      /// Calls `work(unknown, weight)` for those of this field that make up a shape function's
      /// factor.
      template <typename Work>
      void for_shares(const unsigned cell, const unsigned shape, const Work &work) const
      {
        numbering.for_shares(numbering.position(pool.nodes_of(cell)[basis.nodes[shape]], field),
                             [&](const unsigned unknown, const double weight) {
                               if (numbering.position(cores.node_of[unknown], field) == unknown)
                                 work(unknown, weight);
                             });
      }

      /// A discontinuous field has no interface, and one function on each subdomain.
      void add_constant()
      {
        const GlobalIndex name = pool.node_ids[pool.nodes_of(patch.core[0])[basis.nodes[0]]];
        for (const unsigned cell : patch.core)
          for (unsigned i = 0; i < (basis.kind == Basis::Kind::modal ? 1 : basis.nodes.size()); ++i)
            if (const unsigned unknown =
                  numbering.position(pool.nodes_of(cell)[basis.nodes[i]], field);
                unknown < numbering.size() && !numbering.is_fixed[unknown])
              add_value(unknown, name, 1);
      }

      std::map<unsigned, Sharers> interface_unknowns() const
      {
        std::map<unsigned, Sharers> sharers;
        for (const unsigned cell : patch.ring)
          for (unsigned i = 0; i < basis.nodes.size(); ++i)
            for_shares(cell, i, [&](const unsigned unknown, double /*weight*/) {
              sharers[unknown].insert(cores.subdomain_of[cell]);
            });

        const auto share = [&](const unsigned cell, const unsigned shape, const unsigned with) {
          for_shares(cell, shape, [&](const unsigned unknown, double /*weight*/) {
            if (const auto found = sharers.find(unknown); found != sharers.end())
              found->second.insert(with);
          });
        };
        for (const unsigned cell : patch.core)
          for (unsigned i = 0; i < basis.nodes.size(); ++i)
            share(cell, i, patch.number);
        for (const auto *cells : {&patch.core, &patch.ring})
          for (const auto &[cell, face] : boundary_faces(pool, *cells))
            for (const unsigned i :
                 pool.element->faces[face].shapes[pool.element->basis_numbers[field]])
              share(cell, i, outside);

        for (auto next = sharers.begin(); next != sharers.end();)
          next = next->second.count(patch.number) > 0 ? std::next(next) : sharers.erase(next);
        return sharers;
      }

      /// A cell's matrix of the Laplacian. Unlike the model's Jacobian, it is sound at any first
      /// guess.
      std::vector<double> stiffness(const unsigned cell) const
      {
        const Rule &rule = pool.element->cell;
        const std::size_t n = basis.nodes.size();
        const std::size_t slots = pool.element->dim + 1;
        const std::vector<double> shapes = real_shapes(pool, cell, rule, field);
        std::vector<double> matrix(n * n, 0.);
        for (unsigned q = 0; q < rule.n_points(); ++q)
        {
          const double weight = rule.weight(q) * PointGeometry(pool, cell, rule, q).measure;
          const double *const at = &shapes[q * n * slots];
          for (std::size_t i = 0; i < n; ++i)
            for (std::size_t j = 0; j < n; ++j)
              for (std::size_t k = 1; k < slots; ++k)
                matrix[i * n + j] += weight * (at[i * slots + k] * at[j * slots + k]);
        }
        return matrix;
      }

      /// Extends each function harmonically.
      void extend(const std::map<unsigned, Sharers> &interface)
      {
        constexpr unsigned none = -1;
        struct Share
        {
          unsigned shape;
          unsigned unknown;
          unsigned row;
          double weight;
        };
        std::vector<unsigned> inside;
        std::unordered_map<unsigned, unsigned> rows;
        std::vector<std::vector<Share>> shares;
        for (const unsigned cell : patch.core)
        {
          shares.emplace_back();
          for (unsigned i = 0; i < basis.nodes.size(); ++i)
            for_shares(cell, i, [&](const unsigned unknown, const double weight) {
              const auto [found, is_new] = rows.emplace(unknown, none);
              if (is_new && !numbering.is_fixed[unknown] && interface.count(unknown) == 0)
              {
                found->second = inside.size();
                inside.push_back(unknown);
              }
              shares.back().push_back({i, unknown, found->second, weight});
            });
        }
        if (inside.empty())
          return;

        std::vector<MatrixEntry> square;
        std::vector<MatrixEntry> coupling;
        std::vector<std::vector<unsigned>> columns(inside.size());
        for (std::size_t k = 0; k < shares.size(); ++k)
        {
          const std::vector<double> of_cell = stiffness(patch.core[k]);
          for (const Share &test : shares[k])
            for (const Share &trial : shares[k])
              if (const double value = test.weight * trial.weight *
                                       of_cell[test.shape * basis.nodes.size() + trial.shape];
                  test.row == none)
                continue;
              else if (trial.row == none)
                coupling.push_back({test.row, trial.unknown, value});
              else
              {
                square.push_back({test.row, trial.row, value});
                columns[test.row].push_back(trial.row);
              }
        }
        SparseMatrix matrix{SparsityPattern(columns)};
        for (const auto &[row, column, value] : square)
          matrix.add(row, column, value);

        Vector solution(inside.size());
        for (const auto &[name, weights] : on_interface)
        {
          Vector right_side(inside.size());
          for (const auto &[row, unknown, value] : coupling)
            if (const auto weight = weights.find(unknown); weight != weights.end())
              right_side[row] -= value * weight->second;
          matrix.inverse().apply(right_side, solution);
          for (std::size_t k = 0; k < solution.size(); ++k)
            add_value(inside[k], name, solution[k]);
        }
      }

      bool is_root(const Sharers &sharers) const
      {
        return std::none_of(free.begin(), free.end(), [&](const auto &other) {
          return other.first.size() > sharers.size() && holds(other.first, sharers);
        });
      }

      double nearness(const unsigned unknown, const Component &component) const
      {
        double least = HUGE_VAL;
        for (const unsigned other : component.unknowns)
          least = std::min(least, distance(pool.points[cores.node_of[unknown]],
                                           pool.points[cores.node_of[other]]));

        // The two sides of a slit have nodes at one place.
        return 1 / std::max(least, 1e-100);
      }

      /// Shares a component's nodes among its roots. Dirichlet nodes count as one more root, whose
      /// share is left out.
      void weigh(const Sharers &sharers, const Component &component)
      {
        std::vector<const Component *> roots;
        Component dirichlet;
        for (const auto &[others, root] : free)
          if (holds(others, sharers) && is_root(others))
            roots.push_back(&root);
        for (const auto &[others, fixed] : held)
          if (holds(others, sharers))
            dirichlet.unknowns.insert(dirichlet.unknowns.end(), fixed.unknowns.begin(),
                                      fixed.unknowns.end());

        for (const unsigned unknown : component.unknowns)
        {
          const bool is_own_root = roots[0] == &component;
          double total = is_own_root ? 0 : nearness(unknown, dirichlet);
          std::vector<double> shares;
          for (const Component *root : roots)
            total += shares.emplace_back(is_own_root ? 1 : nearness(unknown, *root));
          for (std::size_t k = 0; k < roots.size(); ++k)
          {
            on_interface[roots[k]->name][unknown] = shares[k] / total;
            if (*sharers.begin() == patch.number)
              add_value(unknown, roots[k]->name, shares[k] / total);
          }
        }
      }

      const Cores &cores;
      const CellPool &pool;
      const Numbering &numbering;
      const Patch &patch;
      unsigned field;
      const Basis &basis;

      std::map<Sharers, Component> free;
      std::map<Sharers, Component> held;
      /// By the function's name and the unknown.
      std::map<GlobalIndex, std::map<unsigned, double>> on_interface;
    };

    /// In a plain space, whether a field is prescribed where the one before it is.
    bool repeats_last_field(const Space &space, const Numbering &numbering, const unsigned field)
    {
      bool does = space.is_plain && field > 0;
      for (std::size_t i = field; does && i < numbering.size(); i += space.n_fields())
        does = numbering.is_fixed[i] == numbering.is_fixed[i - 1];
      return does;
    }
  } // namespace

  std::vector<BasisValue> rgdsw_functions(const Space &space, const Partition &partition)
  {
    const Cores cores(space, partition);
    std::vector<BasisValue> values;
    std::vector<std::vector<BasisValue>> by_patch(cores.patches.size());
    for (unsigned field = 0; field < space.n_fields(); ++field)
    {
      const bool repeats = repeats_last_field(space, cores.numbered.numbering, field);
      space.communicator().agree([&] {
        parallel_for(by_patch.size(), [&](const std::size_t i) {
          if (!repeats)
            by_patch[i] = LocalBasis(cores, cores.patches[i], field).values;
          else
            for (BasisValue &value : by_patch[i])
              value = {value.unknown + 1, value.function + 1, value.value};
        });
      });
      for (const std::vector<BasisValue> &of_patch : by_patch)
        values.insert(values.end(), of_patch.begin(), of_patch.end());
    }
    return values;
  }
} // namespace Raspen::internal
