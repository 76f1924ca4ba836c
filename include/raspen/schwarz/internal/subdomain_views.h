#pragma once

#include <raspen/schwarz/internal/subdomain_set.h>
#include <raspen/solvers/coarse_space.h>

namespace Raspen::internal
{
  /// What a CoarseSpace sees of a SubdomainSet, at the iterate that was last imposed on it.
  class SubdomainViews : public Subdomains
  {
  public:
    SubdomainViews(NonlinearSystem &system, const SchwarzSettings &settings,
                   const SubdomainSet &subdomains)
      : system(system), schwarz(settings), subdomains(subdomains)
    {}

    std::vector<BasisValue> collect(
      const std::function<std::vector<BasisValue>(const SubdomainView &)> &work) const override;
    unsigned n_fields() const override { return system.n_fields(); }
    const Decomposition &decomposition() const override { return *system.decomposition(); }
    const SchwarzSettings &settings() const override { return schwarz; }

    bool has_iterate = false;

  private:
    NonlinearSystem &system;
    const SchwarzSettings &schwarz;
    const SubdomainSet &subdomains;
  };
} // namespace Raspen::internal
