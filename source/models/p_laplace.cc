#include <raspen/fem/model.h>

namespace Raspen::Models
{
  /// The regularised p-Laplacian of Brune et al. For p > 2 it degenerates where the gradient
  /// vanishes.
  template <int dim>
  struct PLaplace : ScalarModel<dim>
  {
    static constexpr const char *description =
      "-div((eps^2 + |grad u|^2 / 2)^((p - 2) / 2) grad u) = f";
    static constexpr bool has_energy = true;

    Parameter exponent{*this, "Exponent", 2, "The exponent p; 2 gives the Laplacian.",
                       Range::above(1)};
    Parameter epsilon{*this, "Regularization", 1e-5, "The regularisation eps.", Range::at_least(0)};
    Coefficient load{*this, "Source", "0", "The right-hand side f."};

    /// A whole p from 2 to 17 needs only products and a square root.
    bool is_special_case() const { return halves >= 0; }
    void prepare()
    {
      halves = exponent >= 2 && exponent < 18 && exponent == std::floor(exponent)
                 ? static_cast<int>(exponent) - 2
                 : -1;
    }

    template <typename Number>
    Tensor<1, dim, Number> flux(const State<dim, Number> &at) const
    {
      // The tiny term keeps eps = 0 from giving 0 / 0.
      const Number square = epsilon * epsilon + 1e-300 + at.gradient * at.gradient / 2.;
      if constexpr (std::is_same_v<Number, double>)
        return power(square) * at.gradient;
      else
      {
        const double value = power(square.value);
        return square.chain(value, (exponent / 2 - 1) * value / square.value) * at.gradient;
      }
    }

    template <typename Number>
    Number source(const State<dim, Number> &at) const
    {
      return at[load];
    }

  private:
    double power(const double x) const
    {
      if (!is_special_case())
        return exp((exponent / 2 - 1) * log(x));
      const auto factor = [&](const int bit, const double value) {
        return min(value, 1e300) * static_cast<double>((halves & bit) != 0) +
               static_cast<double>((halves & bit) == 0);
      };
      return factor(1, sqrt(x)) * factor(2, x) * factor(4, x * x) * factor(8, x * x * (x * x));
    }

    int halves = -1;
  };

  RASPEN_REGISTER_MODEL(PLaplace, "p-laplace");
} // namespace Raspen::Models
