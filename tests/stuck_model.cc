#include <raspen/fem/model.h>

#include <chrono>
#include <fstream>
#include <thread>

namespace Raspen::Testing
{
  /// Poisson's equation. It can stand for a long library call: it then makes the file `stuck` and
  /// does not return.
  template <int dim>
  struct Stuck : ScalarModel<dim>
  {
    Parameter sticks{*this, "Sticks", 0, "Positive if it is to get stuck."};

    template <typename Number>
    Tensor<1, dim, Number> flux(const State<dim, Number> &at) const
    {
      return at.gradient;
    }

    template <typename Number>
    Number source(const State<dim, Number> & /*at*/) const
    {
      if (sticks() > 0)
      {
        std::ofstream("stuck").close();
        std::this_thread::sleep_for(std::chrono::hours(24));
      }
      return 1.;
    }
  };
  RASPEN_REGISTER_MODEL(Stuck, "test stuck");
} // namespace Raspen::Testing
