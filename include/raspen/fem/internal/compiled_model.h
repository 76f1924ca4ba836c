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
  template <typename PDE, typename = void>
  inline constexpr bool updates_state = false;
  template <typename PDE>
  inline constexpr bool updates_state<
    PDE,
    std::void_t<decltype(std::declval<const PDE &>().update_state(
      std::declval<const typename PDE::template At<double> &>(), std::declval<NewState &>()))>> =
    true;

  template <typename PDE>
  class CompiledModel final : public ModelForm
  {
  public:
    CompiledModel()
    {
      fields = PDE::fields();
      description = PDE::description;
      has_energy = PDE::has_energy;
      has_hoop_terms = PDE::has_hoop_terms;
      vector_name = PDE::vector_name;
      if (PDE::wall_field >= 0)
        wall_field = PDE::wall_field;
      if (fields.size() != n_fields)
        throw Error("a model's fields() must give a name for each of its fields");
      usual_degree = PDE::usual_degree;
      pressure_load = PDE::pressure_load;
      takes_load_steps = PDE::takes_load_steps;
      has_mean_dilatation = PDE::has_mean_dilatation;
      for (const auto &[name, rank] : static_cast<const Model &>(pde).declared_state)
        declare_result(name, rank);
      n_state = n_declared;
      if (n_state > 0 && !updates_state<PDE>)
        throw Error("a model with a StateVariable needs 'void update_state(const At<double> &, "
                    "NewState &) const'");
    }

    Section &section() override { return pde; }

    void finish(const bool has_nodal_load) override
    {
      static_cast<Model &>(pde).is_axisymmetric = element.is_axisymmetric;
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
          if (PDE::checks_ranges_everywhere && coefficient->range)
            requirements.push_back({coefficient, formulas.back(), *coefficient->range});
        }
        else if (const auto *vector = dynamic_cast<const VectorCoefficient *>(entry))
          for (const Expression &component : by_component(*vector, (*vector)(), vector->size))
            formulas.push_back(component);
      refuse_nodal_load(model, has_nodal_load && !nodal);
      inverse_radius = formulas.size();
      if (has_hoop_terms)
        formulas.push_back(element.is_axisymmetric ? number(1) / variable(Variable::x) : number(0));
      first_state = formulas.size();
      for (unsigned k = 0; k < n_state; ++k)
        formulas.push_back(variable(Variable::first_state + k));
      coefficients = Coefficients(formulas, nodal);
    }

    void add_storage(const PointBatch &batch, const double weight) const override
    {
      for_each_pass(batch, [&](const auto &pass) { run_storage(batch, pass, weight); });
    }

    void evaluate(const PointBatch &batch) const override
    {
      for_each_pass(batch, [&](const auto &pass) {
        if constexpr (has_special_case)
          if (pde.is_special_case())
            return run<true>(batch, pass);
        run<false>(batch, pass);
      });
    }

    void evaluate_wall([[maybe_unused]] const PointBatch &batch,
                       [[maybe_unused]] const std::size_t point,
                       [[maybe_unused]] const WallNode &node, [[maybe_unused]] double *terms,
                       [[maybe_unused]] double *derivatives) const override
    {
      if constexpr (PDE::wall_field >= 0)
      {
        const PointBatch one{1, nullptr, nullptr, terms, derivatives};
        const auto keep = [&](const auto &pass) {
          const auto row = pde.wall_row(state_at(batch, point, pass), node);
          pass.template store<false>(-row.source, one, 0, 0);
          for (int d = 0; d < dim; ++d)
            pass.template store<false>(row.flux[d], one, 1 + d, 0);
        };
        if (derivatives != nullptr)
          keep(AllDerivatives());
        else
          keep(Values());
      }
    }

    void next_state([[maybe_unused]] const PointBatch &batch,
                    [[maybe_unused]] const std::size_t point,
                    [[maybe_unused]] double *values) const override
    {
      if constexpr (updates_state<PDE>)
      {
        for (unsigned k = 0; k < n_state; ++k)
          values[k] = batch.coefficients[first_state + k][point];
        NewState next(values);
        pde.update_state(state_at(batch, point, Values()), next);
      }
    }

    void bulk_data([[maybe_unused]] const PointBatch &batch, [[maybe_unused]] double *moduli,
                   [[maybe_unused]] double *inverse_radii) const override
    {
      if constexpr (PDE::has_mean_dilatation)
        for (std::size_t point = 0; point < batch.size; ++point)
        {
          moduli[point] = pde.bulk_modulus(model_point(batch, point));
          inverse_radii[point] =
            PDE::has_hoop_terms ? batch.coefficients[inverse_radius][point] : 0;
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

    // A pass over the points has a number type, makes the state's slots, and stores or adds the
    // terms.
    struct Values
    {
      using Number = double;

      Number load(const double value, int /*slot*/) const { return value; }

      template <bool adds>
      void store(const double term, const PointBatch &batch, const int slot,
                 const std::size_t point) const
      {
        put<adds>(term, batch.terms[slot * batch.size + point]);
      }
    };

    struct AllDerivatives
    {
      using Number = Dual<n_slots>;

      Number load(const double value, const int slot) const
      {
        return Number::variable(value, slot);
      }

      template <bool adds>
      void store(const Number &term, const PointBatch &batch, const int slot,
                 const std::size_t point) const
      {
        put<adds>(term.value, batch.terms[slot * batch.size + point]);
        for (int by = 0; by < n_slots; ++by)
          put<adds>(term.derivative[by],
                    batch.derivatives[(slot * n_slots + by) * batch.size + point]);
      }
    };

    struct OneDerivative
    {
      using Number = Dual<1>;

      Number load(const double value, const int slot) const
      {
        Number x(value);
        x.derivative[0] = seeds[slot];
        return x;
      }

      template <bool adds>
      void store(const Number &term, const PointBatch &batch, const int slot,
                 const std::size_t point) const
      {
        put<adds>(term.derivative[0],
                  batch.derivatives[(slot * n_slots + by) * batch.size + point]);
      }

      int by;
      std::array<double, n_slots> seeds;
    };

    template <bool adds>
    static void put(const double value, double &place)
    {
      place = adds ? place + value : value;
    }

    /// With all directions of a system in one number, the compiler keeps it in memory and takes one
    /// point at a time. A pass for each direction is five times as fast.
    template <typename Work>
    static void for_each_pass(const PointBatch &batch, const Work &work)
    {
      if constexpr (n_fields == 1)
        if (batch.derivatives != nullptr)
          return work(AllDerivatives());
      work(Values());
      if constexpr (n_fields > 1)
        for (int by = 0; batch.derivatives != nullptr && by < n_slots; ++by)
        {
          OneDerivative pass{by, {}};
          pass.seeds[by] = 1;
          work(pass);
        }
    }

    ModelPoint model_point(const PointBatch &batch, const std::size_t point) const
    {
      return {batch.coefficients,
              point,
              batch.coarse_cell_size,
              PDE::has_hoop_terms ? batch.coefficients[inverse_radius] : nullptr,
              batch.coefficients + first_state,
              batch.time_step,
              batch.mean_stress};
    }

    template <typename Pass>
    auto state_at(const PointBatch &batch, const std::size_t point, const Pass &pass) const
    {
      typename PDE::template At<typename Pass::Number> at{model_point(batch, point), {}, {}};
      const auto load = [&](const int slot) {
        return pass.load(batch.state[slot * batch.size + point], slot);
      };
      RASPEN_UNROLL
      for (int field = 0; field < n_fields; ++field)
      {
        of_field(at.value, field) = load(field * (dim + 1));
        RASPEN_UNROLL
        for (int d = 0; d < dim; ++d)
          of_field(at.gradient, field)[d] = load(field * (dim + 1) + 1 + d);
      }
      return at;
    }

    template <typename Pass>
    [[gnu::flatten, gnu::noinline]] void run_storage(const PointBatch batch, const Pass pass,
                                                     const double weight) const
    {
      RASPEN_INDEPENDENT_ITERATIONS
      for (std::size_t point = 0; point < batch.size; ++point)
      {
        const auto storage = pde.storage(state_at(batch, point, pass));
        RASPEN_UNROLL
        for (int field = 0; field < n_fields; ++field)
          pass.template store<true>(weight * of_field(storage, field), batch, field * (dim + 1),
                                    point);
      }
    }

    template <bool is_special, typename Pass>
    [[gnu::flatten, gnu::noinline]] void run(const PointBatch batch, const Pass pass) const
    {
      if (pde.is_special_case() != is_special)
        __builtin_unreachable();
      RASPEN_INDEPENDENT_ITERATIONS
      for (std::size_t point = 0; point < batch.size; ++point)
      {
        const auto at = state_at(batch, point, pass);
        const auto flux = pde.flux(at);
        const auto source = pde.source(at);
        RASPEN_UNROLL
        for (int field = 0; field < n_fields; ++field)
        {
          pass.template store<false>(-of_field(source, field), batch, field * (dim + 1), point);
          RASPEN_UNROLL
          for (int d = 0; d < dim; ++d)
            pass.template store<false>(of_field(flux, field)[d], batch, field * (dim + 1) + 1 + d,
                                       point);
        }
      }
    }

    PDE pde;
    /// Their places among the coefficients.
    std::size_t inverse_radius = 0;
    std::size_t first_state = 0;
  };

  template <template <int> class PDE, int dim = 1>
  std::shared_ptr<ModelForm> compile_model(const unsigned wanted)
  {
    if constexpr (PDE<2>::lowest_dimension <= dim && dim <= PDE<2>::highest_dimension)
      if (wanted == dim)
        return std::make_shared<CompiledModel<PDE<dim>>>();
    if constexpr (dim < 3)
      return compile_model<PDE, dim + 1>(wanted);
    reject_dimension(wanted, wanted < 2 ? PDE<2>::lowest_dimension : PDE<2>::highest_dimension);
  }
} // namespace Raspen::internal
