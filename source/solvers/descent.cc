// The methods that search along a direction made of residuals; sections 4.2, 4.5 and 4.6 of Brune
// et al.
#include <raspen/solvers/internal/descent.h>
#include <raspen/solvers/internal/line_search.h>
#include <raspen/solvers/internal/method.h>

#include <deque>

namespace Raspen::internal
{
  namespace
  {
    class Richardson : public NonlinearSolver
    {
    public:
      Richardson(const LineSearch line_search, const double damping)
        : line_search(line_search), damping(damping)
      {}

      StepReport step(Iterate &x) override
      {
        return search_line(line_search, x, Vector(x.residual()), damping);
      }

    private:
      LineSearch line_search;
      double damping;
    };

    /// With the beta of Polak and Ribiere, cut off at zero.
    class ConjugateGradients : public NonlinearSolver
    {
    public:
      ConjugateGradients(const LineSearch line_search, const double damping)
        : line_search(line_search), damping(damping), first_trial(damping)
      {}

      void restart() override { last_square = 0; }

      StepReport step(Iterate &x) override
      {
        const Vector &r = x.residual();
        const double square = r.dot(r);
        if (last_square > 0)
          direction.assign(1, r, std::max(0., (square - r.dot(last_residual)) / last_square),
                           direction);
        if (last_square == 0 || !(direction.dot(r) > 0))
          direction = r;
        last_residual = r;
        last_square = square;
        // The direction has no natural length, so a secant starts from the last one taken.
        StepReport report = search_line(line_search, x, direction, first_trial);
        first_trial =
          line_search == LineSearch::cp || line_search == LineSearch::l2 ? report.length : damping;
        return report;
      }

    private:
      LineSearch line_search;
      double damping;
      double first_trial;
      Vector direction;
      Vector last_residual;
      double last_square = 0;
    };

    struct QuasiNewtonOptions : Section
    {
      Entry<unsigned> pairs{*this, "pairs", "10", Types::integer(1, 1000),
                            "The steps that qn remembers."};
    };

    /// L-BFGS, from a multiple of the identity.
    class QuasiNewton : public NonlinearSolver
    {
    public:
      QuasiNewton(const LineSearch line_search, const double damping, const unsigned capacity)
        : line_search(line_search), damping(damping), capacity(capacity)
      {}

      void restart() override
      {
        pairs.clear();
        last.reset();
      }

      StepReport step(Iterate &x) override
      {
        learn(x);
        Vector direction = x.residual();
        std::vector<double> alphas(pairs.size());
        for (std::size_t k = pairs.size(); k-- > 0;)
        {
          alphas[k] = pairs[k].s.dot(direction) / pairs[k].curvature;
          direction.add(-alphas[k], pairs[k].y);
        }
        if (!pairs.empty())
          direction.scale(pairs.back().curvature / pairs.back().y.dot(pairs.back().y));
        for (std::size_t k = 0; k < pairs.size(); ++k)
          direction.add(alphas[k] - pairs[k].y.dot(direction) / pairs[k].curvature, pairs[k].s);
        return search_line(line_search, x, direction, damping);
      }

    private:
      /// A change of the iterate and that of the residual, and their product.
      struct Pair
      {
        Vector s;
        Vector y;
        double curvature = 0;
      };

      void learn(Iterate &x)
      {
        std::optional<Pair> pair = std::exchange(last, Pair{x.value(), x.residual()});
        if (!pair)
          return;
        // Powell's test: the residual has not turned away from the last.
        if (std::abs(pair->y.dot(x.residual())) > 0.9999 * pair->y.dot(pair->y))
          pairs.clear();
        pair->s.assign(1, x.value(), -1, pair->s);
        pair->y.assign(1, x.residual(), -1, pair->y);
        pair->curvature = pair->s.dot(pair->y);
        // By the angle, which does not depend on the units.
        if (!(pair->curvature > 4e-11 * pair->s.norm() * pair->y.norm()))
          return;
        if (pairs.size() == capacity)
          pairs.pop_front();
        pairs.push_back(std::move(*pair));
      }

      LineSearch line_search;
      double damping;
      unsigned capacity;
      std::deque<Pair> pairs;
      /// The last iterate and its residual.
      std::optional<Pair> last;
    };

    LineSearch cp_by_default(const MethodCall &call)
    {
      const LineSearch given = call.line_search_without_jacobian();
      return given == LineSearch::automatic ? LineSearch::cp : given;
    }

    SolverFactory read_richardson(MethodCall &call)
    {
      return richardson(call.line_search_without_jacobian(), call.solver()->damping());
    }

    SolverFactory read_ncg(MethodCall &call)
    {
      return [search = cp_by_default(call), damping = call.solver()->damping()](NonlinearSystem &) {
        return std::make_unique<ConjugateGradients>(search, damping);
      };
    }

    SolverFactory read_qn(MethodCall &call)
    {
      return [search = cp_by_default(call), damping = call.solver()->damping(),
              pairs = call.own<QuasiNewtonOptions>()->pairs()](NonlinearSystem &) {
        return std::make_unique<QuasiNewton>(search, damping, pairs);
      };
    }

    const bool registered =
      methods().add("richardson",
                    {"Steps against the residual, with a line search.", read_richardson}) &&
      methods().add("ncg",
                    {"Nonlinear conjugate gradients, for a symmetric Jacobian.", read_ncg}) &&
      methods().add("qn", {"The quasi-Newton method L-BFGS, for a symmetric Jacobian.", read_qn});
  } // namespace

  SolverFactory richardson(const LineSearch line_search, const double damping)
  {
    return [=](NonlinearSystem &system) {
      const LineSearch automatic = system.has_energy() ? LineSearch::cp : LineSearch::l2;
      return std::make_unique<Richardson>(
        line_search == LineSearch::automatic ? automatic : line_search, damping);
    };
  }
} // namespace Raspen::internal
