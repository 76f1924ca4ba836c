#pragma once

#include <raspen/fem/internal/null_modes.h>

#include <algorithm>
#include <vector>

namespace Raspen::internal
{
  /// The null modes of a problem as vectors, and what it takes to solve despite them: an anchor for
  /// each, a load that balances the data, and the means that pick one solution. Lists of numbers
  /// run over `modes`. All ranks call its functions.
  class Floating
  {
  public:
    Floating() = default;

    /// For a system without anchors; see find_null_modes().
    Floating(GlobalSystem &system, const Pieces &pieces, Rotations rotations);

    struct Mode : NullMode
    {
      unsigned piece = 0;
      /// Its place among the modes of its piece.
      unsigned slot = 0;
      /// The integral of its square.
      double square = 0;
    };

    /// The products of each mode with a vector of equations, and the same in absolute values.
    std::vector<double> totals(const Vector &rows) const { return products(shapes, rows, false); }
    std::vector<double> gross_totals(const Vector &rows) const
    {
      return products(shapes, rows, true);
    }

    /// The load of even density that has these totals.
    Vector load(const std::vector<double> &totals) const;

    bool has_rotations() const
    {
      return std::any_of(modes.begin(), modes.end(),
                         [](const Mode &mode) { return mode.kind == NullMode::Kind::rotation; });
    }

    /// Gives u the means of `start` along all shifts and rotations.
    void keep_means(const Vector &start, Vector &u) const;

    /// Sets u to zero wherever a mode is not.
    void clear(Vector &u) const;

    std::vector<Mode> modes;

    /// Holding these unknowns leaves no mode free.
    std::vector<Anchor> anchors;

  private:
    std::vector<double> products(const std::vector<Vector> &vectors, const Vector &v,
                                 bool absolute) const;
    void add(const std::vector<Vector> &vectors, const std::vector<double> &factors,
             Vector &v) const;
    void orthogonalize(const GlobalSystem &system);
    void choose_anchors(const GlobalSystem &system, const Pieces &pieces);

    /// For each owned unknown, the first mode of its piece and their number.
    struct Span
    {
      unsigned first = 0;
      unsigned count = 0;
    };
    std::vector<Span> spans;

    /// By slot, the modes of all pieces, and their products with the mass matrix.
    std::vector<Vector> shapes;
    std::vector<Vector> masses;
  };
} // namespace Raspen::internal
