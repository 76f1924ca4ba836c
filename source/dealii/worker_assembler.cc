#include <raspen/base/internal/sharing.h>
#include <raspen/base/internal/threads.h>
#include <raspen/dealii/internal/worker_assembler.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace Raspen::internal
{
  WorkerAssembler::WorkerAssembler(const WorkerEquations &equations, const CellTable &table,
                                   const Numbering &numbering, std::vector<unsigned> listed,
                                   Factory make_worker)
    : equations(equations), table(table), numbering(numbering), cells(std::move(listed)),
      make_worker(std::move(make_worker)), n_dofs(table.element->dofs.size()),
      dofs_of_field(numbering.n_fields), mass_shares(n_dofs, 0.)
  {
    const ReferenceElement &element = *table.element;
    std::vector<unsigned> all;
    all.reserve(cells.size() * n_dofs);
    for (const unsigned cell : cells)
      for (const auto &[node, field] : element.dofs)
        all.push_back(numbering.position(table.nodes_of(cell)[node], field));
    positions = shared_list(std::move(all));

    for (unsigned dof = 0; dof < n_dofs; ++dof)
      dofs_of_field[element.dofs[dof].component].push_back(dof);

    // The diagonal of the mass matrix, scaled, is positive for any element.
    for (unsigned field = 0; field < numbering.n_fields; ++field)
    {
      const ShapeTable &shapes = element.shapes(element.cell, field);
      double total = 0;
      for (unsigned i = 0; i < shapes.n_shapes; ++i)
        for (unsigned q = 0; q < shapes.n_points(); ++q)
        {
          const double square = shapes.weights[q] * shapes.value(q, i) * shapes.value(q, i);
          mass_shares[dofs_of_field[field][i]] += square;
          total += square;
        }
      for (const unsigned dof : dofs_of_field[field])
        mass_shares[dof] /= total;
    }
  }

  WorkerAssembler::WorkerAssembler(WorkerEquations &equations, const Mesh &of_rank,
                                   const Numbering &numbering, Factory make_worker)
    : WorkerAssembler(equations, of_rank.cells, numbering, index_range(0, of_rank.cells.n_cells()),
                      std::move(make_worker))
  {
    mesh = &of_rank;
    whole = &equations;
  }

  void WorkerAssembler::locate_entries(const SparsityPattern &given)
  {
    pattern = &given;
    std::vector<unsigned> all(cells.size() * n_dofs * n_dofs, given.columns.size());
    for_pieces(cells.size(), [&](const std::size_t begin, const std::size_t end) {
      for (std::size_t place = begin; place < end; ++place)
        for (std::size_t i = 0; i < n_dofs; ++i)
          for (std::size_t j = 0; j < n_dofs; ++j)
            if (const unsigned row = positions_of(place)[i], column = positions_of(place)[j];
                std::max(row, column) < numbering.size())
              numbering.for_entries(given, row, column,
                                    [&](const unsigned offset, double /*weight*/) {
                                      all[(place * n_dofs + i) * n_dofs + j] = offset;
                                    });
    });
    offsets = shared_list(std::move(all));
  }

  void WorkerAssembler::gather(const std::size_t place, const Vector &u, double *values) const
  {
    for (std::size_t i = 0; i < n_dofs; ++i)
      values[i] = numbering.value(positions_of(place)[i], u.data());
  }

  double WorkerAssembler::mass(const std::size_t place, const std::size_t dof) const
  {
    const ReferenceElement &element = *table.element;
    const std::vector<double> &weights = element.cell.mapping.weights;
    return mass_shares[dof] * std::accumulate(weights.begin(), weights.end(), 0.) *
           PointGeometry(table, cells[place], element.cell, 0).measure;
  }

  template <typename Places, typename Take>
  void WorkerAssembler::evaluate_here(const std::size_t n, const Places &place_of, const Vector &u,
                                      const CellWorker::Task &task, const Take &take)
  {
    const double weight = task.part == Part::boundary || storage_signs().empty()
                            ? 0
                            : equations.pseudo_time_weight + own_pseudo_time_weight;
    const std::size_t size = result_size(task);

    // In each round the threads evaluate some cells, and then their results are taken.
    const std::size_t n_shares = mesh != nullptr ? n_threads() : 1;
    const std::size_t per_share = n_shares > 1 ? std::max<std::size_t>(1, 32768 / size) : 1;
    while (workers.size() < n_shares)
      workers.push_back(make_worker());
    std::vector<double> results(n_shares * per_share * size);
    // A cache line apart.
    const std::size_t stride = n_dofs + 8;
    std::vector<double> values(n_shares * stride);

    const auto run = [&](const std::size_t share, const std::size_t k, double *const result) {
      const std::size_t place = place_of(k);
      double *const of_cell = &values[share * stride];
      gather(place, u, of_cell);
      workers[share]->run(cells[place], of_cell, task, result);
      for (std::size_t i = 0; weight != 0 && i < n_dofs; ++i)
      {
        const double factor = weight * capacity(place, i);
        result[i] += factor * of_cell[i];
        if (task.wants_matrix)
          result[n_dofs + i * n_dofs + i] += factor;
      }
    };
    for (std::size_t first = 0; first < n; first += n_shares * per_share)
    {
      const std::size_t count = std::min(n_shares * per_share, n - first);
      if (n_shares == 1)
        run(0, first, results.data());
      else
        parallel_for(n_shares, [&](const std::size_t share) {
          for (std::size_t k = share * count / n_shares; k < (share + 1) * count / n_shares; ++k)
            run(share, first + k, &results[k * size]);
        });
      for (std::size_t k = 0; k < count; ++k)
        take(place_of(first + k), &results[k * size]);
    }
  }

  void WorkerAssembler::evaluate(const Vector &u, const CellWorker::Task &task,
                                 const std::function<void(std::size_t, const double *)> &take)
  {
    const auto itself = [](const std::size_t place) { return place; };
    if (mesh == nullptr)
      return evaluate_here(cells.size(), itself, u, task, take);

    const std::size_t size = result_size(task);
    std::map<unsigned, std::vector<double>> out;
    mesh->communicator().agree([&] {
      evaluate_here(mesh->cells.n_owned_cells(), itself, u, task, take);
      for (const auto &lent : mesh->lent)
        evaluate_here(
          lent.second.size(), [&](const std::size_t k) { return lent.second[k]; }, u, task,
          [&, &list = out[lent.first]](std::size_t /*place*/, const double *result) {
            list.insert(list.end(), result, result + size);
          });
    });
    for (const auto &[rank, results] : mesh->communicator().exchange(out))
      for (std::size_t k = 0; k * size < results.size(); ++k)
        take(mesh->borrowed.at(rank)[k], &results[k * size]);
  }

  void WorkerAssembler::add_vector(const std::size_t place, const double *vector,
                                   Vector &result) const
  {
    for (std::size_t i = 0; i < n_dofs; ++i)
      numbering.for_shares(positions_of(place)[i], [&](const unsigned row, const double weight) {
        result[row] += weight * vector[i];
      });
  }

  void WorkerAssembler::add_matrix(const std::size_t place, const double *matrix,
                                   double *values) const
  {
    const unsigned *const to = &(*offsets)[place * n_dofs * n_dofs];
    for (std::size_t k = 0; k < n_dofs * n_dofs; ++k)
      values[to[k]] += matrix[k];

    const unsigned *const at = positions_of(place);
    if (numbering.dependents.empty() || *std::max_element(at, at + n_dofs) < numbering.size())
      return;
    for (std::size_t i = 0; i < n_dofs; ++i)
      for (std::size_t j = 0; j < n_dofs; ++j)
        if (std::max(at[i], at[j]) >= numbering.size())
          numbering.for_entries(*pattern, at[i], at[j],
                                [&](const unsigned offset, const double weight) {
                                  values[offset] += weight * matrix[i * n_dofs + j];
                                });
  }

  void WorkerAssembler::residual(const Vector &u, Vector &result)
  {
    result.fill(0);
    evaluate(u, {}, [&](const std::size_t place, const double *vector) {
      add_vector(place, vector, result);
    });
  }

  void WorkerAssembler::jacobian(const Vector &u, SparseMatrix &matrix, Vector *residual)
  {
    matrix.set_zero();
    if (residual != nullptr)
      residual->fill(0);
    evaluate(u, {true},
             [&, values = matrix.edit_values()](const std::size_t place, const double *result) {
               add_matrix(place, result + n_dofs, values);
               if (residual != nullptr)
                 add_vector(place, result, *residual);
             });
  }

  void WorkerAssembler::part_of_jacobian(const Part part, const Vector &u, SparseMatrix &matrix)
  {
    matrix.set_zero();
    evaluate(u, {true, part},
             [&, values = matrix.edit_values()](const std::size_t place, const double *result) {
               add_matrix(place, result + n_dofs, values);
             });
  }

  void WorkerAssembler::term_sizes(const Vector &u, Vector &result)
  {
    result.fill(0);
    std::vector<double> values(n_dofs);
    std::vector<double> sizes(n_dofs);
    evaluate(u, {true}, [&](const std::size_t place, const double *of_cell) {
      gather(place, u, values.data());
      for (const std::vector<unsigned> &rows : dofs_of_field)
      {
        // Terms may cancel within the worker, as a bubble's do against a constant pressure. So no
        // row counts as smaller than the mean of its like.
        double mean = 0;
        for (const unsigned i : rows)
        {
          sizes[i] = std::abs(of_cell[i]);
          for (std::size_t j = 0; j < n_dofs; ++j)
            sizes[i] += std::abs(of_cell[(i + 1) * n_dofs + j] * values[j]);
          mean += sizes[i] / rows.size();
        }
        for (const unsigned i : rows)
          numbering.for_shares(positions_of(place)[i],
                               [&](const unsigned row, const double weight) {
                                 result[row] += std::abs(weight) * std::max(sizes[i], mean);
                               });
      }
    });
  }

  void WorkerAssembler::storage(const Vector &u, Vector &result)
  {
    if (storage_signs().empty())
      find_storage_signs(u);
    result.fill(0);
    std::vector<double> values(n_dofs);
    for (std::size_t place = 0; place < cells.size(); ++place)
    {
      gather(place, u, values.data());
      for (std::size_t i = 0; i < n_dofs; ++i)
        values[i] *= capacity(place, i);
      add_vector(place, values.data(), result);
    }
  }

  Vector WorkerAssembler::masses() const
  {
    Vector result(numbering.size());
    std::vector<double> values(n_dofs);
    for (std::size_t place = 0; place < cells.size(); ++place)
    {
      for (std::size_t i = 0; i < n_dofs; ++i)
        values[i] = mass(place, i);
      add_vector(place, values.data(), result);
    }
    return result;
  }

  void WorkerAssembler::find_storage_signs(const Vector &u)
  {
    std::vector<double> diagonals(numbering.n_fields, 0.);
    evaluate(u, {true}, [&](std::size_t /*place*/, const double *result) {
      for (std::size_t i = 0; i < n_dofs; ++i)
        diagonals[table.element->dofs[i].component] += result[n_dofs + i * n_dofs + i];
    });
    if (mesh != nullptr)
      mesh->communicator().sum(diagonals);
    const bool is_degenerate =
      std::all_of(diagonals.begin(), diagonals.end(), [](const double sum) { return sum == 0; });
    std::vector<double> &signs = whole != nullptr ? whole->storage_signs : own_storage_signs;
    for (const double sum : diagonals)
      signs.push_back(sum < 0 ? -1 : sum > 0 || is_degenerate ? 1 : 0);
  }

  std::vector<Tangent> WorkerAssembler::tangents(const Vector &u)
  {
    std::vector<Tangent> means(cells.size() * numbering.n_fields);
    evaluate(u, {true, Part::domain}, [&](const std::size_t place, const double *result) {
      for (unsigned field = 0; field < numbering.n_fields; ++field)
        if (table.element->basis(field).kind == Basis::Kind::continuous)
          means[place * numbering.n_fields + field] =
            tangent_of(cells[place], field, result + n_dofs);
    });
    return means;
  }

  Tangent WorkerAssembler::tangent_of(const unsigned cell, const unsigned field,
                                      const double *matrix) const
  {
    // The cell's matrix between constants gives the reaction, and from a linear function to a
    // constant the velocity. Between linear functions that vanish at the centroid it gives the
    // diffusion, and the reaction times the cell's second moments.
    const ReferenceElement &element = *table.element;
    const unsigned dim = element.dim;
    const Coordinates &origin = table.mapping_point(cell, 0);
    double volume = 0;
    Coordinates centre{};
    std::array<Coordinates, 3> moments{};
    for (unsigned q = 0; q < element.cell.n_points(); ++q)
    {
      const double weight =
        element.cell.weight(q) * PointGeometry(table, cell, element.cell, q).measure;
      const Coordinates x = position_of(table, cell, element.cell, q);
      volume += weight;
      for (unsigned a = 0; a < dim; ++a)
      {
        centre[a] += weight * (x[a] - origin[a]);
        for (unsigned b = 0; b < dim; ++b)
          moments[a][b] += weight * (x[a] - origin[a]) * (x[b] - origin[b]);
      }
    }

    const std::vector<unsigned> &dofs = dofs_of_field[field];
    const auto linear = [&](const unsigned dof, const unsigned a) {
      return table.points[table.nodes_of(cell)[element.dofs[dof].node]][a] - origin[a] -
             centre[a] / volume;
    };
    Tangent tangent;
    for (const unsigned i : dofs)
    {
      Coordinates row{};
      for (const unsigned j : dofs)
      {
        const double entry = matrix[i * n_dofs + j] / volume;
        tangent.reaction += entry;
        for (unsigned b = 0; b < dim; ++b)
          row[b] += entry * linear(j, b);
      }
      for (unsigned a = 0; a < dim; ++a)
      {
        tangent.velocity[a] += row[a];
        for (unsigned b = 0; b < dim; ++b)
          tangent.diffusion[a][b] += linear(i, a) * row[b];
      }
    }
    for (unsigned a = 0; a < dim; ++a)
      for (unsigned b = 0; b < dim; ++b)
      {
        const double of_reaction =
          tangent.reaction * (moments[a][b] - centre[a] * centre[b] / volume) / volume;
        double &entry = tangent.diffusion[a][b];
        entry =
          std::abs(entry - of_reaction) > 1e-9 * std::abs(of_reaction) ? entry - of_reaction : 0;
      }
    return tangent;
  }
} // namespace Raspen::internal
