#pragma once

#include <raspen/algebra/internal/krylov.h>

#include <map>
#include <string>
#include <vector>

// The contents of the files that the diagnostic `spectrum` gives.

namespace Raspen::internal
{
  /// By outer step, those of its linear solves. None is empty.
  using SpectraByStep = std::map<unsigned long, std::vector<Spectrum>>;

  std::string spectrum_csv(const SpectraByStep &spectra);
  std::string ritz_values_csv(const SpectraByStep &spectra);

  /// Of each step's first linear solve.
  std::string spectrum_svg(const SpectraByStep &spectra, const std::string &method);
} // namespace Raspen::internal
