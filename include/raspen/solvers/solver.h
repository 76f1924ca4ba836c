#pragma once

#include <raspen/base/parameters.h>
#include <raspen/solvers/iterate.h>

namespace Raspen
{
  /// A nonlinear solver of your own. Its Parameter and Count members are its options, and it takes
  /// the entries of Solver too: raspen applies Damping and any Line search to its step. Each
  /// subdomain or level gets a copy. source/steps/step-3.cc shows how.
  class Solver : public Parameters
  {
  public:
    /// A solver may hide this with its own.
    static constexpr const char *description = "";

    virtual ~Solver() = default;

    /// Moves the iterate. It may throw NumericalFailure, on all ranks or on none.
    virtual void step(Iterate &x) = 0;

    /// Says that what it remembers of earlier steps no longer holds.
    virtual void restart() {}
  };

  namespace internal
  {
    /// `copy(null)` makes one with the defaults.
    bool register_solver(const std::string &name, const std::string &description,
                         const std::function<std::shared_ptr<Solver>(const Solver *)> &copy);

    template <typename Type>
    std::shared_ptr<Solver> copy_solver(const Solver *other)
    {
      return other != nullptr ? std::make_shared<Type>(static_cast<const Type &>(*other))
                              : std::make_shared<Type>();
    }
  } // namespace internal
} // namespace Raspen

/// Makes a Solver available by name in the method language. It goes in the type's own namespace.
#define RASPEN_REGISTER_SOLVER(Type, name)                                                         \
  static const bool raspen_registered_##Type = ::Raspen::internal::register_solver(                \
    name, Type::description, ::Raspen::internal::copy_solver<Type>)
