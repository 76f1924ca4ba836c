#include <raspen/base/internal/types.h>

#include <cmath>

namespace Raspen::internal::Types
{
  namespace
  {
    std::string words_for(const Knows knows)
    {
      return knows >= Knows::boundary_state ? "a formula of position, normal and fields"
             : knows == Knows::state        ? "a formula of position and fields"
                                            : "a formula of position";
    }

    double value_of(const std::string &given, const Scope &scope, const std::string &allowed)
    {
      try
      {
        return parse_formula(given, scope, Knows::nothing)->number;
      }
      catch (const InputError &error)
      {
        throw InputError(error.what() + ("\nExpected is " + allowed + "."));
      }
    }

    [[noreturn]] void out_of_range(const std::string &given, const double value,
                                   const std::string &allowed)
    {
      const bool is_literal = identifiers_in(given).empty() && given.find('/') == std::string::npos;
      throw InputError(quote(given) + (is_literal ? "" : " = " + short_text(value)) +
                       " is out of range; it must be " + allowed);
    }
  } // namespace

  std::string in_words(const Range &range)
  {
    std::vector<std::string> bounds;
    if (std::isfinite(range.lower))
      bounds.push_back((range.includes_lower ? ">= " : "> ") + short_text(range.lower));
    if (std::isfinite(range.upper))
      bounds.push_back((range.includes_upper ? "<= " : "< ") + short_text(range.upper));
    return bounds.empty() ? "a finite number" : "a number " + join(bounds, " and ");
  }

  Type<std::string> text(const std::string &allowed)
  {
    return {allowed, [](const std::string &given, const Scope &) { return given; }};
  }

  Type<double> real(const Range &range)
  {
    const std::string allowed = in_words(range);
    return {allowed, [=](const std::string &given, const Scope &scope) {
              const double value = value_of(given, scope, allowed);
              if (!range.contains(value))
                out_of_range(given, value, allowed);
              return value;
            }};
  }

  Type<unsigned> integer(const unsigned minimum, const unsigned maximum)
  {
    const std::string allowed =
      "an integer from " + std::to_string(minimum) + " to " + std::to_string(maximum);
    return {allowed, [=](const std::string &given, const Scope &scope) {
              const double value = value_of(given, scope, allowed);
              const double rounded = std::round(value);
              const bool is_whole = std::abs(value - rounded) <= 1e-12 * std::abs(value);
              if (!is_whole || rounded < minimum || rounded > maximum)
                out_of_range(given, value, allowed);
              return static_cast<unsigned>(rounded);
            }};
  }

  Type<bool> boolean()
  {
    const Type<bool> plain = choice<bool>({{"false", false}, {"true", true}});
    return {plain.allowed, [plain](const std::string &given, const Scope &scope) {
              return same_name(given, "yes") ||
                     (!same_name(given, "no") && plain.parse(given, scope));
            }};
  }

  Type<Expression> formula(const Knows knows)
  {
    return {words_for(knows), [knows](const std::string &given, const Scope &scope) {
              return parse_formula(given, scope, knows);
            }};
  }

  Type<TensorFormula> tensor(const Knows knows)
  {
    return {words_for(knows) + ": a scalar, a vector or a tensor",
            [knows](const std::string &given, const Scope &scope) {
              return parse_tensor(given, scope, knows);
            }};
  }

  Type<std::vector<Expression>> components(const Knows knows)
  {
    return {list(formula(knows), ';').allowed,
            [knows](const std::string &given, const Scope &scope) {
              std::vector<Expression> all;
              for (const TensorFormula &item : list(tensor(knows), ';').parse(given, scope))
                if (item.rank() == 2)
                  throw InputError("scalars or vectors are expected, and this has " + item.kind());
                else
                  all.insert(all.end(), item.components.begin(), item.components.end());
              return all;
            }};
  }

  Type<Expression> formula(const Range &range, const Knows knows)
  {
    const std::string allowed = in_words(range);
    return {
      allowed + ", or " + words_for(knows), [=](const std::string &given, const Scope &scope) {
        Expression formula = parse_formula(given, scope, knows);
        const std::function<void(const Expression &)> check = [&](const Expression &part) {
          if (is_number(part) && !range.contains(part->number))
            out_of_range(given, part->number, allowed);
          for (std::size_t branch = 1; part->operation == Operation::select && branch < 3; ++branch)
            check(part->operands[branch]);
        };
        check(formula);
        return formula;
      }};
  }
} // namespace Raspen::internal::Types
