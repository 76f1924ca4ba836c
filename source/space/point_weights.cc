#include <raspen/space/internal/point_weights.h>

#include <cmath>

namespace Raspen::internal
{
  Questions::Questions(const Space &space, const std::vector<Coordinates> &points,
                       const unsigned stride, const bool tells_sides)
    : space(space), points(points), stride(stride),
      cells(tells_sides ? space.mesh.cells.n_owned_nodes() : 0)
  {
    const CellPool &pool = space.mesh.cells;
    for (unsigned cell = tells_sides ? pool.n_owned_cells() : 0; cell-- > 0;)
      for (unsigned i = 0; i < pool.element->n_nodes(); ++i)
        if (const unsigned node = pool.nodes_of(cell)[i]; node < cells.size())
          cells[node] = cell;
  }

  Question Questions::operator[](const unsigned row) const
  {
    const auto [node, field] = space.is_plain && stride == space.n_fields()
                                 ? Space::Unknown{row, 0}
                                 : space.unknown(std::size_t(row) * stride);
    const CellPool &pool = space.mesh.cells;
    Question question{row, field, points[node], points[node]};
    for (unsigned v = 0; !cells.empty() && v < pool.element->n_vertices(); ++v)
      for (unsigned d = 0; d < 3; ++d)
        question.inside[d] += 1e-4 * (points[pool.nodes_of(cells[node])[v]][d] - points[node][d]);
    return question;
  }

  double Answerer::locate(const Question &question)
  {
    // The fields of a node follow each other.
    if (last && last->inside == question.inside && last->point == question.point)
      return location.distance;
    last = question;
    location = locator.find(question.inside, location.cell);
    if (std::isfinite(location.distance) && question.inside != question.point)
      if (const Location exact =
            locator.locate_in(location.cell, question.point, location.reference);
          std::isfinite(exact.distance))
        location.reference = exact.reference;
    return location.distance;
  }

  const std::vector<Answerer::NodeWeight> &Answerer::weights(const unsigned field)
  {
    const ReferenceElement &element = *locator.table.element;
    const Basis &basis = element.basis(field);
    found.clear();
    const auto take = [&](const unsigned shape, const double value) {
      if (std::abs(value) > 1e-9)
        found.push_back({locator.table.nodes_of(location.cell)[basis.nodes[shape]],
                         std::abs(value - 1) < 1e-9 ? 1 : value});
    };

    // Between nested meshes, the same few points then come again and again.
    constexpr double resolution = 0x1p-40;
    Coordinates reference = location.reference;
    for (double &x : reference)
      x = std::nearbyint(x / resolution) * resolution;

    if (basis.kind == Basis::Kind::continuous && basis.degree == 1)
    {
      std::array<double, 8> values = {1};
      for (unsigned d = 0; d < element.dim; ++d)
        if (element.cell_type == CellType::simplex)
          values[0] -= values[d + 1] = reference[d];
        else
          for (unsigned v = 0; v < 1U << d; ++v)
            values[v] -= values[v + (1U << d)] = values[v] * reference[d];
      for (unsigned i = 0; i < basis.nodes.size(); ++i)
        take(i, values[i]);
      return found;
    }

    constexpr std::size_t most_known = 4096;
    auto rule = known.find(reference);
    if (rule == known.end())
    {
      if (known.size() == most_known)
        known.clear();
      rule = known.emplace(reference, element.tabulate({reference})).first;
    }
    for (unsigned i = 0; i < basis.nodes.size(); ++i)
      take(i, element.shapes(rule->second, field).value(0, i));
    return found;
  }
} // namespace Raspen::internal
