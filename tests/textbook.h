#pragma once

#include <memory>

/// -div((1 + u^2) grad u) = 0 on the unit square or cube, assembled as deal.II's tutorials do it
/// and with none of our code: the yardstick of the assembler's tests and of its benchmark.
///
/// The state is u = 1 + x y + sin(x + 2 y + 3 z), and the test function v = cos(3 x - y + z), both
/// interpolated. With `distorted`, a point is first moved to (x + 0.1 x y, y + 0.2 x^2, z + 0.1 x
/// z).
class Textbook
{
public:
  static std::unique_ptr<Textbook> make(unsigned dim, unsigned degree, unsigned cells,
                                        bool distorted);
  virtual ~Textbook() = default;

  virtual void assemble(bool with_jacobian) = 0;

  /// v . F(u) and v . F'(u) u, which do not depend on the numbering.
  virtual double tested_residual() const = 0;
  virtual double tested_jacobian() const = 0;

  static constexpr const char *state = "1 + x*y + sin(x + 2*y + 3*z)";
  static constexpr const char *test_function = "cos(3*x - y + z)";
};
