#pragma once

#include <raspen/base/internal/formula.h>

#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// Quadrature points of several cells. Each array holds rows of `size` numbers, one for each
  /// point.
  ///
  /// A field has dim + 1 "slots": its value, and then the components of its gradient.
  struct PointBatch
  {
    std::size_t size;

    /// The solution, a row for each slot.
    const double *state;

    /// A row for each of the form's coefficients.
    const double *const *coefficients;

    /// To be filled: what multiplies each slot of the test function. That is -source, and the flux.
    double *terms;

    /// To be filled unless null: the derivative of term i by slot j, in row i * n_slots + j.
    double *derivatives;
    /// See CellTable.
    double coarse_cell_size = 0;
    /// 0 in a steady run.
    double time_step = 0;
    /// A row, if the form has a mean dilatation.
    const double *mean_stress = nullptr;
  };

  /// The integrand of a weak form, at points. It knows nothing of cells.
  class Form
  {
  public:
    virtual ~Form() = default;

    virtual void evaluate(const PointBatch &batch) const = 0;

    /// Adds a multiple of what is stored at the points to the terms, and to their derivatives.
    virtual void add_storage(const PointBatch & /*batch*/, double /*weight*/) const {}

    /// With a mean dilatation: fills a row with the bulk moduli, and one with 1/x or 0.
    virtual void bulk_data(const PointBatch & /*batch*/, double * /*moduli*/,
                           double * /*inverse_radii*/) const
    {}

    /// Whether the assembler adds a stress from the change of volume; see Dilatation.
    bool has_mean_dilatation = false;

    /// Whether the assembler takes what is carried along from upstream; see Upwinding.
    bool is_upwinded = false;

    /// If so, `dim` further fields follow in the state for each field: its derivatives along the
    /// reference coordinates. They have no terms, and only their gradients are given.
    bool reads_second_derivatives = false;

    /// Set by a form that only reports values, of which there may be more than slots.
    unsigned n_values = 0;

    /// The parts of the integrand that do not depend on the solution. The assembler evaluates them
    /// once, and again only if they depend on the time.
    struct Coefficients
    {
      Coefficients() = default;
      /// The coefficient `nodal`, if any, is interpolated between its values at the nodes.
      explicit Coefficients(const std::vector<Expression> &expressions,
                            std::optional<std::size_t> nodal = {});

      /// For each coefficient, its value if that is the same everywhere.
      std::vector<std::optional<double>> constants;
      /// The others, in their order.
      Program varying;
      /// The place of the nodal one among those.
      std::optional<std::size_t> interpolated;
      bool depend_on_time = false;
      bool depend_on_cell_size = false;
      /// The variables from Variable::metric on that they use. In `varying`, these have the numbers
      /// from Variable::first_field on.
      std::vector<unsigned> of_cell;

      bool depend_on_state() const
      {
        return !of_cell.empty() && of_cell.back() >= Variable::first_state;
      }
    } coefficients;
  };
} // namespace Raspen::internal
