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

    std::vector<double> coordinates_of(const std::vector<Coordinates> &points, const std::size_t n,
                                       const unsigned dim)
    {
      std::vector<double> coordinates;
      coordinates.reserve(n * dim);
      for (std::size_t k = 0; k < n; ++k)
        for (unsigned d = 0; d < dim; ++d)
          coordinates.push_back(points[k][d]);
      return coordinates;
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

  SolutionPiece piece_of(const GlobalSystem &system, const std::vector<const Vector *> &vectors)
  {
    const CellPool &cells = system.mesh.cells;
    const ReferenceElement &element = *cells.element;
    const std::size_t n_cells = cells.n_owned_cells();
    SolutionPiece piece{
      element,
      coordinates_of(cells.points, cells.n_nodes(), element.dim),
      coordinates_of(cells.curved_points,
                     element.is_curved() ? n_cells * element.mapping_points.size() : 0,
                     element.dim),
      {cells.cell_nodes.data(), cells.cell_nodes.data() + n_cells * element.n_nodes()},
      {}};

    piece.state = system.physics.state.own_values();
    const Numbering &numbering = system.space.numbering;
    for (const Vector *vector : vectors)
    {
      const Vector &all = system.space.ghosted(*vector);
      std::vector<double> &values = piece.values.emplace_back();
      values.reserve(numbering.positions.size());
      for (const unsigned position : numbering.positions)
        values.push_back(position == Numbering::absent ? 0 : numbering.value(position, all.data()));
    }
    return piece;
  }

  Coverage restore(const StoredCheckpoint &saved, const GlobalSystem &system,
                   std::vector<Vector> &vectors)
  {
    const CellPool &cells = system.mesh.cells;
    const std::vector<std::optional<unsigned>> fields =
      shared_fields(system.physics.model->fields, saved.summary.fields);
    const std::vector<Question> questions = questions_of(system.space, cells.points, 1);

    // In units of the best cell so far.
    constexpr double farthest = 1;
    std::vector<double> distances(questions.size(), farthest);
    std::vector<bool> is_matched(questions.size(), false);
    saved.for_each_piece([&](const SolutionPiece &piece) {
      if (piece.element.dim != cells.element->dim)
        throw InputError("its mesh has " + std::to_string(piece.element.dim) +
                         " dimension(s), and this one " + std::to_string(cells.element->dim));
      const CellTable table = table_of(piece);
      const Locator locator(Placement(table), table.n_cells());
      Answerer answerer(locator);
      std::vector<Answerer::NodeWeight> weights;
      for (const Question &question : questions)
      {
        const std::size_t row = question.row;
        if (distances[row] <= 0 || !is_near(locator, question.point) ||
            !(answerer.locate(question) < distances[row]))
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
    saved.for_each_piece([&](const SolutionPiece &piece) {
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
    });
    return state;
  }
} // namespace Raspen::internal
