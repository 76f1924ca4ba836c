#include <raspen/mesh/internal/generators.h>

#include <algorithm>
#include <cmath>

// deal.II wants every argument of a generator, and checks their values only in its Debug library.

namespace Raspen::internal
{
  namespace
  {
    struct Generator
    {
      const char *name;
      unsigned lowest_dim;
      /// In deal.II's order, each with its default if it has one.
      const char *arguments;
    };

    const std::vector<Generator> generators = {
      {"hyper_cube", 1, "left=0 : right=1 : colorize=false"},
      {"subdivided_hyper_cube", 1, "repetitions : left=0 : right=1 : colorize=false"},
      {"hyper_rectangle", 1, "point_1 : point_2 : colorize=false"},
      {"subdivided_hyper_rectangle", 1, "repetitions : point_1 : point_2 : colorize=false"},
      {"general_cell", 1, "vertices : colorize=false"},
      {"hyper_cross", 1, "sizes : colorize=false"},
      {"simplex", 2, "vertices"},
      {"cheese", 2, "holes"},
      {"enclosed_hyper_cube", 2, "left=0 : right=1 : thickness=1 : colorize=false"},
      {"hyper_L", 2, "left=-1 : right=1 : colorize=false"},
      {"hyper_cube_slit", 2, "left=0 : right=1 : colorize=false"},
      {"hyper_ball", 2, "center=origin : radius=1 : spherical_cells=false"},
      {"hyper_ball_balanced", 2, "center=origin : radius=1"},
      {"half_hyper_ball", 2, "center=origin : radius=1"},
      {"quarter_hyper_ball", 2, "center=origin : radius=1"},
      {"cylinder", 2, "radius=1 : half_length=1"},
      {"subdivided_cylinder", 3, "repetitions : radius=1 : half_length=1"},
      {"truncated_cone", 2, "radius_0=1 : radius_1=0.5 : half_length=1"},
      {"hyper_shell", 2, "center : inner_radius : outer_radius : n_cells=0 : colorize=false"},
      {"half_hyper_shell", 2, "center : inner_radius : outer_radius : n_cells=0 : colorize=false"},
      {"quarter_hyper_shell", 2,
       "center : inner_radius : outer_radius : n_cells=0 : colorize=false"},
      {"eccentric_hyper_shell", 2,
       "inner_center : outer_center : inner_radius : outer_radius : n_cells=0"},
      {"cylinder_shell", 3, "length : inner_radius : outer_radius : n_radial=0 : n_axial=0"},
      {"torus", 3, "outer_radius : inner_radius : repetitions=6 : angle=6.283185307179586"},
      {"hyper_cube_with_cylindrical_hole", 2,
       "inner_radius=0.25 : outer_radius=0.5 : length=0.5 : repetitions=1 : colorize=false"},
      {"concentric_hyper_shells", 2,
       "center : inner_radius=0.125 : outer_radius=0.25 : repetitions=1 : skewness=0.1 : "
       "n_cells=0 : colorize=false"},
      {"channel_with_cylinder", 2, "shell_width=0.03 : n_shells=2 : skewness=2 : colorize=false"},
      {"plate_with_a_hole", 2,
       "inner_radius=0.4 : outer_radius=1 : pad_bottom=2 : pad_top=2 : pad_left=1 : pad_right=1 : "
       "center=origin : polar_manifold=0 : inner_manifold=1 : length=1 : n_slices=2 : "
       "colorize=false"}};

    bool contains(const std::string &text, const char *part)
    {
      return text.find(part) != std::string::npos;
    }

    std::vector<double> numbers_in(const std::string &argument)
    {
      std::vector<double> numbers;
      for (const std::string &group : split(argument, ';'))
        for (const std::string &piece : split(group, ','))
          numbers.push_back(piece == "true" ? 1 : piece == "false" ? 0 : std::stod(piece));
      return numbers;
    }

    /// What is wrong with one argument, going by its name; empty if nothing is.
    std::string problem_with(const std::string &name, const std::vector<double> &numbers,
                             const Generator &generator, const unsigned dim)
    {
      const std::string of = generator.name;
      std::size_t length = 1;
      if (contains(name, "center") || contains(name, "point") || name == "holes" ||
          (name == "repetitions" && of == "subdivided_hyper_rectangle"))
        length = dim;
      else if (name == "sizes")
        length = std::size_t(2) * dim;
      else if (name == "vertices")
        length = std::size_t(dim) * (of == "simplex" ? dim + 1 : 1U << dim);
      if (numbers.size() != length)
        return "needs " + std::to_string(length) + " number(s)";

      const auto [lowest, highest] = std::minmax_element(numbers.begin(), numbers.end());
      for (const char *size : {"radius", "length", "thickness", "repetitions", "holes", "angle"})
        if (contains(name, size) && *lowest <= 0)
          return "must be > 0";
      if ((contains(name, "pad_") || contains(name, "n_") || name == "skewness" ||
           name == "sizes") &&
          *lowest < 0)
        return "must be >= 0";
      if (name == "n_slices" && *lowest < 2)
        return "must be >= 2";
      const bool is_shell =
        of == "hyper_shell" || of == "eccentric_hyper_shell" || of == "concentric_hyper_shells";
      if (name == "n_cells" && is_shell && dim == 2 && (*lowest == 1 || *lowest == 2))
        return "must be 0 or at least 3";
      return "";
    }
  } // namespace

  Type<std::vector<std::string>> generator_arguments_type()
  {
    const auto parse = [](const std::string &text, const Scope &scope) {
      std::vector<std::string> arguments = split(text, ':');
      for (std::string &argument : arguments)
      {
        std::vector<std::string> groups = split(argument, ';');
        for (std::string &group : groups)
        {
          std::vector<std::string> pieces = split(group, ',');
          for (std::string &piece : pieces)
            if (piece != "true" && piece != "false")
              piece = short_text(Types::real().parse(piece, scope), 17);
          group = join(pieces);
        }
        argument = join(groups, "; ");
      }
      return arguments;
    };
    return {"arguments separated by ':'", parse};
  }

  std::string generator_name(const MeshSettings &settings)
  {
    for (const Generator &known : generators)
      if (same_name(known.name, settings.generator()))
        return known.name;
    return settings.generator();
  }

  GeneratorCall checked_generator_call(const MeshSettings &settings, const unsigned dim)
  {
    const auto generator =
      std::find_if(generators.begin(), generators.end(),
                   [&](const Generator &g) { return same_name(g.name, settings.generator()); });
    if (generator == generators.end())
    {
      std::vector<std::string> names = {"box"};
      for (const Generator &known : generators)
        names.emplace_back(known.name);
      settings.generator.reject(unknown_name("generator", settings.generator(), names));
    }
    if (dim < generator->lowest_dim)
      settings.generator.reject(settings.generator() + " needs a Dimension of at least " +
                                std::to_string(generator->lowest_dim));

    const auto reject = [&](const std::string &problem) {
      const EntryBase &arguments = settings.arguments;
      (arguments.is_given() ? arguments : settings.generator)
        .reject(problem + "\nThe Arguments of " + generator->name +
                " are: " + generator->arguments);
    };
    const std::vector<std::string> expected = split(generator->arguments, ':');
    std::vector<std::string> arguments = settings.arguments();
    if (arguments.size() > expected.size())
      reject("there are too many arguments");
    arguments.resize(expected.size());

    ArgumentValues values;
    for (std::size_t i = 0; i < expected.size(); ++i)
    {
      const std::vector<std::string> name_and_default = split(expected[i], '=');
      const std::string &name = name_and_default.front();
      if (arguments[i].empty() && name_and_default.size() == 1)
        reject("the argument " + quote(name) + " is missing");
      if (arguments[i].empty())
        arguments[i] = name_and_default[1] == "origin" ? join(std::vector<std::string>(dim, "0"))
                                                       : name_and_default[1];
      const std::vector<double> numbers = numbers_in(arguments[i]);
      if (const std::string problem = problem_with(name, numbers, *generator, dim);
          !problem.empty())
        reject("the argument " + quote(name) + " " + problem);
      values[name] = numbers;
    }
    for (const auto &[low, high] :
         {std::pair("left", "right"), std::pair("inner_radius", "outer_radius")})
      if (values.count(low) > 0 && !(values[low][0] < values[high][0]))
        reject(quote(low) + " must be less than " + quote(high));

    // Every rank holds all of it.
    constexpr double most_coarse_cells = 1e7;
    const GeneratorSize size = size_of_generator(generator->name, values, dim);
    if (!(size.cells_on_the_way <= most_coarse_cells))
      reject("the generator would make about " + short_text(size.cells_on_the_way, 2) +
             " cells, which is too large for a coarse mesh; the limit is " +
             short_text(most_coarse_cells) + ". Make fewer, and use Refinements");
    return {join(arguments, " : "), size};
  }

  std::string generator_help()
  {
    std::string text;
    for (const Generator &generator : generators)
      text += "| `" + std::string(generator.name) + "` | " + std::to_string(generator.lowest_dim) +
              " | `" + generator.arguments + "` |\n";
    return text;
  }
} // namespace Raspen::internal
