#include <raspen/solvers/coarse_space.h>
#include <raspen/solvers/internal/decomposition.h>

// The coarse spaces that do not depend on the equations.

namespace Raspen::internal
{
  namespace
  {
    struct Nicolaides : CoarseSpace
    {
      CoarseBasis basis(const Subdomains &subdomains) const override
      {
        const GlobalIndex n_fields = subdomains.n_fields();
        const auto weights = [&](const SubdomainView &subdomain) {
          std::vector<BasisValue> values;
          for (const SubdomainView::Unknown &unknown : subdomain.unknowns)
            if (unknown.weight * unknown.unit != 0)
              values.push_back(
                {unknown.index, subdomain.number * n_fields + unknown.field, unknown.weight});
          return values;
        };
        return {subdomains.collect(weights), true};
      }
    };

    template <CoarseSpaceKind kind>
    struct OfDecomposition : CoarseSpace
    {
      CoarseBasis basis(const Subdomains &subdomains) const override
      {
        return subdomains.decomposition().coarse_basis(subdomains.settings(), kind);
      }
    };
    using Hats = OfDecomposition<CoarseSpaceKind::mesh>;
    using ReducedGdsw = OfDecomposition<CoarseSpaceKind::rgdsw>;

    RASPEN_REGISTER_COARSE_SPACE(Nicolaides, name_of(CoarseSpaceKind::nicolaides));
    RASPEN_REGISTER_COARSE_SPACE(Hats, name_of(CoarseSpaceKind::mesh));
    RASPEN_REGISTER_COARSE_SPACE(ReducedGdsw, name_of(CoarseSpaceKind::rgdsw));
  } // namespace
} // namespace Raspen::internal
