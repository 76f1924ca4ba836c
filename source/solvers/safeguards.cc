#include <raspen/solvers/internal/safeguards.h>

#include <algorithm>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    /// Each costs a sweep.
    constexpr unsigned most_setbacks_in_a_step = 10;
    constexpr unsigned most_robin_raises = 4;

    const char *words_for(const Safeguard safeguard)
    {
      switch (safeguard)
      {
        case Safeguard::shorter_step:
          return "shortened";
        case Safeguard::second_try:
          return "tried again";
        case Safeguard::whole_step:
          return "taken whole";
        case Safeguard::inexact_step:
          return "inexact";
        case Safeguard::equilibration:
          return "with equilibrated rows from here on";
        case Safeguard::no_coarse_level:
          return "without the coarse level";
        case Safeguard::part_left_out:
          return "a part was left out";
        case Safeguard::largest_diffusivity:
          return "with Robin parameters for the largest diffusivity";
        case Safeguard::larger_robin_parameter:
          return "with larger Robin parameters";
      }
      return "";
    }
  } // namespace

  void append_remark(std::string &remarks, const std::string &text)
  {
    if (remarks.find(text) == std::string::npos)
      remarks += (remarks.empty() ? "" : "; ") + text;
  }

  bool Safeguards::permit(const Safeguard safeguard, const std::string &cause)
  {
    if (are_on)
      append_remark(log, words_for(safeguard) + (", as " + cause));
    return are_on;
  }

  bool Safeguards::permit_lasting(const Safeguard safeguard, const std::string &cause)
  {
    return lasting.insert(safeguard).second ? permit(safeguard, cause) : are_on;
  }

  std::string Safeguards::take_log()
  {
    return std::exchange(log, "");
  }

  void Safeguards::note_residual(const double residual)
  {
    // A first step often ends a little above the start, which is no sign of trouble.
    has_risen = has_risen || residual > 3 * initial_residual;
  }

  bool Safeguards::survive_setback(const Safeguard safeguard, const std::string &cause)
  {
    if (recent_setbacks == most_setbacks_in_a_step || (!is_retrying() && !permit(safeguard, cause)))
      return false;
    ++setbacks;
    ++recent_setbacks;
    return true;
  }

  double Safeguards::largest_growth() const
  {
    // Some growth is put up with after a few attempts, as no shorter step may avoid it.
    if (!are_on || recent_setbacks + 1 >= most_setbacks_in_a_step)
      return HUGE_VAL;
    return recent_setbacks < 3 ? 2 : 100;
  }

  bool Safeguards::omit_coarse_level(const double residual, const bool for_long)
  {
    if (is_retrying() && for_long)
      coarse_level_resumes_at = std::min(residual, initial_residual) / 10;
    if (is_retrying() || residual > coarse_level_resumes_at)
      return permit(Safeguard::no_coarse_level, "a step went too far");
    coarse_level_resumes_at = HUGE_VAL;
    return false;
  }

  bool Safeguards::distrust_diffusivity()
  {
    return (has_risen || setbacks > 0) &&
           permit_lasting(Safeguard::largest_diffusivity, "a step went too far");
  }

  double Safeguards::robin_factor()
  {
    // Too small a parameter diverges; too large a one only tends to Dirichlet transmission.
    if (setbacks < 2 ||
        !permit_lasting(Safeguard::larger_robin_parameter, "steps keep going too far"))
      return 1;
    return std::pow(10., std::min(setbacks, most_robin_raises) - 1);
  }

  bool Safeguards::can_raise_robin_factor() const
  {
    return setbacks < most_robin_raises;
  }
} // namespace Raspen::internal
