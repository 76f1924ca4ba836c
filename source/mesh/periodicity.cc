#include <raspen/base/internal/dealii_versions.h>
#include <raspen/mesh/internal/periodicity.h>
#include <raspen/mesh/internal/points.h>

#include <deal.II/dofs/dof_accessor.h>

#include <algorithm>
#include <map>
#include <set>

namespace Raspen::internal
{
  namespace
  {
    /// A DoF or a vertex on a periodic side.
    struct Site
    {
      Coordinates point;
      /// How near its twin must be.
      double tolerance;
      GlobalIndex dof;
      GlobalIndex component;
    };

    /// A point of the first side, and its place on the second.
    struct Twins
    {
      Coordinates first;
      Coordinates second;
    };

    /// Along a direction that no row of a mesh is normal to.
    double height(const Coordinates &x)
    {
      return x[0] + 0.7548776662 * x[1] + 0.5698402910 * x[2];
    }

    /// The sites of all ranks.
    class Side
    {
    public:
      Side(const std::vector<Site> &own, const Communicator &ranks) : sites(ranks.gather(own))
      {
        ranks.broadcast(sites);
        sort();
      }

      void move(const Motion &motion)
      {
        for (Site &site : sites)
          site.point = motion(site.point);
        sort();
      }

      const Site *twin_of(const Site &site) const
      {
        const double level = height(site.point);
        auto next = std::partition_point(sites.begin(), sites.end(), [&](const Site &other) {
          return height(other.point) < level - 2 * site.tolerance;
        });
        for (; next != sites.end() && height(next->point) <= level + 2 * site.tolerance; ++next)
          if (next->component == site.component &&
              distance(next->point, site.point) <= site.tolerance)
            return &*next;
        return nullptr;
      }

      /// Of its bounding box.
      double middle(const unsigned d) const
      {
        const auto [low, high] =
          std::minmax_element(sites.begin(), sites.end(), [d](const Site &a, const Site &b) {
            return a.point[d] < b.point[d];
          });
        return (low->point[d] + high->point[d]) / 2;
      }

      std::vector<Site> sites;

    private:
      void sort()
      {
        std::sort(sites.begin(), sites.end(),
                  [](const Site &a, const Site &b) { return height(a.point) < height(b.point); });
      }
    };

    Motion motion_of(const PeriodicPair &pair, const Side &first, const Side &second)
    {
      Motion motion = pair.motion;
      for (unsigned d = 0; pair.finds_shift && d < 3; ++d)
        motion.shift[d] = second.middle(d) - first.middle(d);
      return motion;
    }

    template <typename Cell>
    double tolerance_on(const Cell &cell)
    {
      return 1e-4 * cell->minimum_vertex_distance();
    }

    /// Calls `work(cell, face)` for the faces with one of these ids that a rank knows.
    template <typename Cells, typename Work>
    void for_faces(const Cells &mesh, const std::set<unsigned> &ids, const Work &work)
    {
      for (const auto &cell : mesh.active_cell_iterators())
        if (!cell->is_artificial())
          for (const unsigned face : cell->face_indices())
            if (cell->at_boundary(face) && ids.count(cell->face(face)->boundary_id()) > 0)
              work(cell, face);
    }

    /// The owned ones that do not hang. Those that do follow their masters.
    template <int dim>
    std::vector<Site> dofs_on(const std::set<unsigned> &ids, const ReferenceElement &element,
                              const dealii::DoFHandler<dim> &dofs,
                              const dealii::AffineConstraints<double> &hanging)
    {
      std::vector<Site> sites;
      std::set<GlobalIndex> seen;
      std::vector<dealii::types::global_dof_index> indices(element.dofs.size());
      for_faces(dofs, ids, [&](const auto &cell, const unsigned face) {
        cell->get_dof_indices(indices);
        const std::vector<unsigned> &on_face = element.faces[face].nodes;
        for (std::size_t k = 0; k < indices.size(); ++k)
        {
          const auto [node, component] = element.dofs[k];
          if (std::count(on_face.begin(), on_face.end(), node) == 0 ||
              !dofs.locally_owned_dofs().is_element(indices[k]) ||
              hanging.is_constrained(indices[k]) || !seen.insert(indices[k]).second)
            continue;
          const auto shapes = element.vertex_shapes(element.nodes[node]);
          dealii::Tensor<1, dim> point;
          for (const unsigned v : cell->vertex_indices())
            point += shapes[v][0] * cell->vertex(v);
          sites.push_back({coordinates(point), tolerance_on(cell), indices[k], component});
        }
      });
      return sites;
    }

    /// The sides have been matched before Map. Where they lie in the end, the second must be the
    /// first after a rigid motion, and one that leaves the fields' meaning alone.
    void check_in_space(const MeshRecipe &recipe, const PeriodicPair &pair,
                        const std::vector<Twins> &before_map)
    {
      const Program map(recipe.settings.map());
      std::vector<Twins> all = before_map;
      for (Twins &twins : all)
        for (Coordinates *const point : {&twins.first, &twins.second})
        {
          const std::vector<double> image = map.at(*point, 0);
          std::copy(image.begin(), image.end(), point->begin());
        }

      double size = 0;
      double strain = 0;
      double turn = 0;
      double radial_shift = 0;
      for (const auto &[first, second] : all)
      {
        for (const Twins &end : {all.front(), all.back()})
        {
          size = std::max({size, distance(first, end.first), distance(first, second)});
          strain =
            std::max(strain, std::abs(distance(first, end.first) - distance(second, end.second)));
        }
        for (unsigned d = 0; d < 3; ++d)
          turn =
            std::max(turn, std::abs(second[d] - first[d] - all[0].second[d] + all[0].first[d]));
        radial_shift = std::max(radial_shift, std::abs(second[0] - first[0]));
      }

      const auto &entry = recipe.settings.periodic;
      const double tolerance = 1e-4 * size;
      if (strain > tolerance)
        entry.reject("after Map, the sides " + pair.text + " differ in shape");
      if (recipe.element.is_axisymmetric && radial_shift > tolerance)
        entry.reject("the sides " + pair.text +
                     " lie at different radii; around an axis, only y can repeat");
      if (!recipe.vector_name.empty() && turn > tolerance)
        entry.reject("the sides " + pair.text + " are turned against each other, and the " +
                     recipe.vector_name +
                     " would have to turn with them; only scalar fields can be tied so");
    }

    /// DoFs that are one. Each class is led by its lowest, whatever the numbering.
    class Classes
    {
    public:
      void add(const Side &side)
      {
        for (const Site &site : side.sites)
          members.emplace(site.dof, Member{site.dof, height(site.point)});
      }

      GlobalIndex leader(GlobalIndex dof) const
      {
        while (members.at(dof).parent != dof)
          dof = members.at(dof).parent;
        return dof;
      }

      void join(const GlobalIndex a, const GlobalIndex b)
      {
        Member &first = members.at(leader(a));
        Member &second = members.at(leader(b));
        first.parent = second.parent = first.height <= second.height ? first.parent : second.parent;
      }

      struct Member
      {
        GlobalIndex parent;
        double height;
      };
      std::map<GlobalIndex, Member> members;
    };

    void tie(const Classes &classes, const dealii::IndexSet &owned,
             dealii::AffineConstraints<double> &constraints)
    {
      // A leader may lie far from this rank's cells, and the constraints must have room for it.
      dealii::IndexSet stored = constraints.get_local_lines();
      for (const auto &member : classes.members)
        stored.add_index(member.first);
      auto all = constraints_on<dealii::AffineConstraints<double>>(owned, stored);
      for (const auto &line : constraints.get_lines())
      {
        all.add_line(line.index);
        all.add_entries(line.index, line.entries);
      }
      for (const auto &member : classes.members)
        if (const GlobalIndex dof = member.first;
            classes.leader(dof) != dof && owned.is_element(dof))
        {
          all.add_line(dof);
          all.add_entry(dof, classes.leader(dof), 1);
        }
      constraints = std::move(all);
    }
  } // namespace

  template <int dim>
  void add_periodicity(const MeshRecipe &recipe, const ReferenceElement &element,
                       const dealii::DoFHandler<dim> *dofs, const Communicator &ranks,
                       dealii::AffineConstraints<double> &constraints)
  {
    Classes classes;
    for (const PeriodicPair &pair : recipe.periodic)
    {
      const auto side = [&](const std::set<unsigned> &ids) {
        Side result(
          dofs != nullptr ? dofs_on(ids, element, *dofs, constraints) : std::vector<Site>(), ranks);
        if (result.sites.empty())
          recipe.settings.periodic.reject(
            "no face of the boundary has the id " + std::to_string(*ids.begin()) +
            "; a generator tells its sides apart if its argument colorize is true");
        classes.add(result);
        return result;
      };
      Side first = side(pair.first);
      const Side second = side(pair.second);
      const Motion motion = motion_of(pair, first, second);
      std::vector<Twins> twins;
      for (const Site &site : first.sites)
        twins.push_back({site.point, motion(site.point)});
      first.move(motion);
      const auto join_twins = [&](const Side &one, const Side &other) {
        for (const Site &site : one.sites)
          if (const Site *const twin = other.twin_of(site))
            classes.join(site.dof, twin->dof);
          else
            recipe.settings.periodic.reject(
              "the sides " + pair.text +
              " do not match: when the first is moved onto the second, only one has a node at " +
              point_text(site.point, dim) +
              ". They need the same mesh, as from Gmsh's Periodic Curve and Periodic Surface");
      };
      join_twins(first, second);
      join_twins(second, first);
      check_in_space(recipe, pair, twins);
    }

    if (dofs != nullptr && !recipe.periodic.empty())
      tie(classes, dofs->locally_owned_dofs(), constraints);
  }

  template <int dim>
  bool flag_coarser_sides(const MeshRecipe &recipe, dealii::Triangulation<dim> &triangulation,
                          const Communicator &ranks)
  {
    const auto vertices_on = [&](const std::set<unsigned> &ids) {
      std::vector<Site> sites;
      for_faces(triangulation, ids, [&](const auto &cell, const unsigned face) {
        for (unsigned v = 0; cell->is_locally_owned() && v < cell->face(face)->n_vertices(); ++v)
          sites.push_back({coordinates(cell->face(face)->vertex(v)), 0, 0, 0});
      });
      return Side(sites, ranks);
    };

    // The centre of a face is a vertex of those that are finer.
    bool has_flags = false;
    const auto flag = [&](const std::set<unsigned> &ids, const Motion &motion, const Side &other) {
      for_faces(triangulation, ids, [&](const auto &cell, const unsigned face) {
        if (cell->is_locally_owned() &&
            other.twin_of({motion(coordinates(cell->face(face)->center(true))), tolerance_on(cell),
                           0, 0}) != nullptr)
        {
          cell->set_refine_flag();
          has_flags = true;
        }
      });
    };
    for (const PeriodicPair &pair : recipe.periodic)
    {
      Side first = vertices_on(pair.first);
      const Side second = vertices_on(pair.second);
      const Motion motion = motion_of(pair, first, second);
      first.move(motion);
      flag(pair.first, motion, second);
      flag(pair.second, Motion(), first);
    }
    return ranks.any(has_flags);
  }

  template void add_periodicity(const MeshRecipe &, const ReferenceElement &,
                                const dealii::DoFHandler<1> *, const Communicator &,
                                dealii::AffineConstraints<double> &);
  template void add_periodicity(const MeshRecipe &, const ReferenceElement &,
                                const dealii::DoFHandler<2> *, const Communicator &,
                                dealii::AffineConstraints<double> &);
  template void add_periodicity(const MeshRecipe &, const ReferenceElement &,
                                const dealii::DoFHandler<3> *, const Communicator &,
                                dealii::AffineConstraints<double> &);
  template bool flag_coarser_sides(const MeshRecipe &, dealii::Triangulation<2> &,
                                   const Communicator &);
  template bool flag_coarser_sides(const MeshRecipe &, dealii::Triangulation<3> &,
                                   const Communicator &);
} // namespace Raspen::internal
