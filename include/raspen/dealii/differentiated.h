#pragma once

#include <raspen/dealii/weak_form.h>

#include <deal.II/differentiation/ad/sacado_math.h>
#include <deal.II/differentiation/ad/sacado_product_types.h>

#ifndef DEAL_II_TRILINOS_WITH_SACADO
#error "Raspen::differentiated() needs a deal.II whose Trilinos has Sacado"
#endif

#include <vector>

namespace Raspen
{
  /// Makes a worker for cells or faces from its residual alone, by automatic differentiation:
  ///
  ///   form.cell = Raspen::differentiated([](const auto &fe, const auto &u, auto &residual) {
  ///     using Number = Raspen::NumberOf<decltype(u)>;
  ///   });
  ///
  /// `u` and `residual` are each a std::vector of double or of Sacado's DFad, for which
  /// FEValuesViews has its functions `..._from_local_dof_values`. Declare results as Number: with
  /// `auto`, Sacado's expressions would dangle.
  template <typename Residual>
  auto differentiated(const Residual &residual_of)
  {
    return [residual_of](const auto &fe, const dealii::Vector<double> &u,
                         dealii::Vector<double> &residual, dealii::FullMatrix<double> *jacobian) {
      const unsigned n = u.size();
      if (jacobian == nullptr)
      {
        std::vector<double> result(n, 0.);
        residual_of(fe, std::vector<double>(u.begin(), u.end()), result);
        std::copy(result.begin(), result.end(), residual.begin());
        return;
      }

      using Number = Sacado::Fad::DFad<double>;
      std::vector<Number> variables;
      variables.reserve(n);
      for (unsigned j = 0; j < n; ++j)
        variables.emplace_back(n, j, u[j]);
      std::vector<Number> result(n, Number(0.));
      residual_of(fe, std::as_const(variables), result);
      for (unsigned i = 0; i < n; ++i)
      {
        residual[i] = result[i].val();
        for (unsigned j = 0; j < n; ++j)
          (*jacobian)(i, j) = result[i].dx(static_cast<int>(j));
      }
    };
  }

  /// The number type of such a vector.
  template <typename Values>
  using NumberOf = typename std::decay_t<Values>::value_type;
} // namespace Raspen
