#include <raspen/mesh/internal/hanging_nodes.h>

#include <utility>

namespace Raspen::internal
{
  HangingNodes::HangingNodes(const ReferenceElement &element)
    : rows(element.n_vertices(), std::vector<Row>(element.n_nodes()))
  {
    for (unsigned child = 0; child < rows.size(); ++child)
      for (unsigned node = 0; node < element.n_nodes(); ++node)
      {
        Row &row = rows[child][node];
        Coordinates in_parent{};
        for (unsigned d = 0; d < element.dim; ++d)
        {
          const double side = child >> d & 1U;
          in_parent[d] = (element.nodes[node][d] + side) / 2;
          row.lies_on |= std::abs(element.nodes[node][d] - side) < 1e-12 ? face_bit(d) : 0;
        }
        for (unsigned d = 0; d < 3; ++d)
          if ((row.lies_on & face_bit((d + 1) % 3)) != 0 &&
              (row.lies_on & face_bit((d + 2) % 3)) != 0 && element.dim == 3)
            row.lies_on |= edge_bit(d);
        if (row.lies_on == 0)
          continue;
        const ShapeTable shapes = element.tabulate({in_parent});
        for (unsigned other = 0; other < element.n_nodes(); ++other)
          if (std::abs(shapes.value(0, other)) > 1e-13)
            row.terms.push_back({other, shapes.value(0, other)});
      }
  }

  void HangingNodes::interpolate(const unsigned code, double *values,
                                 const std::size_t stride) const
  {
    thread_local std::vector<double> listed;
    listed.resize(rows[0].size());
    for (unsigned node = 0; node < listed.size(); ++node)
      listed[node] = values[node * stride];
    for (unsigned node = 0; node < listed.size(); ++node)
      if (replaces(code, node) != 0)
      {
        values[node * stride] = 0;
        for (const auto &[other, weight] : rows[code % 8][node].terms)
          values[node * stride] += weight * listed[other];
      }
  }

  void HangingNodes::distribute(const unsigned code, double *values, const std::size_t stride) const
  {
    thread_local std::vector<double> taken;
    taken.resize(rows[0].size());
    for (unsigned node = 0; node < taken.size(); ++node)
      taken[node] = replaces(code, node) != 0 ? std::exchange(values[node * stride], 0) : 0;
    for (unsigned node = 0; node < taken.size(); ++node)
      if (taken[node] != 0)
        for (const auto &[other, weight] : rows[code % 8][node].terms)
          values[other * stride] += weight * taken[node];
  }
} // namespace Raspen::internal
