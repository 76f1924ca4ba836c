#include <raspen/fem/internal/stabilization.h>
#include <raspen/fem/internal/symbolic_model.h>

namespace Raspen::internal
{
  void SymbolicModel::read_early(EntryBase &entry, const Input::Block &block)
  {
    Input::Line last{entry.name, entry.default_text, ""};
    for (const Input::Line &line : block.lines)
      if (same_name(line.name, entry.name))
        last = line;
    entry.section_name = block.name;
    entry.assign(last.value, last.origin, {});
  }

  void SymbolicModel::set_equations(const std::vector<Expression> &terms,
                                    const std::vector<Expression> &storage, const Expression &load,
                                    const Symmetry symmetry)
  {
    coefficients = form.emplace(terms, dim, storage, load, symmetry).coefficients;
    storage_formulas = storage;
    is_saddle_point = pressure_field || has_multiplier(terms, dim);
    if (!wants_supg)
      return;
    std::vector<Expression> with_load = terms;
    with_load[0] = load ? terms[0] - load : terms[0];
    stabilization = supg_form(with_load, storage, element);
    storage_values = FormulaForm::of_values(storage, fields.size(), dim);
    has_energy = false;
  }
} // namespace Raspen::internal
