#pragma once

#include <raspen/simulation/internal/problem.h>

#include <string>
#include <vector>

/// A problem from assignments such as "Mesh/Cells=4", on all ranks.
struct TestProblem
{
  explicit TestProblem(const std::vector<std::string> &assignments)
    : settings(input_of(assignments)), problem(settings, Raspen::Communicator::world()),
      system(*problem.system)
  {}

  static Raspen::Input input_of(const std::vector<std::string> &assignments)
  {
    Raspen::Input input;
    for (const std::string &assignment : assignments)
      input.set(assignment);
    return input;
  }

  /// In time no field floats, so a problem without Dirichlet values gets no anchor.
  static constexpr const char *unanchored = "Time/End=1";

  /// The same problem as a Textbook's.
  static TestProblem like_textbook(const unsigned dim, const unsigned degree, const unsigned cells,
                                   const bool distorted)
  {
    const std::string map =
      std::string("x + 0.1*x*y; y + 0.2*x^2") + (dim == 3 ? "; z + 0.1*x*z" : "");
    return TestProblem({"Dimension=" + std::to_string(dim), "Mesh/Cells=" + std::to_string(cells),
                        "Mesh/Map=" + (distorted ? map : ""),
                        "Discretization/Degree=" + std::to_string(degree), "Solver/Method=newton",
                        unanchored});
  }

  /// A formula at the nodes, for every field.
  Raspen::Vector interpolate(const std::string &formula) const
  {
    using namespace Raspen::internal;
    return system.interpolate(
      std::vector<Expression>(system.n_fields(), parse_formula(formula, {}, Knows::position)));
  }

  /// A rough direction that leaves the Dirichlet values alone.
  Raspen::Vector direction() const
  {
    Raspen::Vector v = interpolate("rand() - 0.5");
    for (const auto &fixed : system.fixed_values)
      v[fixed.unknown] = 0;
    return v;
  }

  Raspen::internal::Settings settings;
  Raspen::internal::Problem problem;
  Raspen::internal::GlobalSystem &system;
};
