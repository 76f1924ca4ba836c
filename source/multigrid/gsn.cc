// Gauss-Seidel-Newton, Algorithm 12 of Brune et al., by colours of nodes.
#include <raspen/algebra/internal/dense.h>
#include <raspen/base/internal/threads.h>
#include <raspen/solvers/internal/left_preconditioning.h>
#include <raspen/solvers/internal/line_search.h>
#include <raspen/solvers/internal/method.h>
#include <raspen/solvers/internal/preconditioner.h>
#include <raspen/solvers/internal/structure.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    /// For a system that has only its whole residual and Jacobian, and so pays for those with each
    /// colour.
    class RowsOfMatrix : public NodeRows
    {
    public:
      explicit RowsOfMatrix(NonlinearSystem &system)
        : system(system), n(system.field_layout().block_size())
      {}

      void find_colours(const Vector &u)
      {
        const SparsityPattern &pattern = matrix_of(system.linearize(u)).pattern();
        colour_greedily(
          u.size() / n,
          [&](const unsigned node, std::vector<unsigned> &list) {
            for (unsigned k = pattern.row_start[node * n]; k < pattern.row_start[node * n + n]; ++k)
              list.push_back(pattern.columns[k] / n);
          },
          u.communicator());
      }

      void evaluate(const unsigned colour, const Vector &u, Vector &rows, Vector &blocks) override
      {
        // Bounds act on the residual.
        system.residual(u, rows);
        if (system.right_hand_side() != nullptr)
          rows.add(1, *system.right_hand_side());
        const SparseMatrix &matrix = matrix_of(system.linearize(u));
        for (const unsigned node : colours[colour])
          for (unsigned k = 0; k < n * n; ++k)
          {
            const unsigned place = matrix.pattern().find(node * n + k / n, node * n + k % n);
            blocks[std::size_t(node) * n * n + k] =
              place == SparsityPattern::absent ? 0 : matrix.values()[place];
          }
      }

    private:
      NonlinearSystem &system;
      unsigned n;
    };

    struct GsnOptions : Section
    {
      Entry<unsigned> node_steps{*this, "node_steps", "1", Types::integer(1, 1000),
                                 "The Newton steps of gsn on each node in a sweep."};
    };

    class GaussSeidelNewton : public NonlinearSolver
    {
    public:
      GaussSeidelNewton(NonlinearSystem &system, const unsigned node_steps,
                        const LineSearch line_search, const double damping)
        : system(system), node_steps(node_steps), line_search(line_search), damping(damping),
          rows(system.make_vector()), blocks(rows.size() * system.field_layout().block_size())
      {
        if (system.fixed_point() != nullptr)
          reject_system(system, "gsn needs the equations node by node", "");
        source = system.node_rows();
      }

      StepReport step(Iterate &x) override
      {
        if (source == nullptr)
        {
          fallback.emplace(system).find_colours(x.value());
          source = &*fallback;
        }
        u = x.value();
        has_skipped = false;
        for (unsigned colour = 0; colour < source->colours.size(); ++colour)
          for (unsigned k = 0; k < node_steps; ++k)
          {
            source->evaluate(colour, u, rows, blocks);
            relax(source->colours[colour]);
          }
        u.assign(1, x.value(), -1, u);
        const bool falls_short = u.communicator().any(has_skipped);
        if (falls_short && u.max_norm() == 0)
          throw NumericalFailure("the nodes that have a residual have singular blocks");
        StepReport report = search_line(
          line_search == LineSearch::automatic ? LineSearch::none : line_search, x, u, 1);
        return {report.update / damping, report.length * damping, "", falls_short};
      }

    private:
      void relax(const std::vector<unsigned> &nodes)
      {
        const std::size_t n = system.field_layout().block_size();
        const Vector *const b = system.right_hand_side();
        for_pieces(nodes.size(), [&](const std::size_t begin, const std::size_t end) {
          for (std::size_t k = begin; k < end; ++k)
          {
            const std::size_t first = nodes[k] * n;
            double *const block = &blocks[first * n];
            for (std::size_t i = first; b != nullptr && i < first + n; ++i)
              rows[i] -= (*b)[i];
            // A node whose block is singular waits for its neighbours to move.
            if (n == 1 && *block != 0)
              u[first] -= damping * rows[first] / *block;
            else if (n > 1 && invert_block(block, n))
            {
              for (std::size_t i = 0; i < n; ++i)
                for (std::size_t j = 0; j < n; ++j)
                  u[first + i] -= damping * block[i * n + j] * rows[first + j];
            }
            else if (std::any_of(&rows[first], &rows[first] + n,
                                 [](const double r) { return r != 0; }))
              has_skipped = true;
          }
        });
      }

      NonlinearSystem &system;
      unsigned node_steps;
      LineSearch line_search;
      double damping;
      std::atomic<bool> has_skipped = false;
      NodeRows *source = nullptr;
      std::optional<RowsOfMatrix> fallback;
      Vector u;
      Vector rows;
      Vector blocks;
    };

    SolverFactory read_gsn(MethodCall &call)
    {
      return [node_steps = call.own<GsnOptions>()->node_steps(),
              search = call.line_search_without_jacobian(),
              damping = call.solver()->damping()](NonlinearSystem &system) {
        return std::make_unique<GaussSeidelNewton>(system, node_steps, search, damping);
      };
    }

    const bool registered = methods().add(
      "gsn", {"Gauss-Seidel-Newton: a sweep of Newton steps on single nodes.", read_gsn});
  } // namespace
} // namespace Raspen::internal
