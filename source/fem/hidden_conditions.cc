#include <raspen/fem/internal/assembler.h>
#include <raspen/fem/internal/hidden_conditions.h>

#include <map>
#include <set>

namespace Raspen::internal
{
  namespace
  {
    /// For a field, on some face, the later section holds in place of the earlier.
    struct Hiding
    {
      GlobalIndex earlier;
      GlobalIndex later;
      GlobalIndex field;
    };

    /// As one number, for the ranks to unite.
    GlobalIndex packed(const Hiding &hiding, const Physics &physics)
    {
      const GlobalIndex n_sections = physics.boundaries.size();
      return (hiding.field * n_sections + hiding.later) * n_sections + hiding.earlier;
    }

    Hiding unpacked(const GlobalIndex number, const Physics &physics)
    {
      const GlobalIndex n_sections = physics.boundaries.size();
      return {number % n_sections, number / n_sections % n_sections,
              number / n_sections / n_sections};
    }

    std::vector<GlobalIndex> hidings_on_own_faces(const GlobalSystem &system)
    {
      const Physics &physics = system.physics;
      const CellPool &table = system.mesh.cells;
      std::set<GlobalIndex> found;
      for (const CellFace &at : boundary_faces(table, index_range(0, table.n_owned_cells())))
        for (unsigned field = 0; field < physics.n_fields(); ++field)
        {
          const std::optional<unsigned> later =
            physics.neumann_section(table, at.cell, at.face, field);
          // Under a Dirichlet value, neither would count.
          if (!later || is_held(table, system.space.numbering, at, field))
            continue;
          // A model's own conditions have no label, and are there to be replaced.
          for (unsigned earlier = 0; earlier < *later; ++earlier)
            if (const Boundary &boundary = physics.boundaries[earlier];
                boundary.kind == BoundaryKind::neumann && !boundary.label.empty() &&
                boundary.concerns(field) && boundary.selects(table, at.cell, at.face))
              found.insert(packed({earlier, *later, field}, physics));
        }
      return {found.begin(), found.end()};
    }
  } // namespace

  std::vector<std::string> hidden_neumann_warnings(const GlobalSystem &system)
  {
    const Physics &physics = system.physics;
    std::map<std::pair<GlobalIndex, GlobalIndex>, std::vector<std::string>> fields_by_sections;
    for (const GlobalIndex number : system.mesh.communicator().unite(hidings_on_own_faces(system)))
    {
      const Hiding hiding = unpacked(number, physics);
      fields_by_sections[{hiding.earlier, hiding.later}].push_back(
        physics.model->fields[hiding.field]);
    }

    std::vector<std::string> warnings;
    for (const auto &[sections, fields] : fields_by_sections)
      warnings.push_back("Boundary " + physics.boundaries[sections.second].label +
                         " hides Boundary " + physics.boundaries[sections.first].label +
                         ": on the faces that they share, only the later Neumann value holds for " +
                         join(fields) +
                         ". To have both, add the two formulas in one section; otherwise narrow "
                         "On, Where or Fields");
    return warnings;
  }
} // namespace Raspen::internal
