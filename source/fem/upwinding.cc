#include <raspen/fem/internal/upwinding.h>

#include <algorithm>

namespace Raspen::internal
{
  namespace
  {
    using Direction = std::array<Lanes, 3>;

    Lanes dot(const Direction &a, const Direction &b)
    {
      return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    }

    Direction cross(const Direction &a, const Direction &b)
    {
      return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
    }

    /// The simplex at a point. Its vertex 0 is the point itself.
    struct Corner
    {
      /// Of the linear shape functions.
      std::array<Direction, 4> gradients{};
      /// From vertex 0 to each.
      std::array<Direction, 4> edges{};
    };

    Corner corner_at(const Lanes *inverse, const std::array<Coordinates, 3> &reference,
                     const unsigned dim)
    {
      Corner corner;
      auto &g = corner.gradients;
      for (unsigned j = 0; j < dim; ++j)
        for (unsigned d = 0; d < dim; ++d)
        {
          for (unsigned e = 0; e < dim; ++e)
            g[1 + j][d] += reference[j][e] * inverse[e * dim + d];
          g[0][d] -= g[1 + j][d];
        }
      for (unsigned j = dim; j < 3; ++j)
        g[1 + j][j] += 1;

      // The edges are the dual basis.
      for (unsigned j = 0; j < dim; ++j)
      {
        const Direction normal = cross(g[1 + (j + 1) % 3], g[1 + (j + 2) % 3]);
        const Lanes factor = 1 / dot(normal, g[1 + j]);
        corner.edges[1 + j] = {factor * normal[0], factor * normal[1], factor * normal[2]};
      }
      return corner;
    }

    /// The form's terms and derivatives for some state.
    struct Evaluation
    {
      std::vector<Lanes> terms;
      std::vector<Lanes> derivatives;
    };

    /// What a thread keeps between batches.
    struct Room
    {
      std::vector<Corner> corners;
      std::vector<Lanes> state;
      /// With the state changed along each edge from vertex 0, and then along half of each.
      std::array<Evaluation, 6> trials;
    };

    /// One field's upwinding in one batch.
    class FieldInBatch
    {
    public:
      FieldInBatch(const Form &form, const PointBatch &batch, Room &room, const unsigned dim,
                   const unsigned n_fields, const unsigned field)
        : form(form), batch(batch), room(room), dim(dim),
          n_slots(std::size_t(n_fields) * (dim + 1)), value(std::size_t(field) * (dim + 1)),
          row(batch.size / n_lanes), state(reinterpret_cast<const Lanes *>(batch.state)),
          terms(reinterpret_cast<Lanes *>(batch.terms)),
          derivatives(reinterpret_cast<Lanes *>(batch.derivatives))
      {}

      void upwind_flux()
      {
        if (!try_edges(Change::value))
          return;
        for (std::size_t p = 0; p < row; ++p)
        {
          const Shares shares = flux_shares(p);
          blend(shares.of_terms, (value + 1) * row + p, row, &Evaluation::terms, terms);
          for (std::size_t slot = 0; derivatives != nullptr && slot < n_slots; ++slot)
            blend(shares.of_derivatives, place(value + 1, slot, p), n_slots * row,
                  &Evaluation::derivatives, derivatives);
        }
      }

      void upwind_source()
      {
        if (!try_edges(Change::gradient))
          return;
        for (std::size_t p = 0; p < row; ++p)
          for (unsigned j = 1; j <= dim; ++j)
          {
            // This flux takes the amount from the row of vertex 0 to that of vertex j.
            const Corner &corner = room.corners[p];
            const Evaluation &without = room.trials[j - 1];
            const Lanes amount = terms[value * row + p] - without.terms[value * row + p];
            const Lanes sign = amount * difference(p, j);
            for (unsigned d = 0; d < dim; ++d)
              terms[(value + 1 + d) * row + p] +=
                (sign > 0 ? amount : Lanes{}) * corner.edges[j][d];
            if (derivatives == nullptr)
              continue;

            const Lanes slope =
              dot(corner.gradients[j], read(derivatives + place(value, value + 1, p), row));
            const auto is_downstream =
              (is_noise(amount, terms[value * row + p]) ? slope : sign) > 0;
            for (std::size_t slot = 0; slot < n_slots; ++slot)
            {
              const std::size_t k = place(value, slot, p);
              const Lanes change =
                is_downstream ? derivatives[k] - without.derivatives[k] : Lanes{};
              for (unsigned d = 0; d < dim; ++d)
                derivatives[place(value + 1 + d, slot, p)] += change * corner.edges[j][d];
            }
          }
      }

    private:
      /// For an edge: the value is that of its far end, or the gradient lacks the difference along
      /// it.
      enum class Change
      {
        value,
        gradient
      };

      /// For each trial, the matrix by which its flux replaces the point's own.
      using Matrices = std::array<std::array<Direction, 3>, 6>;
      struct Shares
      {
        Matrices of_terms{};
        Matrices of_derivatives{};
      };

      /// The sign of such a difference says nothing, so a derivative chooses the Jacobian's side.
      static decltype(Lanes{} < 0) is_noise(const Lanes change, const Lanes size)
      {
        return absolute(change) <= 1e-10 * absolute(size);
      }

      std::size_t place(const std::size_t term, const std::size_t slot, const std::size_t p) const
      {
        return (term * n_slots + slot) * row + p;
      }

      Direction read(const Lanes *first, const std::size_t stride) const
      {
        Direction result{};
        for (unsigned d = 0; d < dim; ++d)
          result[d] = first[d * stride];
        return result;
      }

      /// The value at vertex j, less the point's.
      Lanes difference(const std::size_t p, const unsigned j) const
      {
        return dot(room.corners[p].edges[j], read(state + (value + 1) * row + p, row));
      }

      /// Fills the trials. False if the terms in question do not depend on what is changed.
      bool try_edges(const Change change)
      {
        const bool is_flux = change == Change::value;
        const std::size_t first = is_flux ? value + 1 : value;
        const std::size_t end = is_flux ? value + 1 + dim : value + 1;
        bool depends = false;
        for (unsigned d = 0; derivatives != nullptr && d < dim; ++d)
        {
          const double *const slopes =
            batch.derivatives +
            n_lanes * (is_flux ? place(first + d, value, 0) : place(value, value + 1 + d, 0));
          depends = depends || std::any_of(slopes, slopes + batch.size,
                                           [](const double slope) { return slope != 0; });
        }
        const unsigned n_trials = is_flux ? 2 * dim : dim;
        for (unsigned k = 0; k < n_trials && (derivatives == nullptr || !depends); ++k)
        {
          const double *const changed = evaluate(change, k, false);
          depends = depends || !std::equal(changed + first * batch.size, changed + end * batch.size,
                                           batch.terms + first * batch.size);
        }
        for (unsigned k = 0; k < n_trials && derivatives != nullptr && depends; ++k)
        {
          evaluate(change, k, true);
          for (std::size_t term = first; term < end; ++term)
            apply_chain_rule(change, k, term);
        }
        return depends;
      }

      double share_of_edge(const unsigned trial) const { return trial < dim ? 1 : 0.5; }

      const double *evaluate(const Change change, const unsigned k, const bool with_derivatives)
      {
        const unsigned j = 1 + k % dim;
        Lanes *const own = &room.state[value * row];
        for (std::size_t p = 0; p < row; ++p)
        {
          const Lanes step = share_of_edge(k) * difference(p, j);
          if (change == Change::value)
            own[p] += step;
          else
            for (unsigned d = 0; d < dim; ++d)
              own[(1 + d) * row + p] -= step * room.corners[p].gradients[j][d];
        }
        Evaluation &trial = room.trials[k];
        trial.terms.resize(n_slots * row);
        trial.derivatives.resize(
          std::max(trial.derivatives.size(), with_derivatives ? n_slots * n_slots * row : 0));
        PointBatch changed = batch;
        changed.state = reinterpret_cast<const double *>(room.state.data());
        changed.terms = reinterpret_cast<double *>(trial.terms.data());
        changed.derivatives =
          with_derivatives ? reinterpret_cast<double *>(trial.derivatives.data()) : nullptr;
        form.evaluate(changed);
        std::copy_n(state + value * row, (dim + 1) * row, own);
        return changed.terms;
      }

      /// The changed state depends on the point's gradient through the difference along the edge.
      void apply_chain_rule(const Change change, const unsigned k, const std::size_t term)
      {
        const unsigned j = 1 + k % dim;
        for (std::size_t p = 0; p < row; ++p)
        {
          Lanes *const own = &room.trials[k].derivatives[place(term, value, p)];
          const Corner &corner = room.corners[p];
          const Lanes by_difference = change == Change::value
                                        ? share_of_edge(k) * *own
                                        : -dot(corner.gradients[j], read(own + row, row));
          for (unsigned d = 0; d < dim; ++d)
            own[(1 + d) * row] += by_difference * corner.edges[j][d];
        }
      }

      /// The identity is the sum over the edges e from b to a of w e e^T, with w = -grad phi_a .
      /// grad phi_b. So w e . flux leaves a for b, and the upstream value is the one under which
      /// that grows with u_a - u_b.
      Shares flux_shares(const std::size_t p) const
      {
        const Corner &corner = room.corners[p];
        const auto flux = [&](const unsigned j) {
          return read((j == 0 ? terms : room.trials[j - 1].terms.data()) + (value + 1) * row + p,
                      row);
        };
        Shares shares;
        for (unsigned a = 1; a <= dim; ++a)
          for (unsigned b = 0; b < a; ++b)
          {
            const Lanes weight = -dot(corner.gradients[a], corner.gradients[b]);
            Direction edge{};
            for (unsigned d = 0; d < dim; ++d)
              edge[d] = corner.edges[a][d] - corner.edges[b][d];
            // Where the flux has an extreme between the ends, they alone would leave an expansion
            // shock standing. So the middle competes too, as all values between do for Godunov.
            const auto choose = [&](const Lanes gain_of_a, const Lanes gain_of_middle,
                                    Matrices &matrices) {
              const auto takes_middle = gain_of_middle > 0 && gain_of_middle > gain_of_a;
              for (unsigned k = 0; k < dim * dim; ++k)
              {
                const Lanes share = weight * edge[k / dim] * edge[k % dim];
                const Lanes of_ends = takes_middle ? Lanes{} : share;
                matrices[dim + a - 1][k / dim][k % dim] += share - of_ends;
                matrices[a - 1][k / dim][k % dim] += gain_of_a > 0 ? of_ends : Lanes{};
                if (b > 0)
                  matrices[b - 1][k / dim][k % dim] += gain_of_a > 0 ? Lanes{} : of_ends;
              }
            };
            const Lanes of_a = dot(edge, flux(a));
            const Lanes of_b = dot(edge, flux(b));
            const Lanes of_middle = b == 0 ? dot(edge, flux(dim + a)) : of_b;
            const Lanes sense = weight * (difference(p, a) - difference(p, b));
            choose(sense * (of_a - of_b), sense * (of_middle - of_b), shares.of_terms);
            if (derivatives == nullptr)
              continue;
            const Lanes slope =
              weight * dot(edge, read(derivatives + place(value + 1, value, p), n_slots * row));
            choose(is_noise(of_a - of_b, of_a) && is_noise(of_middle - of_b, of_b)
                     ? slope
                     : sense * (of_a - of_b),
                   is_noise(of_middle - of_b, of_b) ? Lanes{} : sense * (of_middle - of_b),
                   shares.of_derivatives);
          }
        return shares;
      }

      /// Replaces a vector in `target` by those shares of the trials' own.
      void blend(const Matrices &shares, const std::size_t first, const std::size_t stride,
                 std::vector<Lanes> Evaluation::*const part, Lanes *target) const
      {
        const Direction own = read(target + first, stride);
        for (unsigned j = 0; j < 2 * dim; ++j)
        {
          Direction change = read((room.trials[j].*part).data() + first, stride);
          for (unsigned d = 0; d < dim; ++d)
            change[d] -= own[d];
          for (unsigned d = 0; d < dim; ++d)
            target[first + d * stride] += dot(shares[j][d], change);
        }
      }

      const Form &form;
      const PointBatch &batch;
      Room &room;
      unsigned dim;
      std::size_t n_slots;
      /// The slot of the field's value, and the term of its source.
      std::size_t value;
      std::size_t row;
      const Lanes *state;
      Lanes *terms;
      Lanes *derivatives;
    };
  } // namespace

  Upwinding::Upwinding(const ShapeTable &shapes, const unsigned n_fields)
    : dim(shapes.dim), n_fields(n_fields), neighbours(shapes.n_points())
  {
    for (unsigned q = 0; q < shapes.n_points(); ++q)
      for (unsigned i = 0, j = 0; i < shapes.n_shapes; ++i)
        if (const double *const slots = shapes.slots(q, i);
            slots[0] < 0.5 && std::any_of(slots + 1, slots + 1 + dim,
                                          [](const double slope) { return slope * slope > 0.5; }))
          std::copy_n(slots + 1, dim, neighbours[q].at(j++).begin());
  }

  void Upwinding::apply(const Form &form, const PointBatch &batch,
                        const std::function<CellBlock(std::size_t)> &block_at) const
  {
    thread_local Room room;
    const std::size_t row = batch.size / n_lanes;
    room.corners.clear();
    for (std::size_t b = 0; room.corners.size() < row; ++b)
    {
      const CellBlock block = block_at(b);
      for (std::size_t q = 0; q < neighbours.size(); ++q)
        room.corners.push_back(
          corner_at(block.geometry + q * block.geometry_stride, neighbours[q], dim));
    }
    const auto *const state = reinterpret_cast<const Lanes *>(batch.state);
    room.state.assign(state, state + std::size_t(n_fields) * (dim + 1) * row);

    for (unsigned field = 0; field < n_fields; ++field)
    {
      FieldInBatch of_field(form, batch, room, dim, n_fields, field);
      of_field.upwind_flux();
      of_field.upwind_source();
    }
  }
} // namespace Raspen::internal
