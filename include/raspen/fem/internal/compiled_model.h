#pragma once

// A part of <raspen/fem/model.h>: turns a model into a Form, with the model's code inlined.

#include <raspen/fem/internal/model_form.h>

#include <type_traits>

// Tells the compiler that a loop's arrays do not overlap, so that it may treat several points at
// once.
#if defined(__GNUC__) && !defined(__clang__)
#define RASPEN_INDEPENDENT_ITERATIONS _Pragma("GCC ivdep")
#else
#define RASPEN_INDEPENDENT_ITERATIONS
#endif

namespace Raspen::internal
{
  template <typename PDE>
  class CompiledModel final : public ModelForm
  {
  public:
    CompiledModel()
    {
      fields = PDE::fields();
      description = PDE::description;
      has_energy = PDE::has_energy;
      vector_name = PDE::vector_name;
      if (PDE::wall_field >= 0)
        wall_field = PDE::wall_field;
      if (fields.size() != n_fields)
        throw Error("a model's fields() must give a name for each of its fields");
    }

    Section &section() override { return pde; }

    void finish(const bool has_nodal_load) override
    {
      pde.prepare();
      for (const Model::Condition &condition : pde.conditions())
      {
        const std::string origin = "the model " + pde.model_name();
        boundaries.push_back({"its wall",
                              origin,
                              {{"On", condition.on, origin},
                               {"Fields", condition.fields, origin},
                               {"Dirichlet", condition.values, origin}}});
      }
      const Model &model = pde;
      take_common_entries(model);
      std::vector<Expression> formulas;
      std::optional<std::size_t> nodal;
      for (const EntryBase *entry : model.entries())
        if (const auto *coefficient = dynamic_cast<const Coefficient *>(entry))
        {
          if (has_nodal_load && entry->name == "Source")
            nodal = formulas.size();
          formulas.push_back((*coefficient)());
        }
        else if (const auto *vector = dynamic_cast<const VectorCoefficient *>(entry))
          for (const Expression &component : by_component(*vector, (*vector)(), vector->size))
            formulas.push_back(component);
      if (has_nodal_load && !nodal)
        model.model_name.reject("this model has no Source; set Discretization/Load to quadrature");
      coefficients = Coefficients(formulas, nodal);
    }

    void add_storage(const PointBatch &batch, const double weight) const override
    {
      if (batch.derivatives != nullptr)
        run_storage<Dual<n_slots>>(batch, weight);
      else
        run_storage<double>(batch, weight);
    }

    void evaluate(const PointBatch &batch) const override
    {
      if constexpr (has_special_case)
        if (pde.is_special_case())
          return batch.derivatives != nullptr ? run<Dual<n_slots>, true>(batch)
                                              : run<double, true>(batch);
      return batch.derivatives != nullptr ? run<Dual<n_slots>, false>(batch)
                                          : run<double, false>(batch);
    }

    void evaluate_wall([[maybe_unused]] const PointBatch &batch,
                       [[maybe_unused]] const std::size_t point,
                       [[maybe_unused]] const WallNode &node, [[maybe_unused]] double *terms,
                       [[maybe_unused]] double *derivatives) const override
    {
      if constexpr (PDE::wall_field >= 0)
      {
        const PointBatch one{1, nullptr, nullptr, terms, derivatives};
        const auto keep = [&](const auto &row) {
          store(-row.source, one, 0, 0);
          for (int d = 0; d < dim; ++d)
            store(row.flux[d], one, 1 + d, 0);
        };
        if (derivatives != nullptr)
          keep(pde.wall_row(state_at<Dual<n_slots>>(batch, point), node));
        else
          keep(pde.wall_row(state_at<double>(batch, point), node));
      }
    }

    std::vector<double> modes(const Coordinates &position, const double *values) const override
    {
      return pde.near_null_space(position, values);
    }

  private:
    static constexpr int dim = PDE::dimension;
    static constexpr int n_fields = PDE::n_fields;
    static constexpr int n_slots = n_fields * (dim + 1);
    static constexpr bool has_special_case =
      !std::is_same_v<decltype(&PDE::is_special_case), decltype(&Model::is_special_case)>;
    static constexpr bool is_scalar = std::is_base_of_v<ScalarModel<dim>, PDE>;

    template <typename T>
    static auto &of_field(T &values, [[maybe_unused]] const int field)
    {
      if constexpr (is_scalar)
        return values;
      else
        return values[field];
    }

    template <typename Number>
    static Number load(const PointBatch &batch, const int slot, const std::size_t point)
    {
      Number x = batch.state[slot * batch.size + point];
      if constexpr (!std::is_same_v<Number, double>)
        x.derivative[slot] = 1;
      return x;
    }

    template <typename Number>
    static void store(const Number &term, const PointBatch &batch, const int slot,
                      const std::size_t point)
    {
      if constexpr (std::is_same_v<Number, double>)
        batch.terms[slot * batch.size + point] = term;
      else
      {
        batch.terms[slot * batch.size + point] = term.value;
        for (int by = 0; by < n_slots; ++by)
          batch.derivatives[(slot * n_slots + by) * batch.size + point] = term.derivative[by];
      }
    }

    template <typename Number>
    static auto state_at(const PointBatch &batch, const std::size_t point)
    {
      typename PDE::template At<Number> at{
        {batch.coefficients, point, batch.coarse_cell_size}, {}, {}};
      for (int field = 0; field < n_fields; ++field)
      {
        of_field(at.value, field) = load<Number>(batch, field * (dim + 1), point);
        for (int d = 0; d < dim; ++d)
          of_field(at.gradient, field)[d] = load<Number>(batch, field * (dim + 1) + 1 + d, point);
      }
      return at;
    }

    template <typename Number>
    [[gnu::flatten]] void run_storage(const PointBatch batch, const double weight) const
    {
      RASPEN_INDEPENDENT_ITERATIONS
      for (std::size_t point = 0; point < batch.size; ++point)
      {
        const auto storage = pde.storage(state_at<Number>(batch, point));
        for (int field = 0; field < n_fields; ++field)
        {
          const int slot = field * (dim + 1);
          Number term = batch.terms[slot * batch.size + point];
          if constexpr (!std::is_same_v<Number, double>)
            for (int by = 0; by < n_slots; ++by)
              term.derivative[by] = batch.derivatives[(slot * n_slots + by) * batch.size + point];
          store<Number>(term + weight * of_field(storage, field), batch, slot, point);
        }
      }
    }

    template <typename Number, bool is_special>
    [[gnu::flatten]] void run(const PointBatch batch) const
    {
      if (pde.is_special_case() != is_special)
        __builtin_unreachable();
      RASPEN_INDEPENDENT_ITERATIONS
      for (std::size_t point = 0; point < batch.size; ++point)
      {
        const auto at = state_at<Number>(batch, point);
        const auto flux = pde.flux(at);
        const auto source = pde.source(at);
        for (int field = 0; field < n_fields; ++field)
        {
          store<Number>(-of_field(source, field), batch, field * (dim + 1), point);
          for (int d = 0; d < dim; ++d)
            store<Number>(of_field(flux, field)[d], batch, field * (dim + 1) + 1 + d, point);
        }
      }
    }

    PDE pde;
  };

  template <template <int> class PDE, int dim = 1>
  std::shared_ptr<ModelForm> compile_model(const unsigned wanted)
  {
    if constexpr (PDE<2>::lowest_dimension <= dim && dim <= PDE<2>::highest_dimension)
      if (wanted == dim)
        return std::make_shared<CompiledModel<PDE<dim>>>();
    if constexpr (dim < 3)
      return compile_model<PDE, dim + 1>(wanted);
    throw InputError(
      "this model does not exist in " + std::to_string(wanted) + "D; set Dimension to " +
      std::to_string(wanted < 2 ? PDE<2>::lowest_dimension : PDE<2>::highest_dimension));
  }
} // namespace Raspen::internal
