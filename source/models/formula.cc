// The model whose terms are the user's formulas.
#include <raspen/base/internal/antiderivative.h>
#include <raspen/fem/internal/symbolic_model.h>

namespace Raspen::internal
{
  namespace
  {
    Type<std::vector<TensorFormula>> tensors(const std::string &allowed)
    {
      return Types::list(Type<TensorFormula>{allowed, Types::tensor(Knows::state).parse}, ';');
    }

    struct FormulaEntries : Model
    {
      Entry<std::vector<std::string>> fields{
        *this, "Fields", "u", Types::list(Types::text("a name")),
        "The unknown fields. Formulas know each with its derivatives, as u, u_x, u_y and u_z. "
        "Fields such as ux, uy, uz that come first are shown as a vector."};
      Entry<std::vector<Expression>> storage{
        *this, "Storage", "", Types::components(Knows::state),
        "What a run in time differentiates; if it is empty, the field itself."};
      Entry<std::vector<Expression>> capacity{
        *this, "Capacity", "", Types::components(Knows::state),
        "In place of Storage: its derivative by the field, such as a density times a table of the "
        "specific heat. Its integral is stored."};
      Entry<std::vector<TensorFormula>> diffusion{*this, "Diffusion", "1",
                                                  tensors("a formula or a tensor [a, b; c, d]"),
                                                  "What multiplies each field's own gradient."};
      Entry<std::vector<TensorFormula>> flux{
        *this, "Flux", "0", tensors("a formula, a vector [a, b] or a tensor"),
        "The rest of the flux: for one field after the other, a formula for each direction. A "
        "tensor has a row for each of several fields, and 0 may stand for a whole vector."};
      Entry<std::vector<Expression>> reaction{
        *this, "Reaction", "0", Types::components(Knows::state), "A term on the left side."};
      Entry<std::vector<Expression>> source{*this, "Source", "0", Types::components(Knows::state),
                                            "The right side."};
    };

    class FormulaModel : public SymbolicModel
    {
    public:
      explicit FormulaModel(const unsigned dim) : SymbolicModel(dim)
      {
        fields = {"u"};
        description = "d/dt Storage - div(Diffusion grad u + Flux) + Reaction = Source";
      }

      Section &section() override { return entries; }

      void read_fields(const Input::Block &block) override
      {
        constexpr std::size_t most_fields = 32;
        read_early(entries.fields, block);
        fields = entries.fields();
        if (fields.empty() || fields.size() > most_fields)
          entries.fields.reject("there must be from 1 to " + std::to_string(most_fields));
        for (const std::string &name : fields)
          if (!is_identifier(name))
            entries.fields.reject(
              quote(name) +
              " is no name; names have letters, digits and '_', and commas between them");
        std::set<std::string> taken;
        for (const std::string &name : Scope{{}, fields}.reserved_names())
          if (!taken.insert(name).second)
            entries.fields.reject(quote(name) +
                                  " would have two meanings in formulas; rename a field");

        for (const auto &[name, first] : vectors_among(fields, dim))
          if (first == 0)
            vector_name = name;
      }

      void finish(const bool has_nodal_load) override
      {
        take_common_entries(entries);
        const std::size_t n = fields.size();
        const std::vector<Expression> reactions =
          by_component(entries.reaction, entries.reaction(), n);
        const std::vector<Expression> sources = by_component(entries.source, entries.source(), n);
        if (has_nodal_load && (n > 1 || uses(sources[0], Variable::first_field, -1)))
          entries.source.reject("a nodal load needs one field, and a Source that does not depend "
                                "on it; set Discretization/Load to quadrature");

        const std::vector<Expression> fluxes = extra_fluxes();
        std::vector<Expression> terms;
        std::vector<Expression> storage;
        for (unsigned field = 0; field < n; ++field)
        {
          terms.push_back(has_nodal_load ? reactions[field] : reactions[field] - sources[field]);
          for (unsigned d = 0; d < dim; ++d)
            terms.push_back(diffusive_flux(field, d) + fluxes[field * dim + d]);
          storage.push_back(variable(Variable::of_field(field, 0)));
        }
        if (!entries.storage().empty())
          storage = by_component(entries.storage, entries.storage(), n);
        if (!entries.capacity().empty())
          integrate_capacities(storage);

        std::vector<Expression> stored(terms.size(), number(0));
        for (std::size_t field = 0; field < n; ++field)
          stored[field * (dim + 1)] = storage[field];
        has_energy = FormulaForm::has_energy(terms, dim) && FormulaForm::has_energy(stored, dim);
        set_equations(terms, storage, has_nodal_load ? sources[0] : nullptr);
      }

    private:
      void integrate_capacities(std::vector<Expression> &storage) const
      {
        const std::vector<Expression> capacities =
          by_component(entries.capacity, entries.capacity(), fields.size());
        for (unsigned field = 0; field < fields.size(); ++field)
        {
          if (!entries.storage().empty() && !is_number(storage[field], 0))
          {
            if (is_number(capacities[field], 0))
              continue;
            entries.capacity.reject("the field " + fields[field] +
                                    " has a Storage too; keep one of them");
          }
          try
          {
            storage[field] = antiderivative(capacities[field], Variable::of_field(field, 0));
          }
          catch (const InputError &error)
          {
            entries.capacity.reject(error.what() + std::string("; give its integral as Storage"));
          }
        }
      }

      Expression diffusive_flux(const unsigned field, const unsigned d) const
      {
        const std::vector<TensorFormula> &all = entries.diffusion();
        if (all.size() != 1 && all.size() != fields.size())
          entries.diffusion.reject(
            "give one, or one for each field; a tensor goes in square brackets");
        const TensorFormula &given = all[field % all.size()];
        const TensorFormula slope = gradient(variable(Variable::of_field(field, 0)), dim);
        if (given.components.size() == 1)
          return given[0] * slope[d];
        if (given.shape != std::vector{dim, dim})
          entries.diffusion.reject("a tensor needs " + std::to_string(dim) + " rows of " +
                                   std::to_string(dim) + ", with ';' between the rows");
        return (given * slope)[d];
      }

      std::vector<Expression> extra_fluxes() const
      {
        const std::size_t n = fields.size() * dim;
        std::vector<Expression> all;
        std::vector<Expression> with_whole_zeros;
        for (const TensorFormula &item : entries.flux())
        {
          all.insert(all.end(), item.components.begin(), item.components.end());
          for (unsigned k = 0; k < (item.rank() == 0 && is_number(item[0], 0) ? dim : 1); ++k)
            with_whole_zeros.insert(with_whole_zeros.end(), item.components.begin(),
                                    item.components.end());
        }
        const auto is_component = [](const TensorFormula &item) {
          return item.rank() == 0 && !is_number(item[0], 0);
        };
        if (with_whole_zeros.size() == n &&
            std::none_of(entries.flux().begin(), entries.flux().end(), is_component))
          return with_whole_zeros;
        if (all.size() != 1 && all.size() != n)
          entries.flux.reject("there are " + std::to_string(all.size()) + " formulas; give " +
                              std::to_string(dim) + " for each field, separated by ';'");
        all.resize(n, all[0]);
        return all;
      }

      FormulaEntries entries;
    };

    const bool registered = models().add(
      "formula", [](const unsigned dim) { return std::make_shared<FormulaModel>(dim); });
  } // namespace
} // namespace Raspen::internal
