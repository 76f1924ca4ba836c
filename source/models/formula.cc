// The model whose terms are the user's formulas.
#include <raspen/fem/internal/formula_form.h>
#include <raspen/fem/model_base.h>

namespace Raspen::internal
{
  namespace
  {
    /// A scalar, a list in square brackets, or rows of such separated by ';'.
    using Rows = std::vector<std::vector<Expression>>;

    Type<Rows> bracketed(const std::string &allowed)
    {
      return {allowed, [](const std::string &text, const Scope &scope) -> Rows {
                if (text.empty() || text.front() != '[' || text.back() != ']')
                  return {{parse_formula(text, scope, Knows::state)}};
                return Types::list(Types::list(Types::formula(Knows::state)), ';')
                  .parse(text.substr(1, text.size() - 2), scope);
              }};
    }

    Type<std::vector<Expression>> by_field()
    {
      return Types::list(Types::formula(Knows::state), ';');
    }

    struct FormulaEntries : Model
    {
      Entry<std::vector<std::string>> fields{
        *this, "Fields", "u", Types::list(Types::text("a name")),
        "The unknown fields. Formulas know each with its derivatives, as u, u_x, u_y and u_z. "
        "Fields such as ux, uy, uz that come first are shown as a vector."};
      Entry<std::vector<Expression>> storage{
        *this, "Storage", "", by_field(),
        "What a run in time differentiates; if it is empty, the field itself."};
      Entry<std::vector<Rows>> diffusion{
        *this, "Diffusion", "1", Types::list(bracketed("a formula or a tensor [a, b; c, d]"), ';'),
        "What multiplies each field's own gradient."};
      Entry<std::vector<Rows>> flux{
        *this, "Flux", "0", Types::list(bracketed("a formula or a vector [a, b]"), ';'),
        "The rest of the flux: for one field after the other, a formula for each direction."};
      Entry<std::vector<Expression>> reaction{*this, "Reaction", "0", by_field(),
                                              "A term on the left side."};
      Entry<std::vector<Expression>> source{*this, "Source", "0", by_field(), "The right side."};
    };

    class FormulaModel : public ModelForm
    {
    public:
      explicit FormulaModel(const unsigned dim) : dim(dim)
      {
        fields = {"u"};
        description = "d/dt Storage - div(Diffusion grad u + Flux) + Reaction = Source";
      }

      Section &section() override { return entries; }
      void evaluate(const PointBatch &batch) const override { form->evaluate(batch); }
      void add_storage(const PointBatch &batch, const double weight) const override
      {
        form->add_storage(batch, weight);
      }

      void read_fields(const Input::Block &block) override
      {
        constexpr std::size_t most_fields = 32;
        Input::Block own{block.name, block.origin, {}};
        std::copy_if(block.lines.begin(), block.lines.end(), std::back_inserter(own.lines),
                     [](const Input::Line &line) { return same_name(line.name, "Fields"); });
        entries.read(own, {});
        fields = entries.fields();
        if (fields.empty() || fields.size() > most_fields)
          entries.fields.reject("there must be from 1 to " + std::to_string(most_fields));
        for (const std::string &name : fields)
          if (!is_identifier(name))
            entries.fields.reject(
              quote(name) +
              " is no name; names have letters, digits and '_', and commas between them");
        std::set<std::string> taken = {"pi"};
        for (const std::string &name : Scope{{}, fields}.variables(Knows::boundary_state))
          if (!taken.insert(name).second)
            entries.fields.reject(quote(name) +
                                  " would have two meanings in formulas; rename a field");

        const std::string stem = fields[0].substr(0, fields[0].size() - 1);
        bool is_vector = dim > 1 && fields.size() >= dim && !stem.empty() && taken.count(stem) == 0;
        for (unsigned d = 0; d < dim && is_vector; ++d)
          is_vector = fields[d] == stem + "xyz"[d];
        vector_name = is_vector ? stem : "";
        // They are the user's to write.
        has_hoop_terms = true;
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

        std::vector<Expression> stored(terms.size(), number(0));
        for (std::size_t field = 0; field < n; ++field)
          stored[field * (dim + 1)] = storage[field];
        has_energy = FormulaForm::has_energy(terms, dim) && FormulaForm::has_energy(stored, dim);
        coefficients =
          form.emplace(terms, dim, storage, has_nodal_load ? sources[0] : nullptr).coefficients;
      }

    private:
      Expression diffusive_flux(const unsigned field, const unsigned d) const
      {
        const std::vector<Rows> &all = entries.diffusion();
        if (all.size() != 1 && all.size() != fields.size())
          entries.diffusion.reject(
            "give one, or one for each field; a tensor goes in square brackets");
        const Rows &rows = all[field % all.size()];
        if (rows.size() == 1 && rows[0].size() == 1)
          return rows[0][0] * variable(Variable::of_field(field, d + 1));
        if (rows.size() != dim || rows[d].size() != dim)
          entries.diffusion.reject("a tensor needs " + std::to_string(dim) + " rows of " +
                                   std::to_string(dim) + ", with ';' between the rows");
        Expression sum = number(0);
        for (unsigned e = 0; e < dim; ++e)
          sum = sum + rows[d][e] * variable(Variable::of_field(field, e + 1));
        return sum;
      }

      std::vector<Expression> extra_fluxes() const
      {
        std::vector<Expression> all;
        for (const Rows &rows : entries.flux())
          for (const std::vector<Expression> &row : rows)
            all.insert(all.end(), row.begin(), row.end());
        const std::size_t n = fields.size() * dim;
        if (all.size() != 1 && all.size() != n)
          entries.flux.reject("there are " + std::to_string(all.size()) + " formulas; give " +
                              std::to_string(dim) + " for each field, separated by ';'");
        all.resize(n, all[0]);
        return all;
      }

      unsigned dim;
      FormulaEntries entries;
      std::optional<FormulaForm> form;
    };

    const bool registered = models().add(
      "formula", [](const unsigned dim) { return std::make_shared<FormulaModel>(dim); });
  } // namespace
} // namespace Raspen::internal
