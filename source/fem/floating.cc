#include <raspen/fem/internal/floating.h>
#include <raspen/fem/internal/formula_form.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    Vector times_mass_matrix(const GlobalSystem &system, const Vector &v)
    {
      const CellPool &cells = system.mesh.cells;
      const unsigned dim = cells.element->dim;
      std::vector<Expression> terms(system.n_fields() * (dim + 1), number(0));
      for (unsigned field = 0; field < system.n_fields(); ++field)
        terms[field * (dim + 1)] = variable(Variable::of_field(field, 0));
      Region region(cells, index_range(0, cells.n_cells()), cells.element->cell,
                    system.space.numbering);
      region.use(std::make_shared<FormulaForm>(terms, dim), {});

      Vector all(system.space.numbering.size());
      region.add_residual(system.space.ghosted(v).data(), all.data());
      Vector product = v;
      std::copy_n(all.begin(), product.size(), product.begin());
      return product;
    }

    /// From a point a little off the middle of a box, so that there is no tie which the numbering
    /// would decide, and in units of its diagonal.
    double distance_from_middle(const Coordinates &point, const BoundingBox &box)
    {
      constexpr Coordinates fraction = {0.500001, 0.5000023, 0.5000047};
      double square = 0;
      double diagonal = 0;
      for (unsigned d = 0; d < 3; ++d)
      {
        const double width = box.upper[d] - box.lower[d];
        square += std::pow(point[d] - box.lower[d] - fraction[d] * width, 2);
        diagonal += width * width;
      }
      return std::sqrt(square / diagonal);
    }
  } // namespace

  Floating::Floating(GlobalSystem &system, const Pieces &pieces, const Rotations rotations)
  {

    const std::vector<std::vector<NullMode>> found = find_null_modes(system, pieces, rotations);
    std::vector<Span> of_piece;
    for (unsigned piece = 0; piece < found.size(); ++piece)
    {
      of_piece.push_back(
        {static_cast<unsigned>(modes.size()), static_cast<unsigned>(found[piece].size())});
      for (unsigned slot = 0; slot < found[piece].size(); ++slot)
        modes.push_back({found[piece][slot], piece, slot});
      while (shapes.size() < found[piece].size())
        shapes.push_back(system.make_vector());
    }
    if (modes.empty())
      return;

    const Vector start =
      system.space.ghosted(system.interpolate(system.physics.model->initial_value));
    std::vector<double> values;
    for (std::size_t i = 0; i < system.space.n_owned(); ++i)
    {
      const Span span = spans.emplace_back(of_piece[pieces.of(system.space.unknown(i).node)]);
      evaluate_rigid_modes(system, start, system.space.unknown(i), values);
      for (unsigned slot = 0; slot < span.count && !system.space.numbering.is_fixed[i]; ++slot)
        shapes[slot][i] = std::inner_product(values.begin(), values.end(),
                                             modes[span.first + slot].weights.begin(), 0.);
    }
    orthogonalize(system);
    choose_anchors(system, pieces);
  }

  void Floating::orthogonalize(const GlobalSystem &system)
  {
    for (unsigned slot = 0; slot < shapes.size(); ++slot)
    {
      masses.resize(shapes.size(), system.make_vector());
      std::vector<double> shares = products(masses, shapes[slot], false);
      for (std::size_t k = 0; k < modes.size(); ++k)
        shares[k] = modes[k].slot < slot ? -shares[k] / modes[k].square : 0;
      Vector shape = shapes[slot];
      add(shapes, shares, shape);
      masses[slot] = times_mass_matrix(system, shape);
      const std::vector<double> squares = products(masses, shape, false);
      for (std::size_t k = 0; k < modes.size(); ++k)
        modes[k].square = modes[k].slot == slot ? squares[k] : modes[k].square;
      shapes[slot] = std::move(shape);
    }
  }

  void Floating::choose_anchors(const GlobalSystem &system, const Pieces &pieces)
  {
    // Gaussian elimination, with the pivot nearest to the middle among those about as large.
    const Communicator &ranks = system.mesh.communicator();
    const std::vector<Coordinates> &points = system.mesh.points_before_map();
    std::vector<Vector> rest = shapes;
    for (unsigned slot = 0; slot < rest.size(); ++slot)
    {
      std::vector<double> scores(modes.size(), -1.);
      std::vector<std::size_t> best(modes.size(), 0);
      for (std::size_t i = 0; i < spans.size(); ++i)
        if (const unsigned k = spans[i].first + slot; slot < spans[i].count)
          if (const double score =
                std::abs(rest[slot][i]) *
                (1 - 1e-3 * distance_from_middle(points[system.space.unknown(i).node],
                                                 pieces.bounds[modes[k].piece]));
              score > scores[k])
          {
            scores[k] = score;
            best[k] = i;
          }
      std::vector<double> highest = scores;
      ranks.max(highest);
      std::vector<double> finders(modes.size());
      for (std::size_t k = 0; k < modes.size(); ++k)
        finders[k] = scores[k] == highest[k] && scores[k] > 0 ? ranks.rank() + 1 : 0;
      ranks.max(finders);

      std::vector<Anchor> own;
      Vector marks = system.make_vector();
      for (std::size_t k = 0; k < modes.size(); ++k)
        if (finders[k] == ranks.rank() + 1)
        {
          const auto [node, field] = system.space.unknown(best[k]);
          own.push_back({system.mesh.cells.node_ids[node], points[node], field});

          marks[best[k]] = 1;
        }
      own = ranks.gather(own);
      ranks.broadcast(own);
      anchors.insert(anchors.end(), own.begin(), own.end());

      const std::vector<double> at_anchors = products(rest, marks, false);
      for (std::size_t i = 0; i < spans.size(); ++i)
        for (unsigned later = slot + 1; later < spans[i].count; ++later)
          rest[later][i] -=
            at_anchors[spans[i].first + later] / at_anchors[spans[i].first + slot] * rest[slot][i];
    }
  }

  std::vector<double> Floating::products(const std::vector<Vector> &vectors, const Vector &v,
                                         const bool absolute) const
  {
    std::vector<double> sums(modes.size(), 0.);
    for (std::size_t i = 0; i < spans.size(); ++i)
      for (unsigned slot = 0; slot < spans[i].count; ++slot)
        if (const double factor = vectors[slot][i]; factor != 0)
          sums[spans[i].first + slot] += absolute ? std::abs(factor * v[i]) : factor * v[i];
    v.communicator().sum(sums);
    return sums;
  }

  void Floating::add(const std::vector<Vector> &vectors, const std::vector<double> &factors,
                     Vector &v) const
  {
    for (std::size_t i = 0; i < spans.size(); ++i)
      for (unsigned slot = 0; slot < spans[i].count; ++slot)
        v[i] += factors[spans[i].first + slot] * vectors[slot][i];
  }

  Vector Floating::load(const std::vector<double> &totals) const
  {
    std::vector<double> densities;
    for (std::size_t k = 0; k < modes.size(); ++k)
      densities.push_back(totals[k] / modes[k].square);
    Vector sum(spans.size(), shapes[0].communicator());
    add(masses, densities, sum);
    return sum;
  }

  void Floating::keep_means(const Vector &start, Vector &u) const
  {
    Vector loss;
    loss.assign(1, start, -1, u);
    std::vector<double> shares = products(masses, loss, false);
    for (std::size_t k = 0; k < modes.size(); ++k)
      shares[k] = modes[k].kind == NullMode::Kind::level ? 0 : shares[k] / modes[k].square;
    add(shapes, shares, u);
  }

  void Floating::clear(Vector &u) const
  {
    for (std::size_t i = 0; i < spans.size(); ++i)
      for (unsigned slot = 0; slot < spans[i].count; ++slot)
        u[i] = shapes[slot][i] != 0 ? 0 : u[i];
  }
} // namespace Raspen::internal
