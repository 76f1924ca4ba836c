#pragma once

#include <raspen/fem/internal/formula_form.h>
#include <raspen/fem/model_base.h>

namespace Raspen::internal
{
  /// A model whose terms are made from formulas of the fields that the user types.
  class SymbolicModel : public ModelForm
  {
  public:
    void evaluate(const PointBatch &batch) const override { form->evaluate(batch); }
    void add_storage(const PointBatch &batch, const double weight) const override
    {
      form->add_storage(batch, weight);
    }

  protected:
    explicit SymbolicModel(const unsigned dim) : dim(dim)
    {
      can_be_stabilized = has_hoop_terms = true;
    }

    /// Reads one entry before the others.
    static void read_early(EntryBase &entry, const Input::Block &block);

    /// As FormulaForm takes them.
    void set_equations(const std::vector<Expression> &terms, const std::vector<Expression> &storage,
                       const Expression &load = nullptr, Symmetry symmetry = Symmetry::unknown);

    const unsigned dim;

  private:
    std::optional<FormulaForm> form;
  };
} // namespace Raspen::internal
