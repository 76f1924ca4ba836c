// The integral of a formula of one variable, over all values that a field may take.

#include <raspen/base/internal/antiderivative.h>
#include <raspen/base/internal/spline.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>
#include <unordered_set>

namespace Raspen::internal
{
  namespace
  {
    using Values = std::vector<double>;

    class Function
    {
    public:
      Function(const Expression &expression, const unsigned over)
        : program({expression}), over(over)
      {}

      Values operator()(const Values &points) const
      {
        const std::vector<const double *> variables(over + 1, points.data());
        Values values(points.size());
        double *const out = values.data();
        program.run(variables.data(), &out, points.size());
        return values;
      }

      double operator()(const double point) const { return (*this)(Values{point})[0]; }

    private:
      Program program;
      unsigned over;
    };

    /// Adds the points at which a function passes one of these rising levels.
    void add_crossings(const Function &function, const Values &levels, std::set<double> &breaks)
    {
      const Values points(breaks.begin(), breaks.end());
      const Values values = function(points);
      Values found;
      for (std::size_t k = 0; k + 1 < points.size(); ++k)
      {
        const auto [least, most] = std::minmax(values[k], values[k + 1]);
        for (auto level = std::upper_bound(levels.begin(), levels.end(), least);
             level != levels.end() && *level < most; ++level)
        {
          double left = points[k];
          double right = points[k + 1];
          for (int step = 0; step < std::numeric_limits<double>::digits + 10; ++step)
          {
            const double middle = (left + right) / 2;
            ((function(middle) < *level) == (values[k] < *level) ? left : right) = middle;
          }
          found.push_back(right);
        }
      }

      // Any more come from an oscillation or from round-off, and would breed further ones.
      constexpr std::size_t most_for_a_level = 16;
      if (found.size() <= most_for_a_level * levels.size())
        breaks.insert(found.begin(), found.end());
    }

    /// Sampling would miss a narrow peak. But a formula has one, or a kink or a jump, only where a
    /// part of it has a zero or an extreme, or meets a table's point.
    void add_breaks(const Expression &e, const unsigned over, std::unordered_set<Expression> &seen,
                    std::set<double> &breaks)
    {
      if (e->operands.empty() || !seen.insert(e).second)
        return;
      for (const Expression &operand : e->operands)
        add_breaks(operand, over, seen, breaks);

      const bool compares = e->operation == Operation::less ||
                            e->operation == Operation::less_or_equal ||
                            e->operation == Operation::equal;
      if (e->operation == Operation::spline)
        return add_crossings({e->operands[0], over}, e->spline->breaks(), breaks);

      // Between its extremes it has one zero at most.
      const Expression part = compares ? e->operands[0] - e->operands[1] : e;
      add_crossings({derivative(part, over), over}, {0.}, breaks);
      add_crossings({part, over}, {0.}, breaks);
    }

    constexpr unsigned n_nodes = 8;

    /// A polynomial in the distance from its left end.
    struct Piece
    {
      double left;
      double right;
      std::array<double, n_nodes> terms{};

      double at(const double x) const
      {
        double sum = 0;
        for (unsigned k = n_nodes; k-- > 0;)
          sum = terms[k] + (x - left) * sum;
        return sum;
      }

      /// 0 if that is not finite.
      double integral() const
      {
        double sum = 0;
        for (unsigned k = n_nodes; k-- > 0;)
          sum = (terms[k] / (k + 1) + sum) * (right - left);
        return std::isfinite(sum) ? sum : 0;
      }
    };

    /// At Chebyshev's points.
    Piece interpolant(const Function &function, const double left, const double right)
    {
      Values points;
      for (unsigned k = 0; k < n_nodes; ++k)
        points.push_back(left + (right - left) * (1 - std::cos(M_PI * (k + 0.5) / n_nodes)) / 2);
      Values differences = function(points);
      for (unsigned order = 1; order < n_nodes; ++order)
        for (unsigned k = n_nodes - 1; k >= order; --k)
          differences[k] = (differences[k] - differences[k - 1]) / (points[k] - points[k - order]);

      Piece piece{left, right};
      for (unsigned k = n_nodes; k-- > 0;)
        for (unsigned power = n_nodes; power-- > 0;)
          piece.terms[power] = (power > 0 ? piece.terms[power - 1] : differences[k]) -
                               (points[k] - left) * piece.terms[power];
      return piece;
    }

    /// Appends pieces between two breaks, halved until they fit. False if that takes too many.
    bool resolve(const Function &function, const double left, const double right,
                 const double size_around, const std::size_t most, std::vector<Piece> &pieces)
    {
      const double width = right - left;
      const double last_digit = std::numeric_limits<double>::epsilon() * std::max(-left, right);
      if (width < 1000 * last_digit + 1e-30)
      {
        pieces.push_back({left, right, {function(left + width / 2)}});
        return true;
      }

      const Piece piece = interpolant(function, left, right);
      const double margin = std::max(1e-9 * width, 8 * last_digit);
      const Values points = {left + margin, left + 0.15 * width, left + 0.5 * width,
                             left + 0.85 * width, right - margin};
      const Values values = function(points);
      double size = 0;
      double error = 0;
      bool is_defined = false;
      for (std::size_t k = 0; k < points.size(); ++k)
      {
        const double gap = std::abs(piece.at(points[k]) - values[k]);
        error = std::max(error, std::isnan(gap) ? HUGE_VAL : gap);
        size = std::max(size, std::isfinite(values[k]) ? std::abs(values[k]) : 0);
        is_defined = is_defined || std::isfinite(values[k]);
      }

      // The argument's round-off shows in a steep function.
      if (!is_defined || error <= size * (1e-10 + 30 * last_digit / width) + 1e-14 * size_around)
      {
        pieces.push_back(piece);
        return true;
      }
      const double middle = left + width / 2;
      const double around = std::max(size, size_around);
      return pieces.size() < most && resolve(function, left, middle, around, most, pieces) &&
             resolve(function, middle, right, around, most, pieces);
    }

    std::vector<Piece> pieces_of(const Function &function, const Values &breaks)
    {
      // The tails of a peak may be all round-off. They are then held against the values at the
      // breaks that the formula itself has, which are no powers of two.
      const Values values = function(breaks);
      double typical = 0;
      for (std::size_t k = 0; k < breaks.size(); ++k)
        if (int exponent = 0;
            std::abs(std::frexp(breaks[k], &exponent)) > 0.5 && std::isfinite(values[k]))
          typical = std::max(typical, std::abs(values[k]));

      constexpr std::size_t most_between_breaks = 500;
      std::vector<Piece> pieces;
      for (std::size_t k = 0; k + 1 < breaks.size(); ++k)
      {
        const std::size_t n = pieces.size();
        const auto resolves = [&](const double size_around) {
          pieces.resize(n);
          return resolve(function, breaks[k], breaks[k + 1], size_around, n + most_between_breaks,
                         pieces);
        };
        if (resolves(0) || resolves(100 * typical))
          continue;
        pieces.resize(n);
        pieces.push_back({breaks[k], breaks[k + 1], {NAN}});
      }
      return pieces;
    }
  } // namespace

  std::shared_ptr<const Spline> integral_of(const Expression &function, const unsigned over)
  {
    std::set<double> breaks = {0};
    for (int exponent = -30; exponent <= 60; ++exponent)
      breaks.insert({std::ldexp(1., exponent), -std::ldexp(1., exponent)});
    std::unordered_set<Expression> seen;
    add_breaks(function, over, seen, breaks);

    const Function integrand(function, over);
    std::vector<Piece> pieces = pieces_of(integrand, {breaks.begin(), breaks.end()});
    const double first = pieces.front().left;
    const double last = pieces.back().right;
    pieces.insert(pieces.begin(), Piece{first, first, {integrand(first)}});
    pieces.push_back({last, last, {integrand(last)}});

    // Summed outwards, so that no far value costs the near ones their digits.
    const double origin = std::isfinite(integrand(0.)) ? 0 : 1;
    const std::size_t start =
      std::find_if(pieces.begin(), pieces.end(),
                   [&](const Piece &piece) { return piece.left >= origin; }) -
      pieces.begin();
    Values at_left(pieces.size(), 0.);
    for (std::size_t k = start + 1; k < pieces.size(); ++k)
      at_left[k] = at_left[k - 1] + pieces[k - 1].integral();
    for (std::size_t k = start; k-- > 0;)
      at_left[k] = at_left[k + 1] - pieces[k].integral();

    Values knots;
    Values terms;
    for (std::size_t k = 0; k < pieces.size(); ++k)
    {
      if (k > 0)
        knots.push_back(pieces[k].left);
      terms.push_back(at_left[k]);
      for (unsigned power = 0; power < n_nodes; ++power)
        terms.push_back(pieces[k].terms[power] / (power + 1));
    }
    return std::make_shared<const Spline>(std::move(knots), std::move(terms), n_nodes + 1);
  }
} // namespace Raspen::internal
