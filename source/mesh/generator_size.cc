// The counts are those of deal.II's GridGenerator. Where an argument is 0, it chooses as many cells
// as are about square, so lengths decide a size too.
#include <raspen/mesh/internal/generator_size.h>

#include <cmath>
#include <functional>
#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    double product(const std::vector<double> &factors)
    {
      return std::accumulate(factors.begin(), factors.end(), 1., std::multiplies<>());
    }

    GeneratorSize size_of_cheese(const std::vector<double> &holes)
    {
      double box = 1;
      for (const double n : holes)
        box *= 2 * n + 1;
      return {box - product(holes), box};
    }

    /// It is cut out of the box around it.
    GeneratorSize size_of_cross(const std::vector<double> &arms)
    {
      double box = 1;
      for (std::size_t k = 0; k < arms.size(); k += 2)
        box *= 1 + arms[k] + arms[k + 1];
      return {std::accumulate(arms.begin(), arms.end(), 1.), box};
    }

    double n_cells_of(const std::string &name, const ArgumentValues &values, const unsigned dim)
    {
      const auto value = [&](const char *argument) { return values.at(argument).front(); };
      const auto given_or = [&](const char *argument, const double automatic) {
        return value(argument) > 0 ? value(argument) : std::ceil(automatic);
      };
      const auto circumference = [&] {
        return M_PI * (value("outer_radius") + value("inner_radius"));
      };
      const auto squares_in_ring = [&] {
        return circumference() / (value("outer_radius") - value("inner_radius"));
      };

      if (name == "subdivided_hyper_cube")
        return std::pow(value("repetitions"), dim);
      if (name == "subdivided_hyper_rectangle")
        return product(values.at("repetitions"));
      if (name == "subdivided_cylinder" || name == "torus")
        return 5 * value("repetitions");
      if (name == "hyper_shell" || name == "eccentric_hyper_shell")
        return given_or("n_cells", dim == 2 ? squares_in_ring() : 6);
      if (name == "half_hyper_shell" && dim == 2)
        return given_or("n_cells", squares_in_ring() / 2);
      if (name == "quarter_hyper_shell" && dim == 2)
        return given_or("n_cells", squares_in_ring() / 4);
      if (name == "cylinder_shell")
      {
        const double around = given_or("n_radial", squares_in_ring());
        return around * given_or("n_axial", around * value("length") / circumference());
      }
      if (name == "hyper_cube_with_cylindrical_hole" && dim == 3)
        return 8 * value("repetitions");
      if (name == "concentric_hyper_shells")
        return value("repetitions") * given_or("n_cells", dim == 2 ? 8 : 12);
      if (name == "channel_with_cylinder")
        return (dim == 2 ? 8 : 32) * (1 + value("n_shells"));
      if (name == "plate_with_a_hole")
      {
        const auto across = [&](const char *one_pad, const char *other_pad) {
          return 2 + std::round(value(one_pad) / value("outer_radius")) +
                 std::round(value(other_pad) / value("outer_radius"));
        };
        return across("pad_left", "pad_right") * across("pad_bottom", "pad_top") *
               (dim == 3 ? value("n_slices") - 1 : 1);
      }
      return 1;
    }
  } // namespace

  GeneratorSize size_of_generator(const std::string &name, const ArgumentValues &values,
                                  const unsigned dim)
  {
    if (name == "cheese")
      return size_of_cheese(values.at("holes"));
    if (name == "hyper_cross")
      return size_of_cross(values.at("sizes"));
    const double cells = n_cells_of(name, values, dim);
    return {cells, cells};
  }
} // namespace Raspen::internal
