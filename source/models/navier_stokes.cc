#include <raspen/fem/internal/symbolic_model.h>

namespace Raspen::internal
{
  namespace
  {
    enum class ViscousStress
    {
      gradient,
      symmetric
    };

    struct FluidEntries : Model
    {
      Entry<Expression> viscosity{*this, "Viscosity", "1",
                                  Types::formula(Range::above(0), Knows::state),
                                  "The dynamic viscosity mu. It may use shear_rate."};
      Entry<Expression> density{*this, "Density", "1", Types::formula(Range::at_least(0)),
                                "rho; 0 gives Stokes flow."};
      Entry<std::vector<Expression>> force{*this, "Body force", "0",
                                           Types::components(Knows::state),
                                           "The force b on each unit of volume."};
      Entry<ViscousStress> viscous_stress{
        *this, "Viscous stress", "gradient",
        Types::choice<ViscousStress>(
          {{"gradient", ViscousStress::gradient}, {"symmetric", ViscousStress::symmetric}}),
        "With gradient it is mu grad u, and a parallel flow leaves an open end undisturbed. "
        "symmetric adds the "
        "transpose, which counts where the viscosity varies or a true traction is given."};
    };

    class NavierStokes : public SymbolicModel
    {
    public:
      explicit NavierStokes(const unsigned dim)
        : SymbolicModel(dim), u(vector_of_fields(0, dim)), slopes(gradient(u, dim))
      {
        if (dim == 1)
          reject_dimension(dim, 2);
        description = "rho (du/dt + u . grad u) - div(mu grad u - p I) = b, div u = 0";
        fields = vector_fields(dim);
        fields.emplace_back("p");
        vector_name = "velocity";
        pressure_field = dim;
        pressure_load = PressureLoad::fixed;
        declare_result("stress", 2);
      }

      Section &section() override { return entries; }

      void add_names(Scope &scope) override
      {
        SymbolicModel::add_names(scope);
        hoop = scope.is_axisymmetric ? over_radius(u[0], slopes[0]) : number(0);
        const TensorFormula rate = slopes + transpose(slopes);
        // The last term keeps a power of it finite at rest.
        scope.built_in["shear_rate"] =
          call("sqrt", inner(rate, rate) / number(2) + number(2) * hoop * hoop + number(1e-60));
        results = {{"vorticity", scope.built_in["vorticity"] = axial(transpose(slopes))}};
      }

      void finish(const bool has_nodal_load) override
      {
        refuse_nodal_load(entries, has_nodal_load);
        take_common_entries(entries);
        const Expression &mu = entries.viscosity();
        const Expression &rho = entries.density();
        if (uses(rho, Variable::time, Variable::time))
          entries.density.reject(
            "an incompressible fluid keeps its density, so it cannot depend on t");
        const Expression p = variable(Variable::of_field(dim, 0));
        const std::vector<Expression> force = by_component(entries.force, entries.force(), dim);
        const bool is_symmetric = entries.viscous_stress() == ViscousStress::symmetric;

        const TensorFormula stress =
          mu * (is_symmetric ? slopes + transpose(slopes) : slopes) - p * identity(dim);
        const TensorFormula inertia = rho * (slopes * u);
        std::vector<Expression> terms;
        std::vector<Expression> storage;
        for (unsigned i = 0; i < dim; ++i)
        {
          terms.push_back(inertia[i] - force[i]);
          for (unsigned d = 0; d < dim; ++d)
            terms.push_back(stress(i, d));
          storage.push_back(rho * u[i]);
        }
        if (element.is_axisymmetric)
          terms[0] =
            terms[0] + (number(is_symmetric ? 2 : 1) * mu * hoop - p) / variable(Variable::x);
        terms.push_back(-(trace(slopes) + hoop));
        terms.resize(terms.size() + dim, number(0));
        storage.push_back(number(0));
        set_equations(terms, storage);

        TensorFormula rate = in_3d(slopes + transpose(slopes));
        rate.components[8] = rate[8] + number(2) * hoop;
        meanings = (mu * rate - p * identity(3)).components;

        const bool follows_flow = uses(mu, Variable::first_field, -1);
        requirements = {
          {&entries.viscosity, mu, follows_flow ? Range::at_least(0) : Range::above(0)},
          {&entries.density, rho, Range::at_least(0)}};
        const std::vector<unsigned> used = variables_in({mu});
        if (!entries.viscous_stress.is_given() && !used.empty() &&
            used != std::vector{Variable::time})
          warnings.emplace_back("the viscosity varies, and the viscous stress is mu grad u without "
                                "its transpose. That is exact "
                                "for parallel flow alone. Set Model/Viscous stress to symmetric, "
                                "or to gradient if that is meant");
      }

    private:
      FluidEntries entries;
      const TensorFormula u;
      const TensorFormula slopes;
      /// ux / x around an axis.
      Expression hoop;
    };

    const bool registered = models().add(
      "navier-stokes", [](const unsigned dim) { return std::make_shared<NavierStokes>(dim); });
  } // namespace
} // namespace Raspen::internal
