#include <raspen/algebra/internal/smoother.h>
#include <raspen/base/errors.h>
#include <raspen/base/internal/threads.h>

#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// With t the eigenvalues of D^-1 A over their bound, degree k multiplies the error by
    /// W_k(1 - 2 t) / (2 k + 1). It needs no lower bound.
    class Chebyshev : public Smoother
    {
    public:
      Chebyshev(const Vector &diagonal, const unsigned degree) : diagonal(diagonal), degree(degree)
      {}

      void use(const LinearOperator &given, const Vector &like) override
      {
        matrix = &given;
        step.resize_like(like);
        // The power method comes near the top from below, and then goes on from its last vector.
        constexpr double margin = 1.15;
        const unsigned n_products = std::isnormal(bound) ? 2 : 8;
        roughest.resize_like(like);
        for (std::size_t i = 0; n_products > 2 && i < like.size(); ++i)
          roughest[i] = ((i + 1) * (i + 1) * 0x9e3779b97f4a7c15U >> 63U) != 0 ? 1 : -1;
        double norm = roughest.norm();
        for (unsigned k = 0; k < n_products; ++k)
        {
          matrix->apply(roughest, step);
          each([&, factor = 1 / norm](const std::size_t i) {
            roughest[i] = factor * step[i] / diagonal[i];
          });
          bound = margin * (norm = roughest.norm());
        }
        if (!std::isnormal(bound))
          throw NumericalFailure("the Jacobian has a zero on its diagonal, or is not finite");
      }

      void smooth_from_zero(const Vector &b, const unsigned n_sweeps, Vector &x,
                            Vector &residual) const override
      {
        each([&, factor = 4 / (3 * bound)](const std::size_t i) {
          x[i] = step[i] = factor * b[i] / diagonal[i];
        });
        iterate(b, 1, n_sweeps * degree, x, residual);
        matrix->apply(x, residual);
        residual.assign(1, b, -1, residual);
      }

      void smooth_back(const Vector &b, const unsigned n_sweeps, Vector &x,
                       Vector &work) const override
      {
        iterate(b, 0, n_sweeps * degree, x, work);
      }

    private:
      void iterate(const Vector &b, const unsigned first, const unsigned end, Vector &x,
                   Vector &product) const
      {
        for (unsigned k = first; k < end; ++k)
        {
          matrix->apply(x, product);
          const double of_step = (2. * k - 1) / (2 * k + 3);
          const double of_residual = (8. * k + 4) / ((2 * k + 3) * bound);
          each([&, of_step, of_residual, k](const std::size_t i) {
            x[i] += step[i] =
              (k > 0 ? of_step * step[i] : 0) + of_residual * (b[i] - product[i]) / diagonal[i];
          });
        }
      }

      template <typename Work>
      void each(const Work &work) const
      {
        for_pieces(diagonal.size(), [&](const std::size_t begin, const std::size_t end) {
          const Work own = work;
#pragma omp simd
          for (std::size_t i = begin; i < end; ++i)
            own(i);
        });
      }

      const Vector &diagonal;
      unsigned degree;
      const LinearOperator *matrix = nullptr;
      double bound = 0;
      Vector roughest;
      mutable Vector step;
    };
  } // namespace

  std::unique_ptr<Smoother> make_chebyshev(const Vector &diagonal, const unsigned degree)
  {
    return std::make_unique<Chebyshev>(diagonal, degree);
  }
} // namespace Raspen::internal
