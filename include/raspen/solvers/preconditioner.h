#pragma once

#include <raspen/algebra/sparse_matrix.h>
#include <raspen/base/parameters.h>
#include <raspen/solvers/internal/extension.h>
#include <raspen/solvers/nonlinear_system.h>
#include <raspen/solvers/solve_report.h>

#include <string>

namespace Raspen
{
  namespace internal
  {
    struct Progress;
  }

  /// An approximate inverse of the Jacobian, for Newton's linear solver. Parameter and Count
  /// members are options of `newton`. Each subdomain or level gets a copy, and on the whole system
  /// all ranks call its functions. doc/extending.md has an example.
  class Preconditioner : public LinearOperator, public Parameters
  {
  public:
    /// Sets itself up for F'(u), which stays valid until the next call. It may throw
    /// NumericalFailure, on all ranks or on none.
    virtual void update(const Vector &u, const LinearOperator &jacobian) = 0;

    /// Whether it is the inverse itself, so that no Krylov method is needed.
    virtual bool is_exact() const { return false; }

    /// The Jacobian of the last update, if it has a faster way to its products.
    virtual const LinearOperator *faster_jacobian() const { return nullptr; }

    /// If not, update() gets the Jacobian's products alone, where the system can give them so.
    virtual bool needs_matrix() const { return true; }

    /// Whether it has a dearer and stronger form. If the linear solver is slow, it is told to take
    /// that, and updated again.
    virtual bool can_strengthen() const { return false; }
    virtual void strengthen() {}

    /// The work since this was last called.
    virtual Work take_work() { return {}; }

    /// Says how far the solve has come, before each update.
    virtual void begin_step(const internal::Progress & /*progress*/) {}
  };

  namespace internal
  {
    bool register_preconditioner(const std::string &name, const Copier<Preconditioner> &copy);
  }
} // namespace Raspen

/// Makes a Preconditioner a value of newton's option `preconditioner`. It goes in the type's own
/// namespace.
#define RASPEN_REGISTER_PRECONDITIONER(Type, name)                                                 \
  static const bool raspen_registered_##Type = ::Raspen::internal::register_preconditioner(        \
    name, ::Raspen::internal::copy_as<::Raspen::Preconditioner, Type>)
