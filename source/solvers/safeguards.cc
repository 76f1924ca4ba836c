#include <raspen/solvers/internal/safeguards.h>

#include <algorithm>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
    /// Each costs a sweep.
    constexpr unsigned most_setbacks_in_a_step = 3;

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
        case Safeguard::stronger_preconditioner:
          return "with a stronger preconditioner from here on";
        case Safeguard::no_coarse_level:
          return "without the coarse level";
        case Safeguard::part_left_out:
          return "a part was left out";

        case Safeguard::dirichlet_transmission:
          return "with Dirichlet transmission from here on";
        case Safeguard::galerkin_correction:
          return "with the coarse correction galerkin from here on";
        case Safeguard::shifted_jacobian:
          return "the next step is one in pseudo-time";
        case Safeguard::easier_problems:
          return "with inner solves through easier problems";
        case Safeguard::unsolved_subdomain:
          return "with an unsolved subdomain";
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
    if (!are_on)
      return false;
    append_remark(log, words_for(safeguard) + (", as " + cause));
    applied.insert(safeguard);
    return true;
  }

  std::string Safeguards::take_log()
  {
    return std::exchange(log, "");
  }

  bool Safeguards::survive_setback(const Safeguard safeguard, const std::string &cause)
  {
    if (recent_setbacks == most_setbacks_in_a_step || (!is_retrying() && !permit(safeguard, cause)))
      return false;

    ++recent_setbacks;
    return true;
  }

  bool Safeguards::can_shorten() const
  {
    return are_on && recent_setbacks < most_setbacks_in_a_step;
  }
} // namespace Raspen::internal
