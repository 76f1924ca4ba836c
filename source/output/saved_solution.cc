#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/fem/internal/point_weights.h>
#include <raspen/output/internal/saved_solution.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    CellTable table_of(const SolutionPiece &piece)
    {
      CellTable table;
      table.element = std::make_shared<const ReferenceElement>(
        piece.dim, piece.has_simplices ? CellType::simplex : CellType::hypercube, piece.degree, 1);
      table.cell_nodes = piece.cell_nodes;
      table.cell_ids.resize(piece.cell_nodes.size() / table.element->n_nodes());
      table.node_ids.resize(piece.coordinates.size() / piece.dim);
      std::iota(table.node_ids.begin(), table.node_ids.end(), 0);
      table.points.resize(table.n_nodes());
      for (std::size_t k = 0; k < piece.coordinates.size(); ++k)
        table.points[k / piece.dim][k % piece.dim] = piece.coordinates[k];
      table.hanging_codes = piece.hanging_codes;
      if (!piece.hanging_codes.empty())
        table.hanging = std::make_shared<const HangingNodes>(*table.element);
      return table;
    }

    bool is_near(const Locator &locator, const Coordinates &x)
    {
      for (unsigned d = 0; d < 3; ++d)
        if (x[d] < locator.extent.lower[d] - locator.longest_side ||
            x[d] > locator.extent.upper[d] + locator.longest_side)
          return false;
      return true;
    }

    /// Far from the origin, round-off gives a node of both meshes stray weights.
    void keep_twin_alone(const CellTable &table, const Coordinates &point,
                         std::vector<Weight> &weights)
    {
      for (const Weight weight : weights)
        if (std::equal(point.begin(), point.end(), table.points[weight.source].begin(),
                       [](const double a, const double b) {
                         return std::abs(a - b) <= 1e-15 * std::abs(a);
                       }))
        {
          weights = {{weight.node, weight.distance, weight.source, 1}};
          return;
        }
    }

    struct SharedField
    {
      std::size_t own;
      std::size_t saved;
    };

    std::vector<SharedField> shared_fields(const std::vector<std::string> &own,
                                           const std::vector<std::string> &saved)
    {
      std::vector<SharedField> shared;
      for (std::size_t k = 0; k < saved.size(); ++k)
        if (const std::size_t place = std::find(own.begin(), own.end(), saved[k]) - own.begin();
            place < own.size())
          shared.push_back({place, k});
      if (shared.empty())
        throw InputError(saved.empty() ? "it is a sweep's checkpoint; name that of one of its runs"
                                       : "it has the field(s) " + join(saved) +
                                           ", and the model has " + join(own));
      return shared;
    }
  } // namespace

  SolutionPiece piece_of(const GlobalSystem &system, const std::vector<const Vector *> &vectors)
  {
    const CellPool &cells = system.mesh.cells;
    SolutionPiece piece;
    piece.dim = cells.element->dim;
    piece.has_simplices = piece.dim > 1 && cells.element->cell_type == CellType::simplex;
    piece.degree = cells.element->degree;
    piece.cell_nodes.assign(cells.cell_nodes.data(),
                            cells.cell_nodes.data() +
                              std::size_t(cells.n_owned_cells()) * cells.element->n_nodes());
    if (cells.hanging)
      piece.hanging_codes.assign(cells.hanging_codes.data(),
                                 cells.hanging_codes.data() + cells.n_owned_cells());

    piece.coordinates.reserve(cells.points.size() * piece.dim);
    for (const Coordinates &point : cells.points)
      for (unsigned d = 0; d < piece.dim; ++d)
        piece.coordinates.push_back(point[d]);

    for (const Vector *vector : vectors)
    {
      const Vector &all = system.ghosted(*vector);
      std::vector<double> &values = piece.values.emplace_back();
      values.reserve(system.numbering.positions.size());
      for (const unsigned position : system.numbering.positions)
        values.push_back(all[position]);
    }
    return piece;
  }

  Coverage restore(const StoredCheckpoint &saved, const GlobalSystem &system,
                   std::vector<Vector> &vectors)
  {
    const CellPool &cells = system.mesh.cells;
    const std::vector<SharedField> fields =
      shared_fields(system.physics.model->fields, saved.summary.fields);
    const std::vector<Question> questions = questions_of(cells, cells.points);

    // In units of the best cell so far.
    constexpr float farthest = 1;
    std::vector<float> distances(questions.size(), farthest);
    std::vector<bool> is_matched(questions.size(), false);

    saved.for_each_piece([&](const SolutionPiece &piece) {
      if (piece.dim != cells.element->dim)
        throw InputError("its mesh has " + std::to_string(piece.dim) +
                         " dimension(s), and this one " + std::to_string(cells.element->dim));
      const CellTable table = table_of(piece);
      const Locator locator(table, table.points, table.n_cells());
      Answerer answerer(locator);
      std::vector<Weight> weights;
      for (const Question &question : questions)
      {
        const std::size_t node = question.node;
        weights.clear();
        if (distances[node] > 0 && is_near(locator, question.point))
          answerer.answer(question, weights);
        if (weights.empty() || weights[0].distance >= distances[node])
          continue;

        keep_twin_alone(table, question.point, weights);
        distances[node] = weights[0].distance;
        is_matched[node] = weights.size() == 1;
        for (std::size_t k = 0; k < vectors.size(); ++k)
          for (const SharedField &field : fields)
          {
            double &value = vectors[k][node * system.n_fields() + field.own] = 0;
            for (const Weight &weight : weights)
              value += weight.value *
                       piece.values[k][weight.source * saved.summary.fields.size() + field.saved];
          }
      }
    });

    const Communicator &ranks = cells.communicator();
    return {ranks.count(std::count(distances.begin(), distances.end(), farthest)),
            ranks.count(std::count(is_matched.begin(), is_matched.end(), false))};
  }
} // namespace Raspen::internal
