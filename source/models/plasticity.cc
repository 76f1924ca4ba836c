#include <raspen/fem/model.h>

namespace Raspen::Models
{
  /// Von Mises plasticity with linear isotropic hardening, under small strains; in 2D, in plane
  /// strain or axisymmetric. The derivative of its radial return is the consistent tangent.
  template <int dim>
  struct Plasticity : SystemModel<dim, dim>
  {
    static constexpr const char *description = "-div stress = b, with stress = C (strain - plastic "
                                               "strain) and von Mises stress <= yield + H e";
    static constexpr const char *vector_name = "displacement";
    static constexpr bool has_energy = true;
    static constexpr bool has_hoop_terms = dim == 2;
    static constexpr bool has_mean_dilatation = true;
    static constexpr bool takes_load_steps = true;
    static constexpr bool checks_ranges_everywhere = true;
    static constexpr int lowest_dimension = 2;
    static constexpr unsigned usual_degree = 2;
    static constexpr PressureLoad pressure_load = PressureLoad::fixed;

    static std::vector<std::string> fields() { return vector_fields(dim); }
    template <typename Number>
    using At = SystemState<dim, dim, Number>;

    Coefficient young{*this, "Young modulus", "1", "Young's modulus.", Range::above(0)};
    Coefficient poisson{*this, "Poisson ratio", "0.3", "Poisson's ratio.", Range{-1, 0.5}};
    Coefficient yield{*this, "Yield stress", "1", "That at which a new bar yields in tension.",
                      Range::above(0)};
    Coefficient hardening{
      *this, "Hardening modulus", "0",
      "The slope H of the yield stress against the equivalent plastic strain e.",
      Range::at_least(0)};
    VectorCoefficient load{*this, dim, "Body force", "0", "The force b on each unit of volume."};

    StateVariable stress{*this, "stress", StateVariable::tensor};
    StateVariable von_mises{*this, "von_mises"};
    StateVariable plastic_strain{*this, "plastic_strain", StateVariable::tensor};
    StateVariable equivalent_strain{*this, "equivalent_plastic_strain"};

    bool is_special_case() const { return has_hoop_terms && this->is_axisymmetric; }
    double shear_modulus(const ModelPoint &at) const { return at[young] / (2 * (1 + at[poisson])); }
    double bulk_modulus(const ModelPoint &at) const
    {
      return at[young] / (3 * (1 - 2 * at[poisson]));
    }

    /// The deviatoric stress is the share `kept` of the elastic trial's.
    template <typename Number>
    struct Return
    {
      std::array<Number, 9> trial{};
      Number von_mises = 0.;
      Number kept = 1.;
    };

    /// Backward Euler: an elastic trial, scaled back onto the yield surface.
    template <typename Number>
    Return<Number> radial_return(const At<Number> &at) const
    {
      std::array<Number, 9> strain{};
      RASPEN_UNROLL
      for (int ij = 0; ij < dim * dim; ++ij)
        strain[ij / dim * 3 + ij % dim] =
          (at.gradient[ij / dim][ij % dim] + at.gradient[ij % dim][ij / dim]) / 2;
      if (is_special_case())
        strain[8] = at.value[0] * at.inverse_radius();
      const Number mean = (strain[0] + strain[4] + strain[8]) / 3;

      const double mu = shear_modulus(at);
      Return<Number> result;
      Number square = 0.;
      RASPEN_UNROLL
      for (int k = 0; k < 9; ++k)
      {
        result.trial[k] =
          2 * mu * (strain[k] - (k % 4 == 0 ? 1. : 0.) * mean - at(plastic_strain, k));
        square += result.trial[k] * result.trial[k];
      }
      result.von_mises = sqrt(1.5 * square);

      // A step starts on the yield surface, and may unload. So there the tangent is elastic.
      const double limit = at[yield] + at[hardening] * at[equivalent_strain];
      if (result.von_mises > limit * (1 + 1e-12))
        result.kept =
          (at[hardening] + 3 * mu * limit / result.von_mises) / (at[hardening] + 3 * mu);
      return result;
    }

    template <typename Number>
    std::array<Tensor<1, dim, Number>, dim> flux(const At<Number> &at) const
    {
      const Return<Number> deviator = radial_return(at);
      std::array<Tensor<1, dim, Number>, dim> rows;
      RASPEN_UNROLL
      for (int ij = 0; ij < dim * dim; ++ij)
        rows[ij / dim][ij % dim] = deviator.kept * deviator.trial[ij / dim * 3 + ij % dim];
      return rows;
    }

    template <typename Number>
    std::array<Number, dim> source(const At<Number> &at) const
    {
      std::array<Number, dim> force{};
      RASPEN_UNROLL
      for (int i = 0; i < dim; ++i)
        force[i] = at(load, i);
      if (is_special_case())
      {
        const Return<Number> deviator = radial_return(at);
        force[0] -= deviator.kept * deviator.trial[8] * at.inverse_radius();
      }
      return force;
    }

    template <typename Number>
    std::array<Number, dim> storage(const At<Number> & /*at*/) const
    {
      return {};
    }

    void update_state(const At<double> &at, NewState &next) const
    {
      const Return<double> deviator = radial_return(at);
      const double flow = (1 - deviator.kept) / shear_modulus(at);
      for (int k = 0; k < 9; ++k)
      {
        next(stress, k) = deviator.kept * deviator.trial[k] + (k % 4 == 0 ? at.mean_stress() : 0);
        next(plastic_strain, k) += flow * deviator.trial[k] / 2;
      }
      next[von_mises] = deviator.kept * deviator.von_mises;
      next[equivalent_strain] += flow * deviator.von_mises / 3;
    }

    std::vector<double> near_null_space(const std::array<double, 3> &x, const double * /*u*/) const
    {
      return rotations(dim, x);
    }
  };

  RASPEN_REGISTER_MODEL(Plasticity, "plasticity");
} // namespace Raspen::Models
