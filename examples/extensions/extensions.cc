// A transmission condition, a coarse space and a preconditioner outside raspen's tree.
// doc/extending.md builds and runs them.

#include <raspen/simulation/program.h>
#include <raspen/solvers/coarse_space.h>
#include <raspen/solvers/preconditioner.h>
#include <raspen/solvers/transmission_condition.h>

#include <algorithm>

using namespace Raspen;

// Passes u + length du/dn, the value that is extrapolated beyond the face.
struct Extrapolation : TransmissionCondition
{
  Parameter length{*this, "Length", 0.1, "How far to extrapolate.", Range::above(0)};

  double integrand(unsigned /*term*/, const Trace &u, const Trace &v) const override
  {
    return u.value * v.value;
  }

  double coefficient(unsigned /*term*/, const TransmissionFace &face) const override
  {
    return face.diffusivity / length();
  }
};

RASPEN_REGISTER_TRANSMISSION(Extrapolation, "extrapolation");

// Each subdomain's weights times 1, x, y and z, for each field.
struct Planes : CoarseSpace
{
  Count terms{*this, "Terms", 4, "How many of 1, x, y and z to take."};

  CoarseBasis basis(const Subdomains &subdomains) const override
  {
    const GlobalIndex n_terms = std::min(terms(), 4U), n_fields = subdomains.n_fields();
    CoarseBasis result;
    result.values = subdomains.collect([&](const SubdomainView &subdomain) {
      std::vector<BasisValue> values;
      for (const SubdomainView::Unknown &unknown : subdomain.unknowns)
        for (unsigned k = 0; k < n_terms; ++k)
        {
          const std::array<double, 3> &origin = subdomain.unknowns[0].point;
          const double term = k == 0 ? 1 : unknown.point[k - 1] - origin[k - 1];
          const double value = unknown.weight * unknown.unit * term;
          const GlobalIndex function = (subdomain.number * n_terms + k) * n_fields + unknown.field;
          if (value != 0)
            values.push_back({unknown.index, function, value});
        }
      return values;
    });
    result.is_partition_of_unity = n_terms == 1;
    return result;
  }
};

RASPEN_REGISTER_COARSE_SPACE(Planes, "planes");

// Some sweeps of the damped Jacobi iteration, from zero.
struct Jacobi : Preconditioner
{
  Count sweeps{*this, "Sweeps", 1, "The number of sweeps."};

  void update(const Vector &u, const LinearOperator &jacobian) override
  {
    matrix = jacobian.as_matrix();
    if (matrix == nullptr)
      throw InputError("jacobi needs the Jacobian as a matrix");
    diagonal.resize_like(u);
    for (unsigned i = 0; i < diagonal.size(); ++i)
      diagonal[i] = matrix->values()[matrix->pattern().find(i, i)];
    if (u.communicator().any(std::count(diagonal.begin(), diagonal.end(), 0.) > 0))
      throw NumericalFailure("jacobi has met a zero on the diagonal");
  }

  void apply(const Vector &r, Vector &x) const override
  {
    x.fill(0);
    Vector product = x;
    for (unsigned sweep = 0; sweep < sweeps(); ++sweep)
    {
      if (sweep > 0)
        matrix->apply(x, product);
      for (unsigned i = 0; i < x.size(); ++i)
        x[i] += 2. / 3 * (r[i] - product[i]) / diagonal[i];
    }
  }

  const SparseMatrix *matrix = nullptr;
  Vector diagonal;
};

RASPEN_REGISTER_PRECONDITIONER(Jacobi, "jacobi");

// A plugin needs no main(), and does not mind one.
int main(int argc, char **argv)
{
  return run_program(argc, argv);
}
