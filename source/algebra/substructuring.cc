#include <raspen/algebra/internal/substructuring.h>
#include <raspen/algebra/internal/weighted_krylov.h>

namespace Raspen::internal
{
  namespace
  {
    /// The rows and columns of the skeleton.
    class OnSkeleton : public LinearOperator
    {
    public:
      OnSkeleton(const LinearOperator &matrix, const Vector &like)
        : extended(like.size(), like.communicator()), image(extended), matrix(matrix),
          positions(*matrix.skeleton())
      {}

      Vector restricted(const Vector &whole) const
      {
        Vector part(positions.size(), whole.communicator());
        for (std::size_t k = 0; k < positions.size(); ++k)
          part[k] = whole[positions[k]];
        return part;
      }

      void apply(const Vector &x, Vector &result) const override
      {
        for (std::size_t k = 0; k < positions.size(); ++k)
          extended[positions[k]] = x[k];
        matrix.apply(extended, image);
        result = restricted(image);
      }

      /// The last x with zeros around it, and its whole product.
      mutable Vector extended;
      mutable Vector image;

    private:
      const LinearOperator &matrix;
      const std::vector<unsigned> &positions;
    };
  } // namespace

  KrylovReport solve_on_skeleton(const LinearOperator &matrix, const Vector *sizes, const Vector &b,
                                 Vector &x, const KrylovSettings &settings)
  {
    const OnSkeleton short_matrix(matrix, b);
    Vector short_x = short_matrix.restricted(x);
    const Vector short_sizes = sizes != nullptr ? short_matrix.restricted(*sizes) : Vector();
    KrylovReport report =
      solve_weighted(short_matrix, nullptr, sizes != nullptr ? &short_sizes : nullptr,
                     short_matrix.restricted(b), short_x, settings);

    Vector unused;
    short_matrix.apply(short_x, unused);
    ++report.products;
    x.assign(1, short_matrix.extended, -1, short_matrix.image);
    x.add(1, b);
    return report;
  }
} // namespace Raspen::internal
