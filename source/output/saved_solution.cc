#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/output/internal/saved_solution.h>
#include <raspen/space/internal/point_weights.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace Raspen::internal
{
  namespace
  {
    std::vector<Coordinates> points_from(const std::vector<double> &coordinates, const unsigned dim)
    {
      std::vector<Coordinates> points(coordinates.size() / dim);
      for (std::size_t k = 0; k < coordinates.size(); ++k)
        points[k / dim][k % dim] = coordinates[k];
      return points;
    }

    BoundingBox extent_of(const CellPool &cells)
    {
      BoundingBox all{{HUGE_VAL, HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}};
      for (unsigned cell = 0; cell < cells.n_owned_cells(); ++cell)
      {
        const BoundingBox box = Placement(cells).extent_of(cell);
        for (unsigned d = 0; d < 3; ++d)
        {
          all.lower[d] = std::min(all.lower[d], box.lower[d]);
          all.upper[d] = std::max(all.upper[d], box.upper[d]);
        }
      }
      return all;
    }

    bool is_any_outside(const std::vector<double> &distances)
    {
      return std::any_of(distances.begin(), distances.end(),
                         [](const double gap) { return gap > 0; });
    }

    CellTable table_of(const SolutionPiece &piece)
    {
      CellTable table;
      table.element = std::make_shared<const ReferenceElement>(piece.element);
      table.cell_nodes = piece.cell_nodes;
      table.cell_ids.resize(piece.cell_nodes.size() / table.element->n_nodes());
      table.points = points_from(piece.coordinates, piece.element.dim);
      table.curved_points = points_from(piece.curved_coordinates, piece.element.dim);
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
                         std::vector<Answerer::NodeWeight> &weights)
    {
      for (const Answerer::NodeWeight weight : weights)
        if (std::equal(point.begin(), point.end(), table.points[weight.node].begin(),
                       [](const double a, const double b) {
                         return std::abs(a - b) <= 1e-15 * std::abs(a);
                       }))
        {
          weights = {{weight.node, 1}};
          return;
        }
    }

    /// For each own field, the saved one of its name.
    std::vector<std::optional<unsigned>> shared_fields(const std::vector<std::string> &own,
                                                       const std::vector<std::string> &saved)
    {
      std::vector<std::optional<unsigned>> shared(own.size());
      for (unsigned k = 0; k < saved.size(); ++k)
        if (const std::size_t place = std::find(own.begin(), own.end(), saved[k]) - own.begin();
            place < own.size())
          shared[place] = k;

      if (std::none_of(shared.begin(), shared.end(),
                       [](const auto &field) { return field.has_value(); }))
        throw InputError(saved.empty() ? "it is a sweep's checkpoint; name that of one of its runs"
                                       : "it has the field(s) " + join(saved) +
                                           ", and the model has " + join(own));
      return shared;
    }
  } // namespace

  Coverage restore(const StoredCheckpoint &saved, const GlobalSystem &system,
                   std::vector<Vector> &vectors)
  {
    const CellPool &cells = system.mesh.cells;
    const std::vector<std::optional<unsigned>> fields =
      shared_fields(system.physics.model->fields, saved.summary.fields);
    const Questions questions(system.space, cells.points, 1);

    // In units of the best cell so far.
    constexpr double farthest = 1;
    std::vector<double> distances(questions.size(), farthest);
    std::vector<bool> is_matched(questions.size(), false);
    if (saved.dim != cells.element->dim)
      throw InputError("its mesh has " + std::to_string(saved.dim) +
                       " dimension(s), and this one " + std::to_string(cells.element->dim));
    saved.for_pieces_near(extent_of(cells), [&](const SolutionPiece &piece) {
      const CellTable table = table_of(piece);
      const Locator locator(Placement(table), table.n_cells());
      Answerer answerer(locator);
      std::vector<Answerer::NodeWeight> weights;
      for (unsigned row = 0; row < questions.size(); ++row)
      {
        if (distances[row] <= 0 || !is_near(locator, system.space.point_of(row)))
          continue;
        const Question question = questions[row];
        if (!(answerer.locate(question) < distances[row]))
          continue;
        distances[row] = answerer.locate(question);
        const std::optional<unsigned> &field = fields[question.field];
        if (!field)
          continue;
        weights = answerer.weights(*field);
        keep_twin_alone(table, question.point, weights);
        is_matched[row] = weights.size() == 1;
        for (std::size_t k = 0; k < vectors.size(); ++k)
        {
          double &value = vectors[k][row] = 0;
          for (const Answerer::NodeWeight &weight : weights)
            value +=
              weight.value * piece.values[k][weight.node * saved.summary.fields.size() + *field];
        }
      }
      return is_any_outside(distances);
    });

    std::set<unsigned> outside;
    for (std::size_t row = 0; row < distances.size(); ++row)
      if (distances[row] == farthest)
        outside.insert(system.space.unknown(row).node);
    const Communicator &ranks = cells.communicator();
    if (!ranks.any(std::any_of(distances.begin(), distances.end(),
                               [&](const double gap) { return gap < farthest; })))
      throw InputError("its mesh and this one do not overlap");
    return {ranks.count(outside.size()),
            ranks.count(std::count(is_matched.begin(), is_matched.end(), false))};
  }

  std::vector<double> restored_state(const StoredCheckpoint &saved, const GlobalSystem &system)
  {
    const CellPool &cells = system.mesh.cells;
    const Rule &rule = cells.element->cell;
    const std::size_t n = system.physics.model->n_state;
    if (n == 0)
      return {};

    // In units of a cell, as in restore().
    std::vector<double> distances(std::size_t(cells.n_owned_cells()) * rule.n_points(), 1.);
    std::vector<double> state(distances.size() * n, 0.);
    saved.for_pieces_near(extent_of(cells), [&](const SolutionPiece &piece) {
      const CellTable table = table_of(piece);
      const std::size_t n_points = table.element->cell.n_points();
      if (piece.state.size() != table.n_cells() * n_points * n)
        throw InputError("the checkpoint " + quote(saved.file.string()) +
                         " has another state at its quadrature points than this model");
      const Locator locator(Placement(table), table.n_cells());
      Location location;
      for (std::size_t k = 0; k < distances.size(); ++k)
      {
        const Coordinates x = position_of(cells, k / rule.n_points(), rule, k % rule.n_points());
        if (distances[k] <= 0 || !is_near(locator, x))
          continue;
        location = locator.find(x, location.cell);
        if (!(location.distance < distances[k]))
          continue;
        distances[k] = location.distance;
        const unsigned nearest = table.element->nearest_points(location.reference)[0];
        std::copy_n(&piece.state[(location.cell * n_points + nearest) * n], n, &state[k * n]);
      }
      return is_any_outside(distances);
    });
    return state;
  }
} // namespace Raspen::internal
