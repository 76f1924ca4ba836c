// Each Dirichlet value, each term at a point and each row of the Jacobian is a linear condition on
// a sum of constants and rotations. The sums that meet them all are the null modes.

#include <raspen/algebra/internal/null_spaces.h>
#include <raspen/fem/internal/null_modes.h>
#include <raspen/solvers/internal/round_off.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

namespace Raspen::internal
{
  namespace
  {
    /// A term may act on values of one size alone, so several are tried.
    constexpr std::array<double, 4> magnitudes = {1, 1e-6, 1e3, 1e9};

    std::size_t n_candidates(const GlobalSystem &system)
    {
      const unsigned dim = system.mesh.element().dim;
      return system.n_fields() + (system.n_fields() >= dim ? dim * (dim - 1) / 2 : 0);
    }

    class Search
    {
    public:
      Search(GlobalSystem &system, const Pieces &pieces)
        : system(system), pieces(pieces), start(system.make_vector()),
          ghosted_start(system.space.numbering.size()), ranks(system.mesh.communicator()),
          n_fields(system.n_fields()), n(n_candidates(system)), spaces(pieces.count(), n),
          sums(pieces.count(), n_fields), row(n), sizes(n)
      {}

      std::vector<std::vector<NullMode>> run(const Rotations rotations)
      {
        for (std::size_t k = n_fields; rotations == Rotations::free && k < n; ++k)
        {
          std::fill(row.begin(), row.end(), 0.);
          row[k] = 1;
          for (unsigned piece = 0; piece < pieces.count(); ++piece)
            spaces.require(piece, row.data(), row.data());
        }
        // Most problems end with their Dirichlet values, and only rotations need the start for
        // those.
        if (n > n_fields)
          find_start();
        require_prescribed_values();
        if (n == n_fields && has_candidates())
          find_start();

        std::mt19937 generator(ranks.rank());
        Vector u;
        for (std::size_t k = 0; k < magnitudes.size() && has_candidates(); ++k)
        {
          u.resize_like(start);
          for (double &value : u)
            value =
              std::uniform_real_distribution<double>(-magnitudes[k], magnitudes[k])(generator);

          if (require_sources(u) && !spaces.are_empty())
            require_rows(u, n_fields);
        }

        if (has_candidates())
          require_sources(start);

        const auto turns = [](const NullMode &mode) {
          return mode.kind == NullMode::Kind::rotation;
        };
        std::vector<std::vector<NullMode>> found = modes();
        if (std::any_of(found.begin(), found.end(), [&](const std::vector<NullMode> &of_piece) {
              return std::any_of(of_piece.begin(), of_piece.end(), turns);
            }))
        {
          require_rows(start, n);
          found = modes();
        }
        drop_saturated(found);
        return found;
      }

    private:
      void find_start()
      {
        start = system.interpolate(system.physics.model->initial_value);
        ghosted_start = system.space.ghosted(start);
      }

      unsigned piece_of(const std::size_t unknown) const
      {
        return pieces.of(system.space.unknown(unknown).node);
      }

      bool has_candidates() const { return !spaces.are_empty() || !sums.are_empty(); }

      void share()
      {
        spaces.share(ranks);
        sums.share(ranks);
      }

      void require_zero_at(const std::size_t unknown)
      {
        const unsigned piece = piece_of(unknown);
        if (spaces.of(piece).empty() && sums.of(piece).empty())
          return;

        evaluate_rigid_modes(system, ghosted_start, system.space.unknown(unknown), row);
        std::fill(sizes.begin(), sizes.end(), system.mesh.size);
        std::copy_n(row.begin(), n_fields, sizes.begin());
        spaces.require(piece, row.data(), sizes.data());
        sums.require(piece, row.data(), sizes.data());
      }

      void require_prescribed_values()
      {
        for (const GlobalSystem::FixedValue &fixed : system.fixed_values)
          require_zero_at(fixed.unknown);
        for (const GlobalSystem::BoundedValue &bounded : system.bounded_values)
          if (system.is_held_by_bounds)
            require_zero_at(bounded.unknown);
        if (const std::optional<unsigned> &on_walls = system.physics.model->wall_field)
          system.space.layout.for_each(
            *on_walls, start.size(), [&](const std::size_t unknown) { require_zero_at(unknown); });
        share();
      }

      /// Around an axis, a pressure in the radial flux comes with such a source. Only the rows show
      /// whether the two cancel.
      bool is_hoop_term(const PointValues &at, const unsigned term, const unsigned field) const
      {
        const ReferenceElement &element = system.mesh.element();
        const unsigned slot = field * (element.dim + 1);
        return element.is_axisymmetric && slot != term && at.derivative(term + 1, slot) != 0;
      }

      /// No source may feel the sum. Point by point, this sees even a reaction that the assembled
      /// rows lose in round-off. Returns whether a flux depends on a value.
      bool require_sources(const Vector &u)
      {
        const CellPool &cells = system.mesh.cells;
        const unsigned per_field = cells.element->dim + 1;
        bool flux_feels_values = false;
        std::vector<double> values(n);
        system.visit_points(u, [&](const PointValues &at, const PointPlace &place) {
          const unsigned node = cells.nodes_of(place.cell)[0];
          const unsigned piece = pieces.of(node);
          for (unsigned slot = 0; slot < at.n_slots && !sums.of(piece).empty(); ++slot)
          {
            for (unsigned field = 0; field < n_fields; ++field)
              row[field] = at.derivative(field * per_field, slot);
            sums.require(piece, row.data(), row.data());
          }
          for (unsigned term = 0; term < at.n_slots; ++term)
          {
            const bool is_source = term % per_field == 0;
            for (unsigned slot = 0; !is_source && slot < at.n_slots; slot += per_field)
              flux_feels_values = flux_feels_values || at.derivative(term, slot) != 0;
            if (!is_source || spaces.of(piece).empty())
              continue;
            std::fill(row.begin(), row.end(), 0.);
            std::fill(sizes.begin(), sizes.end(), 0.);
            for (unsigned field = 0; field < n_fields; ++field)
              if (const double slope = at.derivative(term, field * per_field);
                  slope != 0 && !is_hoop_term(at, term, field))
              {
                evaluate_rigid_modes(system, ghosted_start, {node, field}, values);
                for (std::size_t k = 0; k < n; ++k)
                {
                  row[k] += slope * values[k];
                  sizes[k] += std::abs(slope) * (k < n_fields ? values[k] : system.mesh.size);
                }
              }
            spaces.require(piece, row.data(), sizes.data());
          }
        });
        share();
        return ranks.any(flux_feels_values);
      }

      /// The Jacobian at u must annihilate the sum of the first `n_tested` candidates. A pressure
      /// shows only here, since its constant is a flux that integrates to nothing.
      void require_rows(const Vector &u, const std::size_t n_tested)
      {
        std::vector<Vector> candidates(n_tested, u);
        for (std::size_t i = 0; i < u.size(); ++i)
        {
          evaluate_rigid_modes(system, ghosted_start, system.space.unknown(i), row);
          for (std::size_t k = 0; k < n_tested; ++k)
            candidates[k][i] = row[k];
        }
        const SparseMatrix &jacobian = system.linearize(u);
        const SparsityPattern &pattern = jacobian.pattern();
        const FieldLayout &layout = system.space.layout;
        std::vector<Vector> products = candidates;
        std::vector<Vector> terms = candidates;
        for (std::size_t k = 0; k < n_tested; ++k)
        {
          jacobian.apply(candidates[k], products[k]);
          jacobian.apply_absolute(candidates[k], terms[k]);
        }
        std::fill(row.begin(), row.end(), 0.);
        std::fill(sizes.begin(), sizes.end(), 0.);
        for (std::size_t i = 0; i < u.size(); ++i)
        {
          for (std::size_t k = 0; k < n_tested; ++k)
          {
            row[k] = products[k][i];
            sizes[k] = terms[k][i];
          }
          // A row's entries may themselves be round-off, as those of a P2 vertex against a P1
          // pressure are. Its neighbours then show the size of what has cancelled.
          constexpr double share_of_neighbour = 1e-3;
          for (unsigned entry = pattern.row_start[i]; entry < pattern.row_start[i + 1]; ++entry)
            if (const unsigned j = pattern.columns[entry];
                j < u.size() && layout.field_of(j) == layout.field_of(i))
              for (std::size_t k = 0; k < n_tested; ++k)
                sizes[k] = std::max(sizes[k], share_of_neighbour * terms[k][j]);
          // The columns of prescribed values are missing, but each sum vanishes there.
          if (!system.space.numbering.is_fixed[i])
            spaces.require(piece_of(i), row.data(), sizes.data());
        }
        share();
      }

      /// A source such as tanh(u) has no slope at almost any state, but differs between them.
      void drop_saturated(std::vector<std::vector<NullMode>> &found)
      {
        std::size_t n_slots = 0;
        for (const std::vector<NullMode> &of_piece : found)
          n_slots = std::max(n_slots, of_piece.size());
        for (std::size_t slot = n_slots; slot-- > 0;)
        {
          Vector shape = system.make_vector();
          for (std::size_t i = 0; i < shape.size(); ++i)
            if (const std::vector<NullMode> &of_piece = found[piece_of(i)];
                slot < of_piece.size() && of_piece[slot].kind != NullMode::Kind::rotation)
              shape[i] = of_piece[slot].weights[system.space.unknown(i).field];
          const std::vector<double> differs = totals_differ(shape);
          for (std::size_t piece = 0; piece < found.size(); ++piece)
            if (differs[piece] != 0)
              found[piece].erase(found[piece].begin() + static_cast<std::ptrdiff_t>(slot));
        }
      }

      /// For each piece, 1 if the sum of its equations differs between c and -c times the shape.
      std::vector<double> totals_differ(const Vector &shape)
      {
        std::vector<double> differs(pieces.count(), 0.);
        Vector state = shape;
        Vector ahead = shape;
        Vector behind = shape;
        Vector terms = shape;
        for (const double magnitude : magnitudes)
        {
          state.assign(magnitude, shape, 0, shape);
          system.evaluate(state, ahead);
          system.term_sizes(state, terms);
          state.scale(-1);
          system.evaluate(state, behind);
          std::vector<double> totals(2 * differs.size(), 0.);
          for (std::size_t i = 0; i < shape.size(); ++i)
          {
            double *const of_piece = &totals[2 * std::size_t(piece_of(i))];
            of_piece[0] += shape[i] * (ahead[i] - behind[i]);
            of_piece[1] += std::abs(shape[i]) * terms[i];
          }
          ranks.sum(totals);
          for (std::size_t piece = 0; piece < differs.size(); ++piece)
            if (std::abs(totals[2 * piece]) >
                RoundOff::when_stalled * epsilon * totals[2 * piece + 1])
              differs[piece] = 1;
        }
        return differs;
      }

      std::vector<std::vector<NullMode>> modes() const
      {
        std::vector<std::vector<NullMode>> all(pieces.count());
        for (unsigned piece = 0; piece < all.size(); ++piece)
        {
          const auto is_used = [](const double weight) { return weight != 0; };
          std::vector<bool> has_mode(n, false);
          for (const std::vector<double> &weights : spaces.of(piece))
          {
            const bool turns = std::any_of(weights.begin() + n_fields, weights.end(), is_used);
            all[piece].push_back(
              {turns ? NullMode::Kind::rotation : NullMode::Kind::shift, weights});
            for (std::size_t k = 0; k < n; ++k)
              has_mode[k] = has_mode[k] || is_used(weights[k]);
          }
          for (std::vector<double> weights : sums.of(piece))
            if (std::equal(weights.begin(), weights.end(), has_mode.begin(),
                           [](const double weight, const bool is_taken) {
                             return weight == 0 || !is_taken;
                           }))
            {
              weights.resize(n, 0.);
              all[piece].push_back({NullMode::Kind::level, weights});
            }

          std::stable_partition(all[piece].begin(), all[piece].end(), [](const NullMode &mode) {
            return mode.kind != NullMode::Kind::rotation;
          });
        }
        return all;
      }

      GlobalSystem &system;
      const Pieces &pieces;
      Vector start;
      Vector ghosted_start;
      const Communicator &ranks;
      unsigned n_fields;
      std::size_t n;
      NullSpaces spaces;

      /// The sums of the fields' equations in which no source depends on the state.
      NullSpaces sums;

      std::vector<double> row;
      std::vector<double> sizes;
    };
  } // namespace

  void evaluate_rigid_modes(const GlobalSystem &system, const Vector &ghosted_start,
                            const Space::Unknown at, std::vector<double> &values)
  {
    const unsigned n_fields = system.n_fields();
    const auto [node, field] = at;
    values.assign(n_candidates(system), 0.);
    values[field] = 1;

    // A model with modes of its own turns the deformed body.

    const Coordinates &x = system.mesh.cells.points[node];
    if (values.size() == n_fields)
      return;
    const std::vector<double> own = system.modes_at(node, x, ghosted_start);
    for (unsigned k = 0; k + n_fields < values.size(); ++k)
      if (own.size() == (values.size() - n_fields) * n_fields)
        values[n_fields + k] = own[k * n_fields + field];
      else if (field == k)
        values[n_fields + k] = -x[(k + 1) % 3];
      else if (field == (k + 1) % 3)
        values[n_fields + k] = x[k];
  }

  std::vector<std::vector<NullMode>> find_null_modes(GlobalSystem &system, const Pieces &pieces,
                                                     const Rotations rotations)
  {
    return Search(system, pieces).run(rotations);
  }
} // namespace Raspen::internal
