#pragma once

#include <raspen/algebra/linear_operator.h>

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <string>

/// Whether `work` throws an error of this type whose message holds `part`.
template <typename Exception>
testing::AssertionResult throws(const std::function<void()> &work, const std::string &part)
{
  try
  {
    work();
  }
  catch (const Exception &error)
  {
    if (std::string(error.what()).find(part) != std::string::npos)
      return testing::AssertionSuccess();
    return testing::AssertionFailure() << "'" << part << "' is not in: " << error.what();
  }
  return testing::AssertionFailure() << "nothing was thrown; expected was " << part;
}

/// The relative distance between a derivative's product with v and central differences of f.
inline double error_of_derivative(const std::function<Raspen::Vector(const Raspen::Vector &)> &f,
                                  const Raspen::Vector &product, const Raspen::Vector &u,
                                  const Raspen::Vector &v, const double step = 1e-6)
{
  Raspen::Vector shifted;
  shifted.assign(1, u, step, v);
  Raspen::Vector difference = f(shifted);
  shifted.assign(1, u, -step, v);
  difference.assign(0.5 / step, difference, -0.5 / step, f(shifted));
  difference.add(-1, product);
  return difference.norm() / product.norm();
}
