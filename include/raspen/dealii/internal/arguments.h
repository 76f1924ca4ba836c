// What a user hands to a DoFSystem. All functions throw InputError.
#pragma once

#include <raspen/dealii/weak_form.h>
#include <raspen/mesh/internal/dof_reader.h>
#include <raspen/solvers/internal/method.h>

#include <deal.II/base/parameter_handler.h>

#include <optional>

namespace Raspen::internal
{
  /// Of a mapping that is known to be a polynomial on each cell.
  template <int dim>
  std::optional<unsigned> polynomial_degree(const dealii::Mapping<dim> &mapping);

  /// Those of its triangulation.
  template <int dim>
  Communicator ranks_of(const dealii::DoFHandler<dim> &dof_handler);

  /// Checks that they all fit each other, and tabulates the element. All ranks call this.
  template <int dim>
  std::shared_ptr<const ReferenceElement> checked_element(const DofSource<dim> &source,
                                                          const WeakForm<dim> &form);

  /// A method's text, and the entries that it is read with.
  struct MethodInput
  {
    /// With the defaults for all entries.
    explicit MethodInput(const std::string &method);
    explicit MethodInput(const dealii::ParameterHandler &parameters);

    static void declare(dealii::ParameterHandler &parameters);

    Method read() const;

    /// All of it as one text.
    std::string key() const;

    std::string text;
    MethodContext context;
  };
} // namespace Raspen::internal
