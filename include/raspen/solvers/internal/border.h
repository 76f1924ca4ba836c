#pragma once

#include <raspen/algebra/vector.h>

namespace Raspen::internal
{
  /// Along a path of solutions a constant is one more unknown, and a plane one more equation.
  /// Newton's step then solves, by block elimination,
  ///
  ///     [ F_u       F_lambda      ] [ du      ]     [ F      ]
  ///     [ normal^T  normal_lambda ] [ dlambda ] = - [ excess ].
  struct Border
  {
    Vector f_lambda;
    Vector normal;
    double normal_lambda = 0;
    double excess = 0;

    /// The step sets these: F_u^-1 F_lambda, from the last one if there is any, and dlambda.
    Vector response;
    double change = 0;

    /// Whether subdomains take a single Newton step. One that is large has a fold of its own near
    /// the whole system's, and beyond that no solution.
    bool is_linear_locally = false;
  };
} // namespace Raspen::internal
