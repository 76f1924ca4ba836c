#include <raspen/solvers/internal/fields.h>
#include <raspen/space/internal/space_system.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  void SpaceSystem::assemble(void (CellEvaluator::*what)(const Vector &, Vector &), const Vector &u,
                             Vector &result)
  {
    const Vector &all = space.ghosted(u);
    if (all.size() == result.size())
      return (evaluator().*what)(all, result);
    ghosted_result.resize_like(all);
    (evaluator().*what)(all, ghosted_result);
    std::copy_n(ghosted_result.begin(), result.size(), result.begin());
  }

  void SpaceSystem::evaluate(const Vector &u, Vector &f)
  {
    assemble(&CellEvaluator::residual, u, f);
    space.clear_fixed_rows(f);
  }

  void SpaceSystem::term_sizes(const Vector &u, Vector &sizes)
  {
    assemble(&CellEvaluator::term_sizes, u, sizes);
    space.clear_fixed_rows(sizes);
  }

  Vector SpaceSystem::storage(const Vector &u)
  {
    Vector result = make_vector();
    assemble(&CellEvaluator::storage, u, result);
    return result;
  }

  void SpaceSystem::prepare_linearization()
  {
    if (matrix)
      return;
    matrix.emplace(std::make_shared<const SparsityPattern>(make_pattern(
                     mesh.cells, index_range(0, mesh.cells.n_cells()), space.numbering)),
                   space.halo);
    evaluator().locate_entries(matrix->pattern());
  }

  const SparseMatrix &SpaceSystem::with_unit_rows()
  {
    for (const unsigned row : space.fixed)
      matrix->add(row, row, 1);
    return *matrix;
  }

  const SparseMatrix &SpaceSystem::linearize(const Vector &u)
  {
    prepare_linearization();
    const Vector &all = space.ghosted(u);
    if (!limits)
    {
      evaluator().jacobian(all, *matrix, nullptr);
      return with_unit_rows();
    }

    ghosted_result.resize_like(all);
    evaluator().jacobian(all, *matrix, &ghosted_result);
    Vector r = make_vector();
    std::copy_n(ghosted_result.begin(), r.size(), r.begin());
    space.clear_fixed_rows(r);
    if (right_hand_side() != nullptr)
      r.add(-1, *right_hand_side());
    hold_rows(*matrix, limits->linearize(u, r, with_unit_rows()));
    return *matrix;
  }

  const SparseMatrix &SpaceSystem::linearize_domain(const Vector &u)
  {
    prepare_linearization();
    evaluator().part_of_jacobian(CellEvaluator::Part::domain, space.ghosted(u), *matrix);
    return with_unit_rows();
  }

  const SparseMatrix &SpaceSystem::linearize_boundary(const Vector &u)
  {
    prepare_linearization();
    evaluator().part_of_jacobian(CellEvaluator::Part::boundary, space.ghosted(u), *matrix);

    const SparsityPattern &whole = matrix->pattern();
    const auto pattern = std::make_shared<SparsityPattern>();
    std::vector<double> values;
    for (unsigned row = 0; row < whole.n_rows(); ++row)
    {
      for (unsigned k = whole.row_start[row]; k < whole.row_start[row + 1]; ++k)
        if (matrix->values()[k] != 0)
        {
          pattern->columns.push_back(whole.columns[k]);
          values.push_back(matrix->values()[k]);
        }
      pattern->row_start.push_back(values.size());
    }
    std::copy(values.begin(), values.end(),
              boundary_matrix.emplace(pattern, space.halo).edit_values());
    return *boundary_matrix;
  }

  std::vector<Tangent> SpaceSystem::tangents_at(const std::vector<double> &constants)
  {
    const Vector u = constants_like(make_vector(), space.layout, constants);
    const Vector &all = space.ghosted(u);
    std::vector<Tangent> tangents;
    try
    {
      mesh.communicator().agree([&] { tangents = evaluator().tangents(all); });
    }
    catch (const NumericalFailure &)
    {
      return {};
    }
    return tangents;
  }

  Vector SpaceSystem::stored(const Vector &u)
  {
    Vector result = storage(u);
    space.clear_fixed_rows(result);
    return result;
  }

  double SpaceSystem::fastest_rate(const Vector &u)
  {
    return rate_along(rough_vector(space), linearize(u), u);
  }

  void SpaceSystem::keep_prescribed(Vector &v) const
  {
    for (std::size_t i = 0; i < v.size(); ++i)
      v[i] = space.numbering.is_fixed[i] ? v[i] : 0;
  }

  Vector SpaceSystem::unloaded(const Vector &u, const Rest rest) const
  {
    Vector guess = first_guess();
    Vector within = guess;
    if (limits)
      limits->project(within);
    bool differs = false;
    for (std::size_t i = 0; i < u.size(); ++i)
      differs = differs || (within[i] != u[i] && !space.numbering.is_fixed[i]);
    if (u.communicator().any(differs))
      return u;
    if (rest == Rest::guess)
      return guess;

    const FieldLayout &layout = space.layout;
    std::vector<double> sums(n_fields(), 0.);
    std::vector<double> counts(n_fields(), 0.);
    for (const unsigned i : space.fixed)
    {
      sums[layout.field_of(i)] += u[i];
      counts[layout.field_of(i)] += 1;
    }
    u.communicator().sum(sums);
    u.communicator().sum(counts);
    for (std::size_t i = 0; i < guess.size(); ++i)
      if (const unsigned field = layout.field_of(i); counts[field] > 0 && !layout.is_slope(i))
        guess[i] = sums[field] / counts[field];
    return guess;
  }

  Vector rough_vector(const Space &space)
  {
    const Program random({parse_formula("rand() - 0.5", {}, Knows::position)});
    Vector v = space.make_vector();
    for (std::size_t i = 0; i < v.size(); ++i)
      v[i] = random.at(space.point_of(i), 0)[0];
    space.clear_fixed_rows(v);
    return v;
  }

  void mark_as_coarser_level(Mesh &mesh)
  {
    const unsigned dim = mesh.element().dim;
    double volume = 1;
    for (unsigned d = 0; d < dim; ++d)
      volume *= mesh.bounds.upper[d] - mesh.bounds.lower[d];
    const double cells_in_cube = mesh.element().cell_type == CellType::hypercube ? 1
                                 : dim == 2                                      ? 2
                                                                                 : 6;
    mesh.cells.coarse_cell_size =
      std::pow(volume * cells_in_cube / static_cast<double>(mesh.cells.n_global_cells()), 1. / dim);
  }
} // namespace Raspen::internal
