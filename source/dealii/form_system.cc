#include <raspen/base/errors.h>
#include <raspen/dealii/internal/form_system.h>
#include <raspen/mesh/internal/points.h>

namespace Raspen::internal
{
  template <int dim>
  FormSystem<dim>::FormSystem(const WeakForm<dim> &form, const DofSource<dim> &source,
                              CellsWithDofs read)
    : FormOnMesh<dim>(form, source, std::move(read)),
      SpaceSystem(this->own_mesh, this->form_equations), guess(space.make_vector()),
      imposed_guess(guess), subdomains(*this)
  {

    for (unsigned i = 0; i < space.n_owned(); ++i)
      if (source.constraints.is_constrained(dof_of(i)))
        prescribed.push_back(i);
    space.fix(prescribed);
    assembler.emplace(this->form_equations, mesh, space.numbering,
                      [this] { return this->form_equations.original_worker(); });
    attach(subdomains);
    find_coarser = [this] { return make_coarser(); };
  }

  template <int dim>
  FormSystem<dim>::~FormSystem() = default;

  template <int dim>
  std::vector<Vector> FormSystem<dim>::near_null_space(const Vector &u) const
  {
    const auto &modes_at = this->form_equations.form.near_null_space;
    std::vector<Vector> modes;
    if (!modes_at)
      return modes;
    u.communicator().agree([&] {
      modes.resize(modes_at(as_point<dim>(mesh.bounds.lower)).size(), make_vector());
      for (std::size_t i = 0; i < u.size(); ++i)
      {
        const std::vector<std::vector<double>> values = modes_at(as_point<dim>(space.point_of(i)));
        for (std::size_t k = 0; k < modes.size(); ++k)
          if (values.size() != modes.size() || values[k].size() != n_fields())
            throw InputError(
              "WeakForm::near_null_space must give as many modes at all points, each with " +
              std::to_string(n_fields()) + " component(s)");
          else if (!space.layout.is_slope(i))
            modes[k][i] = values[k][space.unknown(i).field];
      }
    });
    return modes;
  }

  template <int dim>
  Vector FormSystem<dim>::masses()
  {
    Vector result = make_vector();
    const Vector all = assembler->masses();
    std::copy_n(all.begin(), result.size(), result.begin());
    return result;
  }

  template class FormSystem<1>;
  template class FormSystem<2>;
  template class FormSystem<3>;
} // namespace Raspen::internal
