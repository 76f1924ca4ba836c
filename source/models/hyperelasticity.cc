#include <raspen/base/internal/increments.h>
#include <raspen/fem/internal/kinematics.h>
#include <raspen/fem/internal/symbolic_model.h>

namespace Raspen::internal
{
  namespace
  {
    struct SolidEntries : Model
    {
      Entry<Expression> energy{*this, "Energy", "(I1 - 3)/2 - log(J) + log(J)^2/2",
                               Types::formula(Knows::state),
                               "The energy W in each unit of the unloaded volume. It may use the 3 "
                               "x 3 tensor F = I + grad u, J = det F, "
                               "and the invariants I1 and I2 of C = F^T F."};
      Entry<bool> incompressible{*this, "Incompressible", "false", Types::boolean(),
                                 "Adds the field p, and the term -p (J - 1) to the energy."};
      Entry<std::vector<Expression>> force{*this, "Body force", "0",
                                           Types::components(Knows::state),
                                           "The force b on each unit of the unloaded volume."};
    };

    /// Its terms are the derivatives of the energy.
    class Hyperelasticity : public SymbolicModel
    {
    public:
      explicit Hyperelasticity(const unsigned dim) : SymbolicModel(dim)
      {
        if (dim == 1)
          reject_dimension(dim, 2);
        description = "-div(dW/dF) = b, with J = 1 if it is incompressible";
        fields = vector_fields(dim);
        vector_name = "displacement";
        pressure_load = PressureLoad::follower;
        takes_load_steps = true;
        declare_result("stress", 2);
        declare_result("von_mises", 0);
      }

      Section &section() override { return entries; }

      void read_fields(const Input::Block &block) override
      {
        read_early(entries.incompressible, block);
        has_energy = !entries.incompressible();
        if (has_energy)
          return;
        fields.emplace_back("p");
        pressure_field = dim;
      }

      void add_names(Scope &scope) override
      {
        SymbolicModel::add_names(scope);
        f = deformation_gradient(dim, scope.is_axisymmetric);
        const TensorFormula minors = cofactors(f);
        volume = determinant(f);
        scope.built_in.insert(
          {{"F", f}, {"J", volume}, {"I1", inner(f, f)}, {"I2", inner(minors, minors)}});
      }

      void finish(const bool has_nodal_load) override
      {
        refuse_nodal_load(entries, has_nodal_load);
        take_common_entries(entries);
        Expression energy = entries.energy();
        if (pressure_field)
          energy = energy - variable(Variable::of_field(dim, 0)) * (volume - number(1));

        // No equation holds for a cell that is inside out, so a step that inverts one is shortened.
        const Expression guard =
          select(combine(Operation::less, {number(0), volume}), number(0), number(NAN))[0];
        const std::vector<Expression> force = by_component(entries.force, entries.force(), dim);
        std::vector<Expression> terms;
        for (unsigned slot = 0; slot < fields.size() * (dim + 1); ++slot)
          terms.push_back(derivative(energy, Variable::of_slot(slot, dim)));
        terms = accurate_near_zero(terms);
        bool is_dead_load = true;
        for (unsigned i = 0; i < dim; ++i)
        {
          terms[i * (dim + 1)] = terms[i * (dim + 1)] - force[i] + guard;
          is_dead_load = is_dead_load && !uses(force[i], Variable::first_field, -1);
        }
        has_energy = has_energy && is_dead_load;
        set_equations(terms, std::vector<Expression>(fields.size(), number(0)), nullptr,
                      is_dead_load ? Symmetry::of_a_gradient : Symmetry::unknown);

        TensorFormula stress = piola_stress(energy) * transpose(f) / volume;
        stress.components = accurate_near_zero(stress.components);
        const TensorFormula deviator = stress - trace(stress) / number(3) * identity(3);
        meanings = stress.components;
        meanings.push_back(call("sqrt", number(1.5) * inner(deviator, deviator)));
        examine_at_rest();
      }

      std::vector<double> modes(const Coordinates &position, const double *values) const override
      {
        std::vector<double> all = rotations(dim, position, values);
        for (std::size_t k = all.size(); pressure_field && k > 0; k -= dim)
          all.insert(all.begin() + k, 0);
        return all;
      }

    private:
      TensorFormula piola_stress(const Expression &energy) const
      {
        TensorFormula piola =
          in_3d({{dim, dim}, [&](const unsigned k) {
                   return derivative(energy, Variable::of_field(k / dim, 1 + k % dim));
                 }});
        if (dim == 2)
        {
          piola.components[8] = derivative(energy, strain_across_plane);
          // On an axis, the hoop strain is the radial one.
          piola.components[0] = piola[0] - derivative(f[8], Variable::of_field(0, 1)) * piola[8];
        }
        return piola;
      }

      /// The moduli of small strains must be positive. A pressure starts so that there is no
      /// stress.
      void examine_at_rest()
      {
        const auto at_rest = [](const Expression &formula) {
          return substitute({formula}, [](const unsigned v) {
            return v >= Variable::first_field ? number(0) : nullptr;
          })[0];
        };
        const TensorFormula piola = piola_stress(entries.energy());
        const Expression prestress = at_rest(piola(1, 1));
        const Expression shear = at_rest(derivative(piola(0, 1), Variable::of_field(0, 2)));
        const Expression axial = at_rest(derivative(piola(1, 1), Variable::of_field(1, 2)));
        const Expression lateral = at_rest(derivative(piola(2, 2), Variable::of_field(1, 2)));
        requirements = {{&entries.energy, prestress, {}, "its stress at rest"},
                        {&entries.energy, shear, Range::above(0), "its shear modulus"}};
        if (pressure_field && entries.initial_value().size() < fields.size())
          initial_value.back() = prestress;
        if (pressure_field)
          return;
        const Expression bulk = (axial + number(2) * lateral) / number(3);
        const Expression is_round_off =
          combine(Operation::less, {call("abs", bulk), number(1e-12) * shear});
        requirements.push_back({&entries.energy, select(is_round_off, number(0), bulk)[0],
                                Range::above(0), "without Incompressible, its bulk modulus"});
        requirements.push_back({&entries.energy,
                                prestress / shear,
                                {-1e-6, 1e-6},
                                "",
                                "Model/Energy gives a stress at rest, so the solid deforms without "
                                "any load. A term in J "
                                "may be missing, or Incompressible"});
      }

      SolidEntries entries;
      TensorFormula f;
      Expression volume;
    };

    const bool registered = models().add(
      "hyperelasticity", [](const unsigned dim) { return std::make_shared<Hyperelasticity>(dim); });
  } // namespace
} // namespace Raspen::internal
