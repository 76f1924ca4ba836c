#include <raspen/base/internal/threads.h>
#include <raspen/schwarz/internal/subdomain_views.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    /// For each free unknown, how many layers of cells lie between it and the artificial boundary,
    /// up to `most`.
    Vector depths(const Subdomain &subdomain, const unsigned most)
    {
      const SparsityPattern &pattern = subdomain.pattern();
      Vector depth(subdomain.n_free);
      for (std::size_t k = 0; k < subdomain.zones.size(); ++k)
        depth[k] = subdomain.zones[k] == Zone::interface ? 0 : most;
      for (unsigned layer = 1; layer < most; ++layer)
        for (unsigned row = 0; row < pattern.n_rows(); ++row)
          for (unsigned k = pattern.row_start[row];
               depth[row] > layer && k < pattern.row_start[row + 1]; ++k)
            if (pattern.columns[k] < depth.size() && depth[pattern.columns[k]] == layer - 1)
              depth[row] = layer;
      return depth;
    }
  } // namespace

  std::vector<BasisValue> SubdomainViews::collect(
    const std::function<std::vector<BasisValue>(const SubdomainView &)> &work) const
  {
    const std::vector<Vector> weights = subdomains.weights(schwarz.partition_of_unity());
    std::vector<Vector> ramps(subdomains.size());
    parallel_for(ramps.size(), [&](const std::size_t i) {
      ramps[i] = depths(subdomains[i], 2 * schwarz.overlap());
    });
    subdomains.normalize(ramps);

    const FieldLayout layout = system.field_layout();
    Vector own_roles = system.make_vector();
    for (std::size_t i = 0; i < own_roles.size(); ++i)
      own_roles[i] = 2 * layout.field_of(i) + (layout.is_slope(i) ? 0 : 1);
    const Vector &roles = subdomains.read(own_roles);

    std::vector<std::vector<BasisValue>> parts(subdomains.size());
    subdomains.for_each([&](const std::size_t i) {
      Subdomain &subdomain = subdomains[i];
      SubdomainView view{
        subdomain.number, {}, [&] {
          if (!has_iterate)
            throw Error(
              "a coarse space that calls neumann_matrix() must say that it depends_on_state()");
          return subdomain.neumann_matrix();
        }};
      const std::vector<Coordinates> points = subdomain.points();
      for (std::size_t k = 0; k < subdomain.n_free; ++k)
      {
        const auto role = static_cast<unsigned>(roles[subdomains.positions(i)[k]]);
        view.unknowns.push_back({subdomain.indices[k], role / 2, points[k],
                                 static_cast<double>(role % 2),
                                 k < weights[i].size() ? weights[i][k] : 0, ramps[i][k]});
      }
      parts[i] = work(view);
    });

    std::vector<BasisValue> values;
    for (const std::vector<BasisValue> &part : parts)
      values.insert(values.end(), part.begin(), part.end());
    return values;
  }
} // namespace Raspen::internal
