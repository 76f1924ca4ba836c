// Step 3: a nonlinear solver of your own, composed with raspen's.
//
//   build/step-3
//   build/step-3 --sweep "Solver/Method=ras;aitken -L ras;aitken -L gsn(steps=5) * newton"
//
// Aitken's relaxation steps against the residual, with a length that the last two residuals give.
// On its own it is slow. Left-preconditioned, it speeds up any fixed-point iteration.
// doc/step-3.md discusses the results.

#include <raspen/simulation/program.h>
#include <raspen/simulation/simulation.h>
#include <raspen/solvers/method_builder.h>
#include <raspen/solvers/solver.h>

#include <algorithm>

using namespace Raspen;

// A solver takes one step. It sees an iterate and its residual, and no mesh, PDE or rank, so it
// serves the whole problem, a subdomain, a level or u - N(u) alike.
struct Aitken : Solver
{
  static constexpr const char *description = "Richardson with Aitken's step length.";

  // An option, as in aitken(longest=10).
  Parameter longest{*this, "Longest", 1000, "The longest step.", Range::above(0)};

  void restart() override { length = 0; }

  void step(Iterate &x) override
  {
    const Vector &r = x.residual();
    change.assign(1, length > 0 ? change : r, -1, r);
    // The secant of the last step: it moved by length * r_old and changed the residual by this
    // much.
    const double square = change.dot(change);
    const double secant = square > 0 ? length * (1 + r.dot(change) / square) : 0;
    length = std::min(secant > 0 ? secant : 1, longest());
    change = r;
    x.edit().add(-length, change);
  }

  double length = 0;
  Vector change; // between steps, the last residual
};

// From here on, `aitken` is a name of the method language.
RASPEN_REGISTER_SOLVER(Aitken, "aitken");

// Compositions can be built in C++ too. This one serves unless the user names another.
Summary solve(Input input)
{
  const MethodBuilder method =
    MethodBuilder("aitken").left(MethodBuilder("ras").with("overlap", 3));
  const std::vector<Input::Line> given = input.block("Solver").lines;
  if (std::none_of(given.begin(), given.end(),
                   [](const Input::Line &line) { return line.name == "Method"; }))
    input.set("Solver/Method=" + method.text());
  return Simulation(input).run();
}

int main(int argc, char **argv)
{
  return run_program(argc, argv, STEP_INPUT, solve);
}
