// Weak forms and boundary values, as a user writes them.
#pragma once

#include "libraries.h"

using namespace dealii;

constexpr double two_pi = 2 * numbers::PI;

inline const UpdateFlags usual_flags =
  update_values | update_gradients | update_quadrature_points | update_JxW_values;

/// The solution at a quadrature point.
template <int dim>
struct State
{
  State(const FEValuesBase<dim> &fe, const Vector<double> &u, const unsigned q)
  {
    for (const unsigned i : fe.dof_indices())
    {
      const unsigned c = fe.get_fe().system_to_component_index(i).first;
      value[c] += u[i] * fe.shape_value(i, q);
      gradient[c] += u[i] * fe.shape_grad(i, q);
    }
  }

  std::array<double, 3> value{};
  std::array<Tensor<1, dim>, 3> gradient;
};

template <int dim>
double source(const Point<dim> &p, const unsigned component = 0)
{
  return 10 + 20 * std::cos(two_pi * p[0] + component) * std::sin(two_pi * p[dim - 1] + 1);
}

template <int dim>
using Coefficient = std::function<double(const typename Triangulation<dim>::cell_iterator &)>;

/// -div(k (1 + u^2) grad u) + k u (1 + v^2) = k source for each component u. The next component is
/// v, or u itself if there is no other.
template <int dim>
Raspen::WeakForm<dim> diffusion(const Quadrature<dim> &quadrature, const Coefficient<dim> &k = {})
{
  Raspen::WeakForm<dim> form(quadrature, usual_flags);
  form.cell = [k](const FEValues<dim> &fe, const Vector<double> &dof_values,
                  Vector<double> &residual, FullMatrix<double> *jacobian) {
    const FiniteElement<dim> &element = fe.get_fe();
    const double factor = k ? k(fe.get_cell()) : 1;
    for (const unsigned q : fe.quadrature_point_indices())
    {
      const State<dim> at(fe, dof_values, q);
      const double dx = factor * fe.JxW(q);
      for (const unsigned i : fe.dof_indices())
      {
        const unsigned c = element.system_to_component_index(i).first;
        const unsigned next = (c + 1) % element.n_components();
        const double u = at.value[c];
        const double v = at.value[next];
        const double test = fe.shape_value(i, q);
        const double slope = at.gradient[c] * fe.shape_grad(i, q);
        residual[i] +=
          ((1 + u * u) * slope + (u * (1 + v * v) - source(fe.quadrature_point(q), c)) * test) * dx;
        for (unsigned j = 0; jacobian != nullptr && j < residual.size(); ++j)
        {
          const unsigned column = element.system_to_component_index(j).first;
          if (column == c)
            (*jacobian)(i, j) += ((1 + u * u) * (fe.shape_grad(j, q) * fe.shape_grad(i, q)) +
                                  (2 * u * slope + (1 + v * v) * test) * fe.shape_value(j, q)) *
                                 dx;
          if (column == next)
            (*jacobian)(i, j) += 2 * u * v * test * fe.shape_value(j, q) * dx;
        }
      }
    }
  };
  return form;
}

/// -Lap u + c u^3 = lambda exp(u) + f, which has an energy.
inline Raspen::WeakForm<2> semilinear(const double c, const double lambda, const double f)
{
  Raspen::WeakForm<2> form(QGauss<2>(2), usual_flags);
  form.has_energy = true;
  form.cell = [=](const FEValues<2> &fe, const Vector<double> &dof_values, Vector<double> &residual,
                  FullMatrix<double> *jacobian) {
    for (const unsigned q : fe.quadrature_point_indices())
    {
      const State<2> at(fe, dof_values, q);
      const double u = at.value[0];
      const double heat = lambda * std::exp(u);
      for (const unsigned i : fe.dof_indices())
      {
        const double test = fe.shape_value(i, q);
        residual[i] +=
          (at.gradient[0] * fe.shape_grad(i, q) + (c * u * u * u - heat - f) * test) * fe.JxW(q);
        for (unsigned j = 0; jacobian != nullptr && j < residual.size(); ++j)
          (*jacobian)(i, j) += (fe.shape_grad(j, q) * fe.shape_grad(i, q) +
                                (3 * c * u * u - heat) * fe.shape_value(j, q) * test) *
                               fe.JxW(q);
      }
    }
  };
  return form;
}

/// -nu Lap u + (u . grad) u + grad p = 0 and div u = 0.
inline Raspen::WeakForm<2> navier_stokes(const double nu)
{
  Raspen::WeakForm<2> form(QGauss<2>(3), usual_flags);
  form.cell = [nu](const FEValues<2> &fe, const Vector<double> &dof_values,
                   Vector<double> &residual, FullMatrix<double> *jacobian) {
    for (const unsigned q : fe.quadrature_point_indices())
    {
      const State<2> at(fe, dof_values, q);
      const Tensor<1, 2> u({at.value[0], at.value[1]});
      for (const unsigned i : fe.dof_indices())
      {
        const unsigned c = fe.get_fe().system_to_component_index(i).first;
        const double test = fe.shape_value(i, q) * fe.JxW(q);
        const Tensor<1, 2> slope = fe.shape_grad(i, q) * fe.JxW(q);
        residual[i] += c == 2 ? -(at.gradient[0][0] + at.gradient[1][1]) * test
                              : at.gradient[c] * (nu * slope + u * test) - at.value[2] * slope[c];
        for (unsigned j = 0; jacobian != nullptr && j < residual.size(); ++j)
        {
          const unsigned d = fe.get_fe().system_to_component_index(j).first;
          if (c < 2 && d < 2)
            (*jacobian)(i, j) += fe.shape_value(j, q) * at.gradient[c][d] * test +
                                 (c == d ? fe.shape_grad(j, q) * (nu * slope + u * test) : 0);
          else if (c < 2)
            (*jacobian)(i, j) -= fe.shape_value(j, q) * slope[c];
          else if (d < 2)
            (*jacobian)(i, j) -= fe.shape_grad(j, q)[d] * test;
        }
      }
    }
  };
  return form;
}

/// -div sym grad u = (0, -load).
inline Raspen::WeakForm<2> elasticity(const double load)
{
  Raspen::WeakForm<2> form(QGauss<2>(2), usual_flags);
  form.cell = [load](const FEValues<2> &fe, const Vector<double> &u, Vector<double> &residual,
                     FullMatrix<double> *jacobian) {
    const auto &shape = fe[FEValuesExtractors::Vector(0)];
    for (const unsigned q : fe.quadrature_point_indices())
      for (const unsigned i : fe.dof_indices())
      {
        residual[i] += load * shape.value(i, q)[1] * fe.JxW(q);
        for (const unsigned j : fe.dof_indices())
        {
          const double entry =
            shape.symmetric_gradient(i, q) * shape.symmetric_gradient(j, q) * fe.JxW(q);
          residual[i] += entry * u[j];
          if (jacobian != nullptr)
            (*jacobian)(i, j) += entry;
        }
      }
  };
  return form;
}

/// Lets the flux (1 + boundary id) u^3 out of each face.
inline void add_radiation(Raspen::WeakForm<2> &form)
{
  form.face_quadrature = QGauss<1>(3);
  form.face_flags = usual_flags;
  form.boundary = [](const FEFaceValues<2> &fe, const Vector<double> &dof_values,
                     Vector<double> &residual, FullMatrix<double> *jacobian) {
    const double emissivity = 1. + fe.get_cell()->face(fe.get_face_number())->boundary_id();
    for (const unsigned q : fe.quadrature_point_indices())
    {
      const double u = State<2>(fe, dof_values, q).value[0];
      for (const unsigned i : fe.dof_indices())
      {
        const double test = emissivity * fe.shape_value(i, q) * fe.JxW(q);
        residual[i] += u * u * u * test;
        for (unsigned j = 0; jacobian != nullptr && j < residual.size(); ++j)
          (*jacobian)(i, j) += 3 * u * u * fe.shape_value(j, q) * test;
      }
    }
  };
}

template <int dim>
using Constrain =
  std::function<void(const Mapping<dim> &, const DoFHandler<dim> &, AffineConstraints<double> &)>;

/// A value for each point and component.
template <int dim>
using Field = std::function<double(const Point<dim> &, unsigned)>;

template <int dim>
double wavy(const Point<dim> &p, const unsigned component)
{
  return 1 + std::sin(two_pi * p[0] + 1 + component) / 2 + p[dim - 1] * p[dim - 1] / 4;
}

template <int dim>
Constrain<dim> dirichlet_on(const std::vector<types::boundary_id> &ids,
                            const Field<dim> &values = wavy<dim>, const ComponentMask &mask = {})
{
  return [=](const Mapping<dim> &mapping, const DoFHandler<dim> &dofs,
             AffineConstraints<double> &constraints) {
    std::vector<std::function<double(const Point<dim> &)>> components;
    for (unsigned c = 0; c < dofs.get_fe().n_components(); ++c)
      components.emplace_back([&, c](const Point<dim> &p) { return values(p, c); });
    for (const types::boundary_id id : ids)
      VectorTools::interpolate_boundary_values(
        mapping, dofs, id, FunctionFromFunctionObjects<dim>(components), constraints, mask);
  };
}

inline double zero(const Point<2> & /*point*/, unsigned /*component*/)
{
  return 0;
}
