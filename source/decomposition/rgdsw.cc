#include <raspen/base/internal/threads.h>
#include <raspen/decomposition/internal/coarse_bases.h>
#include <raspen/decomposition/internal/mesh_subdomain.h>
#include <raspen/fem/model.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

// A node on the interface is known by who shares it: subdomains, and the outside if it lies on the
// domain's boundary. Nodes with the same sharers form a component. A component whose sharers are no
// subset of another's is a root, and has a function. All roots that concern a node lie on the
// boundary of each subdomain that shares it, so every subdomain finds the same weights on its own.

namespace Raspen::internal
{
  namespace
  {
    /// The extension's equation. Unlike the model's Jacobian, it is sound at any first guess.
    template <int dim>
    struct Laplace : ScalarModel<dim>
    {
      template <typename Number>
      Tensor<1, dim, Number> flux(const State<dim, Number> &at) const
      {
        return at.gradient;
      }
    };

    using Sharers = std::set<unsigned>;
    constexpr unsigned outside = -1;

    struct Component
    {
      std::vector<unsigned> nodes;
      /// The least id among its nodes.
      GlobalIndex name = -1;
    };

    bool holds(const Sharers &whole, const Sharers &part)
    {
      return std::includes(whole.begin(), whole.end(), part.begin(), part.end());
    }

    /// One subdomain's share of the functions of one field, with nodes in place of unknowns.
    class LocalBasis
    {
    public:
      LocalBasis(const CellPool &pool, const std::vector<unsigned> &subdomain_of,
                 const Numbering &nodes, const Patch &patch)
        : pool(pool), nodes(nodes), patch(patch)
      {
        for (const auto &[node, sharers] : interface_nodes(subdomain_of))
        {
          Component &component = (nodes.is_fixed[node] ? held : free)[sharers];
          component.nodes.push_back(node);
          component.name = std::min(component.name, pool.node_ids[node]);
        }
        for (const auto &[sharers, component] : free)
          weigh(sharers, component);
      }

      /// The values on the interface, where this is the first of the sharers, and inside.
      std::vector<BasisValue> extend(const Physics &laplace)
      {
        MeshSubdomain inside(laplace, pool, nodes, patch, Transmission::dirichlet);
        Vector imposed(inside.indices.size());
        inside.impose(imposed);
        const Vector zero = inside.make_vector();
        const LinearOperator &inverse = inside.linearize(zero).inverse();
        std::vector<MatrixEntry> coupling;
        inside.coupling(coupling);

        Vector solution = zero;
        for (const auto &[function, weights] : on_interface)
        {
          Vector right_side = zero;
          for (const auto &[row, column, value] : coupling)
            if (const auto weight = weights.find(inside.indices[column]); weight != weights.end())
              right_side[row] -= value * weight->second;
          inverse.apply(right_side, solution);
          for (std::size_t k = 0; k < solution.size(); ++k)
            values.push_back({inside.indices[k], function, solution[k]});
        }
        return std::move(values);
      }

    private:
      std::map<unsigned, Sharers> interface_nodes(const std::vector<unsigned> &subdomain_of) const
      {
        const ReferenceElement &element = *pool.element;
        std::map<unsigned, Sharers> sharers;
        for (const unsigned cell : patch.ring)
          for (unsigned i = 0; i < element.n_nodes(); ++i)
            sharers[pool.nodes_of(cell)[i]].insert(subdomain_of[cell]);
        const auto share = [&](const unsigned node, const unsigned with) {
          if (const auto found = sharers.find(node); found != sharers.end())
            found->second.insert(with);
        };
        for (const unsigned cell : patch.core)
          for (unsigned i = 0; i < element.n_nodes(); ++i)
            share(pool.nodes_of(cell)[i], patch.number);
        for (const auto *cells : {&patch.core, &patch.ring})
          for (const auto &[cell, face] : boundary_faces(pool, *cells))
            for (const unsigned i : element.faces[face].nodes)
              share(pool.nodes_of(cell)[i], outside);

        for (auto node = sharers.begin(); node != sharers.end();)
          node = node->second.count(patch.number) > 0 ? std::next(node) : sharers.erase(node);
        return sharers;
      }

      bool is_root(const Sharers &sharers) const
      {
        return std::none_of(free.begin(), free.end(), [&](const auto &other) {
          return other.first.size() > sharers.size() && holds(other.first, sharers);
        });
      }

      double nearness(const unsigned node, const Component &component) const
      {
        double least = HUGE_VAL;
        for (const unsigned other : component.nodes)
        {
          double square = 0;
          for (unsigned d = 0; d < 3; ++d)
            square += std::pow(pool.points[node][d] - pool.points[other][d], 2);
          least = std::min(least, square);
        }
        // The two sides of a slit have nodes at one place.
        return 1 / std::sqrt(std::max(least, 1e-200));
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
            dirichlet.nodes.insert(dirichlet.nodes.end(), fixed.nodes.begin(), fixed.nodes.end());

        for (const unsigned node : component.nodes)
        {
          const bool is_own_root = roots[0] == &component;
          double total = is_own_root ? 0 : nearness(node, dirichlet);
          std::vector<double> shares;
          for (const Component *root : roots)
            total += shares.emplace_back(is_own_root ? 1 : nearness(node, *root));
          for (std::size_t k = 0; k < roots.size(); ++k)
          {
            on_interface[roots[k]->name][pool.node_ids[node]] = shares[k] / total;
            if (*sharers.begin() == patch.number)
              values.push_back({pool.node_ids[node], roots[k]->name, shares[k] / total});
          }
        }
      }

      const CellPool &pool;
      const Numbering &nodes;
      const Patch &patch;
      std::map<Sharers, Component> free;
      std::map<Sharers, Component> held;
      /// By function and node id.
      std::map<GlobalIndex, std::map<GlobalIndex, double>> on_interface;
      std::vector<BasisValue> values;
    };

    std::vector<unsigned> subdomains_of_cells(const CellPool &pool, const Partition &partition)
    {
      const Halo halo(pool.communicator(), pool.n_owned_cells(), pool.cell_ids);
      Vector own(pool.n_owned_cells(), pool.communicator());
      std::copy(partition.of_cell.begin(), partition.of_cell.end(), own.begin());
      Vector buffer;
      const Vector &all = halo.read(own, buffer);
      std::vector<unsigned> result;
      for (const GlobalIndex id : pool.cell_ids)
        result.push_back(static_cast<unsigned>(all[halo.position(id)]));
      return result;
    }
  } // namespace

  std::vector<BasisValue> rgdsw_functions(const GlobalSystem &system, const Partition &partition)
  {
    CellPool pool = system.mesh.cells;
    const std::vector<Patch> patches = grow_patches(pool, partition, 0, OverlapShape::layers);
    const std::vector<unsigned> subdomain_of = subdomains_of_cells(pool, partition);
    const unsigned n_fields = system.n_fields();
    const Numbering unknowns = system.number(pool, *halo_of(pool, n_fields));
    Physics laplace;
    laplace.model = compile_model<Laplace>(pool.element->dim);

    std::vector<BasisValue> values;
    std::vector<std::vector<BasisValue>> by_patch(patches.size());
    Numbering nodes{1, index_range(0, pool.n_nodes()), {}, 0};
    for (unsigned field = 0; field < n_fields; ++field)
    {
      std::vector<bool> is_fixed(pool.n_nodes());
      for (unsigned node = 0; node < pool.n_nodes(); ++node)
        is_fixed[node] = unknowns.is_fixed[unknowns.position(node, field)];
      // Fields with the same Dirichlet nodes have the same functions.
      const bool differs = is_fixed != nodes.is_fixed;
      nodes.is_fixed = is_fixed;
      pool.communicator().agree([&] {
        parallel_for(differs ? patches.size() : 0, [&](const std::size_t i) {
          by_patch[i] = LocalBasis(pool, subdomain_of, nodes, patches[i]).extend(laplace);
        });
      });
      for (const std::vector<BasisValue> &of_patch : by_patch)
        for (const auto &[node, function, value] : of_patch)
          values.push_back({node * n_fields + field, function * n_fields + field, value});
    }
    return values;
  }
} // namespace Raspen::internal
