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
      if (fields.size() != n_fields)
        throw Error("a model's fields() must give a name for each of its fields");
    }

    Section &section() override { return pde; }

    void finish(const bool has_nodal_load) override
    {
      const Model &model = pde;
      initial_value = by_component(model.initial_value, model.initial_value(), n_fields);
      if (!model.exact_solution().empty())
        exact_solution = by_component(model.exact_solution, model.exact_solution(), n_fields);
      std::vector<Expression> formulas;
      std::optional<std::size_t> nodal;
      for (const EntryBase *entry : model.entries())
        if (const auto *coefficient = dynamic_cast<const Coefficient *>(entry))
        {
          if (has_nodal_load && entry->name == "Source")
            nodal = formulas.size();
          formulas.push_back((*coefficient)());
        }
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
      if (batch.derivatives != nullptr)
        run<Dual<n_slots>>(batch);
      else
        run<double>(batch);
    }

  private:
    static constexpr int dim = PDE::dimension;
    static constexpr int n_fields = PDE::n_fields;
    static constexpr int n_slots = n_fields * (dim + 1);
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
      typename PDE::template At<Number> at{{batch.coefficients, point}, {}, {}};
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

    template <typename Number>
    [[gnu::flatten]] void run(const PointBatch batch) const
    {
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

  template <template <int> class PDE>
  std::shared_ptr<ModelForm> compile_model(const unsigned dim)
  {
    if (dim == 1)
      return std::make_shared<CompiledModel<PDE<1>>>();
    if (dim == 2)
      return std::make_shared<CompiledModel<PDE<2>>>();
    return std::make_shared<CompiledModel<PDE<3>>>();
  }
} // namespace Raspen::internal
