#pragma once

#include <raspen/base/internal/formula.h>

namespace Raspen::internal
{
  /// The integral of an expression over one variable, with the others as parameters. The expression
  /// must be a sum of products, whose factors have either that variable or the others; it may
  /// differ under conditions on the others. Throws InputError otherwise.
  Expression antiderivative(const Expression &expression, unsigned over);

  /// For a function of one variable alone, to about ten digits, as a piecewise polynomial. It
  /// starts at 0 or, if the function is not finite there, at 1. It is NaN where the function is not
  /// finite, or too rough to resolve.
  std::shared_ptr<const Spline> integral_of(const Expression &function, unsigned over);
} // namespace Raspen::internal
