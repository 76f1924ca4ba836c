// Step 2: a discretisation of your own.
//
//   build/step-2
//   build/step-2 --sweep "Solver/Method=raspen;aspin" --sweep "Schwarz/Coarse space=none;mesh"
//
// This is the 1D Forchheimer problem of Dolean et al., section 4.1, with two-point finite volumes:
//
//   q(-k u')' = f on (0, L),   u(0) = 0,   u(L) = 1,   q(g) = 2 g / (1 + sqrt(1 + 4 beta |g|)).
//
// There is no mesh and no finite element here. The solvers see only a NonlinearSystem.
// doc/step-2.md discusses the program, and doc/dolean.md its results.

#include <raspen/base/errors.h>
#include <raspen/simulation/own_problem.h>
#include <raspen/solvers/sparse_system.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <iomanip>

using namespace Raspen;

// The section Model of prm/steps/step-2.prm.
struct Channel : OwnProblem
{
  Count cells{*this, "Cells", 250, "The number of finite volumes."};
  Parameter length{*this, "Length", 1.5, "The length L.", Range::above(0)};
  Parameter beta{*this, "Beta", 1, "The strength of inertia.", Range::at_least(0)};
  Coefficient permeability{*this, "Permeability", "cos(x)", "The permeability k."};
  Coefficient source{*this, "Source", "cos(x)", "The right-hand side f."};

  double width() const { return length / cells; }
  double centre(const unsigned cell) const { return (cell + 0.5) * width(); }

  // By Gauss' rule with two points.
  double mean(const Coefficient &formula, const unsigned cell) const
  {
    const double offset = width() / std::sqrt(12.);
    return (formula.value(centre(cell) - offset) + formula.value(centre(cell) + offset)) / 2;
  }

  std::unique_ptr<NonlinearSystem> make_system() const override;
  void write(NonlinearSystem &system, const Vector &u,
             const std::filesystem::path &directory) const override;
};

// A SparseSystem is a NonlinearSystem that is given equation by equation. From its pattern, raspen
// finds the overlapping subdomains.
class FiniteVolumes : public SparseSystem
{
public:
  explicit FiniteVolumes(const Channel &channel)
    : SparseSystem(tridiagonal(channel.cells)), channel(channel), resistances(channel.cells + 1, 0.)
  {
    for (unsigned cell = 0; cell < channel.cells; ++cell)
    {
      const double of_half_cell = channel.width() / 2 / channel.mean(channel.permeability, cell);
      resistances[cell] += of_half_cell;
      resistances[cell + 1] += of_half_cell;
      sources.push_back(channel.width() * channel.mean(channel.source, cell));
    }
  }

  // What leaves a cell through its two faces, less its source. `u` holds the cell and its
  // neighbours; beyond the ends, the boundary values stand in.
  double equation(const unsigned cell, const double *u, double *derivatives) const override
  {
    const bool has_left = cell > 0;
    const bool has_right = cell + 1 < channel.cells;
    const unsigned own = has_left ? 1 : 0;
    const Flux left = outflow(cell, u[own] - (has_left ? u[0] : 0));
    const Flux right = outflow(cell + 1, u[own] - (has_right ? u[own + 1] : 1));

    derivatives[own] = left.slope + right.slope;
    if (has_left)
      derivatives[0] = -left.slope;
    if (has_right)
      derivatives[own + 1] = -right.slope;
    return left.value + right.value - sources[cell];
  }

  // The coarse level is optional. It has a value at the centre of each subdomain and is linear
  // between them; the ends of the channel are knots too, with the boundary values. States are
  // restricted by their means over the subdomains.
  std::optional<CoarseLevel> coarse_level(const unsigned n) const override
  {
    CoarseLevel level{{}, {}, make_vector()};
    for (unsigned cell = 0; cell < channel.cells; ++cell)
    {
      const double x = channel.centre(cell) / channel.length * n; // in subdomains
      const auto right = static_cast<unsigned>(std::lround(x));
      const double from = std::max(0., right - 0.5);
      const double fraction = (x - from) / (std::min<double>(n, right + 0.5) - from);
      if (right > 0)
        level.prolongation.push_back({cell, right - 1, 1 - fraction});
      if (right < n)
        level.prolongation.push_back({cell, right, fraction});
      else
        level.lift[cell] = fraction;
      level.restriction.push_back({cell, static_cast<unsigned>(x), 1. * n / channel.cells});
    }
    return level;
  }

private:
  struct Flux
  {
    double value;
    double slope;
  };

  Flux outflow(const unsigned face, const double drop) const
  {
    const double darcy = drop / resistances[face];
    const double root = std::sqrt(1 + 4 * channel.beta * std::abs(darcy));
    return {2 * darcy / (1 + root), 1 / (resistances[face] * root)};
  }

  static SparsityPattern tridiagonal(const unsigned n)
  {
    std::vector<std::vector<unsigned>> rows(n);
    for (unsigned i = 0; i < n; ++i)
      rows[i] = {std::max(i, 1U) - 1, i, std::min(i + 1, n - 1)};
    return SparsityPattern(rows);
  }

  const Channel &channel;
  std::vector<double> resistances; // of each face: 1 / T in the paper
  std::vector<double> sources;
};

std::unique_ptr<NonlinearSystem> Channel::make_system() const
{
  return std::make_unique<FiniteVolumes>(*this);
}

// Without a mesh there is no VTU file, so the program writes a table of its own.
void Channel::write(NonlinearSystem &system, const Vector &u,
                    const std::filesystem::path &directory) const
{
  Vector residual;
  system.residual(u, residual);
  std::ofstream file(directory / "solution.csv");
  file << std::setprecision(17) << "x,u,residual\n";
  for (unsigned cell = 0; cell < cells; ++cell)
    file << centre(cell) << ',' << u[cell] << ',' << residual[cell] << '\n';
  if (!file.flush())
    throw Error("cannot write solution.csv in " + directory.string());
}

int main(int argc, char **argv)
{
  return run_own_problem(argc, argv, STEP_INPUT, [] { return std::make_unique<Channel>(); });
}
