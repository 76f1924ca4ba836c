#include <raspen/space/internal/point_weights.h>

#include <cmath>

namespace Raspen::internal
{
  std::vector<Question> questions_of(const Space &space, const std::vector<Coordinates> &points,
                                     const unsigned stride)
  {
    const CellPool &cells = space.mesh.cells;
    const ReferenceElement &element = *cells.element;
    std::vector<unsigned> cell_of(cells.n_owned_nodes());
    for (unsigned cell = cells.n_owned_cells(); cell-- > 0;)
      for (unsigned i = 0; i < element.n_nodes(); ++i)
        if (const unsigned node = cells.nodes_of(cell)[i]; node < cell_of.size())
          cell_of[node] = cell;

    std::vector<Question> questions;
    questions.reserve(space.n_owned() / stride);
    for (unsigned i = 0; i < space.n_owned(); i += stride)
      if (!space.layout.is_slope(i))
      {
        const auto [node, field] = space.unknown(i);
        Question &question =
          questions.emplace_back(Question{i / stride, field, points[node], points[node]});
        for (unsigned v = 0; v < element.n_vertices(); ++v)
          for (unsigned d = 0; d < 3; ++d)
            question.inside[d] +=
              1e-4 * (points[cells.nodes_of(cell_of[node])[v]][d] - points[node][d]);
      }
    return questions;
  }

  double Answerer::locate(const Question &question)
  {
    // The fields of a node follow each other.
    if (last && last->inside == question.inside && last->point == question.point)
      return location.distance;
    last = question;
    location = locator.find(question.inside, location.cell);
    if (std::isfinite(location.distance))
      if (const Location exact = locator.locate(location.cell, question.point, location.reference);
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

    if (basis.kind == Basis::Kind::continuous && basis.degree == 1)
    {
      const auto shapes = element.vertex_shapes(location.reference);
      for (unsigned i = 0; i < basis.nodes.size(); ++i)
        take(i, shapes[i][0]);
      return found;
    }

    // Between nested meshes, the same few points come again and again.
    constexpr std::size_t most_known = 4096;
    Coordinates reference = location.reference;
    for (double &x : reference)
      x = std::ldexp(std::round(std::ldexp(x, 40)), -40);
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
