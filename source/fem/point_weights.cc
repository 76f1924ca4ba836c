#include <raspen/fem/internal/point_weights.h>

#include <cmath>

namespace Raspen::internal
{
  std::vector<Question> questions_of(const CellPool &cells, const std::vector<Coordinates> &points)
  {
    constexpr unsigned none = -1;
    std::vector<Question> questions(cells.n_owned_nodes(), {none, {}, {}});
    const unsigned n_vertices = cells.element->n_vertices();
    for (unsigned cell = 0; cell < cells.n_owned_cells(); ++cell)
      for (unsigned i = 0; i < cells.element->n_nodes(); ++i)
        if (const unsigned node = cells.nodes_of(cell)[i];
            node < questions.size() && questions[node].node == none)
        {
          questions[node] = {node, points[node], points[node]};
          for (unsigned v = 0; v < n_vertices; ++v)
            for (unsigned d = 0; d < 3; ++d)
              questions[node].inside[d] +=
                1e-4 * (points[cells.nodes_of(cell)[v]][d] - points[node][d]);
        }
    return questions;
  }

  void Answerer::answer(const Question &question, std::vector<Weight> &weights)
  {
    const CellTable &table = locator.table;
    const Location near = locator.find(question.inside, hint);
    if (!std::isfinite(near.distance))
      return;
    hint = near.cell;
    const Location exact = locate_in(table, locator.points, hint, question.point, near.reference);
    evaluate_shapes(std::isfinite(exact.distance) ? exact.reference : near.reference);
    table.distribute(hint, values.data());
    for (unsigned i = 0; i < values.size(); ++i)
      if (std::abs(values[i]) > 1e-9)
        weights.push_back({question.node, static_cast<float>(near.distance),
                           table.node_ids[table.nodes_of(hint)[i]],
                           std::abs(values[i] - 1) < 1e-9 ? 1 : values[i]});
  }

  void Answerer::evaluate_shapes(Coordinates reference)
  {
    const ReferenceElement &element = *locator.table.element;
    values.resize(element.n_nodes());
    if (element.degree == 1)
    {
      const auto shapes = element.vertex_shapes(reference);
      for (unsigned i = 0; i < values.size(); ++i)
        values[i] = shapes[i][0];
      return;
    }

    // Between nested meshes, the same few points come again and again.
    for (double &x : reference)
      x = std::ldexp(std::round(std::ldexp(x, 40)), -40);
    auto found = known.find(reference);
    if (found == known.end())
      found = known.emplace(reference, element.tabulate({reference})).first;
    for (unsigned i = 0; i < values.size(); ++i)
      values[i] = found->second.value(0, i);
  }
} // namespace Raspen::internal
