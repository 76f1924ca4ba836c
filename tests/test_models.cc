// Models that only the tests use: hard ones, and a system.

#include <raspen/base/communicator.h>
#include <raspen/fem/model.h>

#include <stdexcept>

namespace Raspen::Testing
{
  /// A diffusivity that degenerates where the gradient vanishes.
  template <int dim>
  struct Degenerate : ScalarModel<dim>
  {
    static constexpr bool has_energy = true;
    Parameter exponent{*this, "Exponent", 5, "p"};

    template <typename Number>
    Tensor<1, dim, Number> flux(const State<dim, Number> &at) const
    {
      return pow(1e-10 + at.gradient * at.gradient / 2., (exponent - 2) / 2) * at.gradient;
    }

    template <typename Number>
    Number source(const State<dim, Number> & /*at*/) const
    {
      return 0.1;
    }
  };
  RASPEN_REGISTER_MODEL(Degenerate, "test degenerate");

  /// A diffusivity that explodes.
  template <int dim>
  struct Exponential : ScalarModel<dim>
  {
    Parameter rate{*this, "Rate", 5, "k in exp(k u)"};

    template <typename Number>
    Tensor<1, dim, Number> flux(const State<dim, Number> &at) const
    {
      return exp(rate * at.value) * at.gradient;
    }
  };
  RASPEN_REGISTER_MODEL(Exponential, "test exponential");

  /// -div((1 + v^2) grad u) + u v = f and -s div(grad v + grad u / 2) + s (v + u_x) = s g.
  template <int dim>
  struct Coupled : SystemModel<dim, 2>
  {
    static std::vector<std::string> fields() { return {"u", "v"}; }

    Coefficient f{*this, "F", "0", "f"};
    Coefficient g{*this, "G", "0", "g"};
    Parameter scale{*this, "Scale", 1, "s"};

    template <typename Number>
    std::array<Tensor<1, dim, Number>, 2> flux(const SystemState<dim, 2, Number> &at) const
    {
      return {(1. + at.value[1] * at.value[1]) * at.gradient[0],
              scale() * (at.gradient[1] + 0.5 * at.gradient[0])};
    }

    template <typename Number>
    std::array<Number, 2> source(const SystemState<dim, 2, Number> &at) const
    {
      return {at[f] - at.value[0] * at.value[1], scale * (at[g] - at.value[1] - at.gradient[0][0])};
    }

    template <typename Number>
    std::array<Number, 2> storage(const SystemState<dim, 2, Number> &at) const
    {
      return {exp(at.value[0]), at.value[0] * at.value[1]};
    }
  };
  RASPEN_REGISTER_MODEL(Coupled, "test coupled");

  /// Decay at the rate 10 times its age, which it keeps as its state.
  template <int dim>
  struct Clock : ScalarModel<dim>
  {
    StateVariable age{*this, "age"};

    template <typename Number>
    Tensor<1, dim, Number> flux(const State<dim, Number> &at) const
    {
      return at.gradient;
    }

    template <typename Number>
    Number source(const State<dim, Number> &at) const
    {
      return -10 * (at[age] + at.time_step()) * at.value;
    }

    void update_state(const State<dim, double> &at, NewState &next) const
    {
      next[age] += at.time_step();
    }
  };
  RASPEN_REGISTER_MODEL(Clock, "test clock");

  /// Poisson's equation, which throws on rank 1 once the solution has left its start.
  template <int dim>
  struct Faulty : ScalarModel<dim>
  {
    template <typename Number>
    Tensor<1, dim, Number> flux(const State<dim, Number> &at) const
    {
      return at.gradient;
    }

    template <typename Number>
    Number source(const State<dim, Number> &at) const
    {
      if (rank == 1 && at.value > 1e-3)
        throw std::runtime_error("the injected fault");
      return 1.;
    }

    unsigned rank = Communicator::world().rank();
  };
  RASPEN_REGISTER_MODEL(Faulty, "test faulty");
} // namespace Raspen::Testing
