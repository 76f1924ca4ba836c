#pragma once

#include <raspen/fem/internal/form.h>

#include <memory>
#include <vector>

namespace Raspen::internal
{
  /// Terms that are the slopes of one formula have symmetric derivatives, so half of those do.
  enum class Symmetry
  {
    unknown,
    of_a_gradient
  };

  /// A form whose terms are formulas of the position and the fields, differentiated symbolically.
  class FormulaForm : public Form
  {
  public:
    /// One term for each slot of each field and, if anything is stored, a formula for each field. A
    /// `load`, which is a formula of position, is interpolated at the nodes and taken from the
    /// first term.
    FormulaForm(const std::vector<Expression> &terms, unsigned dim,
                const std::vector<Expression> &storage = {}, const Expression &load = nullptr,
                Symmetry symmetry = Symmetry::unknown);

    /// Gives any number of formulas of n fields for its terms, and no derivatives.
    static std::shared_ptr<const Form> of_values(const std::vector<Expression> &formulas,
                                                 unsigned n_fields, unsigned dim);

    /// See Form::reads_second_derivatives.
    static std::shared_ptr<const Form> with_second_derivatives(const std::vector<Expression> &terms,
                                                               unsigned dim);

    void add_storage(const PointBatch &batch, double weight) const override;

    /// Whether the terms' derivatives are symmetric, as those of an energy are. It goes by samples.
    static bool has_energy(const std::vector<Expression> &terms, unsigned dim);

    void evaluate(const PointBatch &batch) const override;

  private:
    /// Some formulas, alone and followed by the derivatives of each by each slot.
    struct Programs
    {
      Program values;
      Program with_derivatives;
    };

    FormulaForm(unsigned dim, unsigned n_fields);
    void set_terms(std::vector<Expression> terms, const std::vector<Expression> &storage,
                   const Expression &load, Symmetry symmetry = Symmetry::unknown);
    Programs compile(const std::vector<Expression> &formulas, Symmetry symmetry) const;
    void run(const Programs &programs, const PointBatch &batch, double *values,
             double *derivatives) const;

    unsigned dim;
    unsigned n_slots;
    unsigned first_coefficient;
    Programs of_terms;
    Programs of_storage;
  };
} // namespace Raspen::internal
