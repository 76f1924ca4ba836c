#pragma once

#include <raspen/base/internal/types.h>
#include <raspen/base/range.h>

#include <string>

namespace Raspen
{
  /// The base of a struct whose Parameter and Coefficient members are entries of the section Model.
  class Parameters : public internal::Section
  {
    friend class Coefficient;
    friend class VectorCoefficient;
    unsigned n_coefficients = 0;
  };

  /// A number from the parameter file. It converts to double; `parameter()` says so explicitly.
  class Parameter : public internal::Entry<double>
  {
  public:
    Parameter(Parameters &owner, const std::string &name, const double default_value,
              const std::string &description, const Range &range = {})
      : Entry(owner, name, internal::exact_text(default_value), internal::Types::real(range),
              description)
    {}

    operator double() const { return (*this)(); }
  };

  /// A whole number of at least 1 from the parameter file.
  class Count : public internal::Entry<unsigned>
  {
  public:
    Count(Parameters &owner, const std::string &name, const unsigned default_value,
          const std::string &description)
      : Entry(owner, name, std::to_string(default_value), internal::Types::integer(1), description)
    {}

    operator unsigned() const { return (*this)(); }
  };

  /// A formula for each component of a vector; one serves all. In a model, `at(vector, d)` is a
  /// component.
  class VectorCoefficient : public internal::Entry<std::vector<internal::Expression>>
  {
  public:
    VectorCoefficient(Parameters &owner, const unsigned size, const std::string &name,
                      const std::string &default_formulas, const std::string &description)
      : Entry(owner, name, default_formulas, internal::Types::components(internal::Knows::position),
              description),
        size(size), number(std::exchange(owner.n_coefficients, owner.n_coefficients + size))
    {}

    unsigned size;
    /// The place of its first component among the owner's coefficients.
    unsigned number;
  };

  /// A formula of position and time from the parameter file. In a model, `at[coefficient]` is its
  /// value. The range is checked where the formula is a plain number.

  class Coefficient : public internal::Entry<internal::Expression>
  {
  public:
    Coefficient(Parameters &owner, const std::string &name, const std::string &default_formula,
                const std::string &description, const std::optional<Range> &range = {})
      : Entry(owner, name, default_formula,
              range ? internal::Types::formula(*range)
                    : internal::Types::formula(internal::Knows::position),
              description),
        number(owner.n_coefficients++), range(range)
    {}

    /// Its value at a point at time 0, for setting up a discretisation of your own.
    double value(const double x, const double y = 0, const double z = 0) const
    {
      return internal::Program({(*this)()}).at({x, y, z}, 0)[0];
    }

    /// Its place among the owner's coefficients.
    unsigned number;
    std::optional<Range> range;
  };
} // namespace Raspen
