#include <raspen/schwarz/internal/inspection.h>

namespace Raspen::internal
{
  void show(Inspector &inspector, const SubdomainSet &subdomains, const SchwarzSettings &settings,
            const std::vector<LocalState> &states, const SparseMatrix *const coarse_matrix)
  {
    if (inspector.wants(Diagnostic::subdomains))
    {
      const std::vector<Vector> weights = subdomains.weights(settings.partition_of_unity());
      std::vector<BasisValue> values;
      std::vector<Inspector::LocalCounts> counts;
      for (std::size_t i = 0; i < subdomains.size(); ++i)
      {
        const Subdomain &subdomain = subdomains[i];
        counts.push_back({subdomain.number, states[i].iterations, states[i].factorizations});
        for (std::size_t k = 0; k < weights[i].size(); ++k)
          if (subdomain.zones[k] != Zone::interface)
            values.push_back({subdomain.indices[k], subdomain.number, weights[i][k]});
      }
      inspector.subdomains(values, counts);
    }
    if (!inspector.wants(Diagnostic::matrices))
      return;
    if (coarse_matrix != nullptr)
      inspector.coarse_matrix(*coarse_matrix);
    subdomains.for_each([&](const std::size_t i) {
      inspector.local_matrix(subdomains[i].number, *states[i].jacobian, subdomains[i].indices);
    });
  }
} // namespace Raspen::internal
