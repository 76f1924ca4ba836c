#include <raspen/base/errors.h>
#include <raspen/solvers/internal/fields.h>
#include <raspen/solvers/internal/free_constants.h>
#include <raspen/solvers/internal/preconditioner.h>
#include <raspen/solvers/internal/round_off.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    bool is_round_off(const Vector &v, const Vector &terms)
    {
      return !v.communicator().any(
        !std::equal(v.begin(), v.end(), terms.begin(), [](const double value, const double size) {
          return std::abs(value) <= RoundOff::when_stalled * epsilon * size;
        }));
    }

  } // namespace

  bool is_free_constant(NonlinearSystem &system, const unsigned field, const Vector &start)
  {
    const Vector ones = constant_of(start, system.field_layout(), field);
    Vector at_start = start;
    Vector change = start;
    Vector terms = start;
    Vector moved;
    try
    {
      system.evaluate(start, at_start);
      // The Jacobian at one state does not see a term that sets in elsewhere.
      for (const double shift : {1e-6, 1., -1., 1e3, -1e3, 1e9, -1e9})
      {
        moved.assign(1, start, shift, ones);
        system.evaluate(moved, change);
        change.add(-1, at_start);
        system.term_sizes(moved, terms);
        for (std::size_t i = 0; i < terms.size(); ++i)
          terms[i] += std::abs(at_start[i]);
        if (!is_round_off(change, terms))
          return false;
      }
    }
    catch (const NumericalFailure &)
    {
      return false;
    }
    return true;
  }

  std::vector<double> means_of(const Vector &u, const FieldLayout &layout,
                               const std::vector<unsigned> &fields)
  {
    std::vector<double> result;
    for (const unsigned field : fields)
    {
      const Vector ones = constant_of(u, layout, field);
      result.push_back(ones.dot(u) / ones.dot(ones));
    }
    return result;
  }

  void continue_with(SolveReport next, SolveReport &report)
  {
    next.initial_residual = report.initial_residual;
    next.work += report.work;
    next.levels = std::move(report.levels);
    next.history.insert(next.history.begin(), report.history.begin(), report.history.end());
    next.attempts.insert(next.attempts.begin(), report.attempts.begin(), report.attempts.end());
    report = std::move(next);
  }

  FreeConstants::FreeConstants(NonlinearSystem &original, const Vector &start)
    : original(original), layout(original.field_layout())
  {
    const SparseMatrix *const matrix = original.linearize(start).as_matrix();
    Vector product = start;
    Vector terms = start;
    for (unsigned field = 0; matrix != nullptr && field < original.n_fields(); ++field)
    {
      const Vector ones = constant_of(start, layout, field);
      matrix->apply(ones, product);
      matrix->apply_absolute(ones, terms);
      if (is_round_off(product, terms))
        fields.push_back(field);
    }
    fields.erase(std::remove_if(
                   fields.begin(), fields.end(),
                   [&](const unsigned field) { return !is_free_constant(original, field, start); }),
                 fields.end());
    means = means_of(start, layout, fields);

    const Communicator &ranks = start.communicator();
    for (const unsigned field : fields)
    {
      const Vector ones = constant_of(start, layout, field);
      const std::size_t first = std::find(ones.begin(), ones.end(), 1.) - ones.begin();
      if (ranks.min(first < ones.size() ? ranks.rank() : ranks.size()) == ranks.rank())
        held_rows.push_back(first);
    }
    set_right_hand_side(original.right_hand_side());
  }

  const LinearOperator &FreeConstants::linearize(const Vector &u)
  {
    const SparseMatrix &matrix = matrix_of(original.linearize(u));
    if (!jacobian)
      jacobian.emplace(matrix.copy());
    const SparsityPattern &pattern = matrix.pattern();
    std::copy_n(matrix.values(), pattern.columns.size(), jacobian->edit_values());
    // A spring on the first unknown, as stiff as its row. Compatible data leave it slack.
    for (const unsigned row : held_rows)
      if (pattern.find(row, row) != SparsityPattern::absent)
      {
        double stiffness = 0;
        for (unsigned k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
          stiffness += std::abs(matrix.values()[k]);
        jacobian->add(row, row, std::copysign(stiffness, matrix.values()[pattern.find(row, row)]));
      }
    return *jacobian;
  }

  std::optional<Objection> FreeConstants::objection_to(const Vector &root)
  {
    // A method that does not use this Jacobian may let the level run off, and the digits with it.
    constexpr double farthest = 1e5;
    const ByField widths = ranges(root, layout);
    const std::vector<double> now = means_of(root, layout, fields);
    for (std::size_t k = 0; k < fields.size(); ++k)
      if (std::abs(now[k] - means[k]) > farthest * (widths[fields[k]] + std::abs(means[k])))
        return Objection{
          "a field that is fixed only up to a constant has run off; its data may not be compatible",
          true};
    return original.objection_to(root);
  }

  void FreeConstants::restore_means(Vector &u) const
  {
    const std::vector<double> now = means_of(u, layout, fields);
    for (std::size_t k = 0; k < fields.size(); ++k)
      u.add(means[k] - now[k], constant_of(u, layout, fields[k]));
  }
} // namespace Raspen::internal
