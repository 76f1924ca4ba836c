#include <raspen/schwarz/internal/inspection.h>

namespace Raspen::internal
{
  void show(Inspector &inspector, const SubdomainSet &subdomains, const SchwarzSettings &settings,
            const std::vector<LocalState> &states, const SparseMatrix *const coarse_matrix)
  {
    if (!inspector.wants(Diagnostic::subdomains) && !inspector.wants(Diagnostic::matrices))
      return;
    const std::vector<Vector> weights = subdomains.weights(settings.partition_of_unity());
    if (inspector.wants(Diagnostic::subdomains))
    {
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
    std::vector<Inspector::LocalMatrix> matrices;
    for (std::size_t i = 0; i < subdomains.size(); ++i)
      if (states[i].jacobian != nullptr)
        matrices.push_back({subdomains[i].number, states[i].jacobian, subdomains[i].indices.data(),
                            weights[i].data()});
    inspector.local_matrices(matrices);
  }
} // namespace Raspen::internal
