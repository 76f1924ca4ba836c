#include <raspen/fem/model.h>

namespace Raspen::Models
{
  /// A St Venant-Kirchhoff solid under a dead load; in 2D, in plane strain or axisymmetric.
  template <int dim>
  struct Elasticity : SystemModel<dim, dim>
  {
    static constexpr const char *description =
      "-div(F S) = b, with S = lambda tr(E) I + 2 mu E and E = (F^T F - I) / 2";
    static constexpr const char *vector_name = "displacement";
    static constexpr bool has_energy = true;
    static constexpr bool has_hoop_terms = dim == 2;
    static constexpr int lowest_dimension = 2;
    static constexpr PressureLoad pressure_load = PressureLoad::follower;

    static std::vector<std::string> fields() { return vector_fields(dim); }

    Coefficient young{*this, "Young modulus", "1", "Young's modulus.", Range::above(0)};
    Coefficient poisson{*this, "Poisson ratio", "0.3", "Poisson's ratio.", Range{-1, 0.5}};
    VectorCoefficient load{*this, dim, "Body force", "0",
                           "The force b on each unit of the unloaded volume."};

    bool is_special_case() const { return has_hoop_terms && this->is_axisymmetric; }

    /// 2 E around the axis, where the stretch is 1 + ux / x.
    template <typename Number>
    Number twice_hoop_strain(const SystemState<dim, dim, Number> &at) const
    {
      const Number h = at.value[0] * at.inverse_radius();
      return h * (2 + h);
    }

    double shear_modulus(const ModelPoint &at) const { return at[young] / (2 * (1 + at[poisson])); }
    double lame_lambda(const ModelPoint &at) const
    {
      return 2 * shear_modulus(at) * at[poisson] / (1 - 2 * at[poisson]);
    }

    template <typename Number>
    std::array<Tensor<1, dim, Number>, dim> flux(const SystemState<dim, dim, Number> &at) const
    {
      const double mu = shear_modulus(at);
      const double lambda = lame_lambda(at);
      const auto &h = at.gradient;

      // From grad u and not from F, which would lose the digits of a small strain.
      std::array<Tensor<1, dim, Number>, dim> stress;
      Number trace = 0.;
      if (is_special_case())
        trace = twice_hoop_strain(at);
      RASPEN_UNROLL
      for (int ij = 0; ij < dim * dim; ++ij)
      {
        const int i = std::min(ij / dim, ij % dim);
        const int j = std::max(ij / dim, ij % dim);
        Number twice_strain = h[i][j] + h[j][i];
        RASPEN_UNROLL
        for (int k = 0; k < dim; ++k)
          twice_strain += h[k][i] * h[k][j];
        stress[ij / dim][ij % dim] = mu * twice_strain;
        if (i == j)
          trace += twice_strain;
      }
      RASPEN_UNROLL
      for (int i = 0; i < dim; ++i)
        stress[i][i] += lambda / 2 * trace;

      std::array<Tensor<1, dim, Number>, dim> piola;
      RASPEN_UNROLL
      for (int ij = 0; ij < dim * dim; ++ij)
      {
        Number sum = stress[ij / dim][ij % dim];
        RASPEN_UNROLL
        for (int k = 0; k < dim; ++k)
          sum += h[ij / dim][k] * stress[k][ij % dim];
        piola[ij / dim][ij % dim] = sum;
      }
      return piola;
    }

    template <typename Number>
    std::array<Number, dim> source(const SystemState<dim, dim, Number> &at) const
    {
      std::array<Number, dim> force{};
      RASPEN_UNROLL
      for (int i = 0; i < dim; ++i)
        force[i] = at(load, i);
      if (!is_special_case())
        return force;

      const auto &h = at.gradient;
      const Number hoop = twice_hoop_strain(at);
      const Number trace = hoop + 2 * (h[0][0] + h[1][1]) + h[0] * h[0] + h[1] * h[1];
      const Number stress = lame_lambda(at) / 2 * trace + shear_modulus(at) * hoop;
      force[0] -= (1 + at.value[0] * at.inverse_radius()) * stress * at.inverse_radius();
      return force;
    }

    /// The rotations of the deformed body.
    std::vector<double> near_null_space(const std::array<double, 3> &x, const double *u) const
    {
      return rotations(dim, x, u);
    }
  };

  RASPEN_REGISTER_MODEL(Elasticity, "elasticity");
} // namespace Raspen::Models
