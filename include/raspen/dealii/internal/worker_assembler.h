#pragma once

#include <raspen/mesh/internal/mesh.h>
#include <raspen/space/internal/cell_evaluator.h>

#include <functional>
#include <memory>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// A user's workers with their FEValues, for one thread.
  class CellWorker
  {
  public:
    virtual ~CellWorker() = default;

    struct Task
    {
      bool wants_matrix = false;
      /// Both if it is not set.
      std::optional<CellEvaluator::Part> part = std::nullopt;
    };

    /// From the values of the DoFs of a table's cell. `result` gets the cell's vector and then, if
    /// that is wanted, its matrix by rows.
    virtual void run(unsigned cell, const double *values, const Task &task, double *result) = 0;
  };

  /// What the evaluators of a user's equations share.
  class WorkerEquations : public Equations
  {
  public:
    bool uses_triangulations() const override { return true; }

    /// For pseudo-time, each field stores itself with the sign of its equation, and a multiplier
    /// such as a pressure nothing. Empty until the whole system is asked for its storage.
    std::vector<double> storage_signs;
  };

  /// Puts the results of workers together, and resolves the constraints.
  class WorkerAssembler : public CellEvaluator
  {
  public:
    using Factory = std::function<std::unique_ptr<CellWorker>()>;

    /// For some cells of a subdomain. All but the last two must outlive it.
    WorkerAssembler(const WorkerEquations &equations, const CellTable &table,
                    const Numbering &numbering, std::vector<unsigned> cells, Factory make_worker);

    /// For a rank's pool. Each cell is evaluated by its owner, so all ranks call its functions.
    WorkerAssembler(WorkerEquations &equations, const Mesh &mesh, const Numbering &numbering,
                    Factory make_worker);

    void locate_entries(const SparsityPattern &given) override;
    void residual(const Vector &u, Vector &result) override;
    void storage(const Vector &u, Vector &result) override;
    void term_sizes(const Vector &u, Vector &result) override;
    void jacobian(const Vector &u, SparseMatrix &matrix, Vector *residual) override;
    void part_of_jacobian(Part part, const Vector &u, SparseMatrix &matrix) override;
    std::vector<Tangent> tangents(const Vector &u) override;

    /// The lumped mass matrix.
    Vector masses() const;

    /// The values of a listed cell's DoFs.
    void gather(std::size_t place, const Vector &u, double *values) const;

  private:
    /// Calls `take(place in the list, result)` for all cells, in one thread and in a fixed order.
    void evaluate(const Vector &u, const CellWorker::Task &task,
                  const std::function<void(std::size_t, const double *)> &take);

    /// The same for n cells that this rank can evaluate, in threads.
    template <typename Places, typename Take>
    void evaluate_here(std::size_t n, const Places &place_of, const Vector &u,
                       const CellWorker::Task &task, const Take &take);

    std::size_t result_size(const CellWorker::Task &task) const
    {
      return task.wants_matrix ? n_dofs * (n_dofs + 1) : n_dofs;
    }
    const unsigned *positions_of(const std::size_t place) const
    {
      return &(*positions)[place * n_dofs];
    }
    void add_vector(std::size_t place, const double *vector, Vector &result) const;
    void add_matrix(std::size_t place, const double *matrix, double *values) const;

    /// A DoF's entry in the lumped mass matrix, and the same with the sign of its storage.
    double mass(std::size_t place, std::size_t dof) const;
    double capacity(const std::size_t place, const std::size_t dof) const
    {
      return storage_signs()[table.element->dofs[dof].component] * mass(place, dof);
    }
    void find_storage_signs(const Vector &u);
    const std::vector<double> &storage_signs() const
    {
      return equations.storage_signs.empty() ? own_storage_signs : equations.storage_signs;
    }
    Tangent tangent_of(unsigned cell, unsigned field, const double *matrix) const;

    const WorkerEquations &equations;
    const CellTable &table;
    const Numbering &numbering;
    std::vector<unsigned> cells;
    Factory make_worker;
    std::size_t n_dofs;

    /// Set for a rank's pool.
    const Mesh *mesh = nullptr;
    WorkerEquations *whole = nullptr;

    std::vector<std::unique_ptr<CellWorker>> workers;

    /// A subdomain's, until the whole system has any.
    std::vector<double> own_storage_signs;

    /// By cell and DoF, and by cell, row and column. A constrained entry goes to the matrix's sink.
    std::shared_ptr<const std::vector<unsigned>> positions;
    std::shared_ptr<const std::vector<unsigned>> offsets;
    const SparsityPattern *pattern = nullptr;

    /// By field, the DoF of each shape function. By DoF, its share of the cell's volume.
    std::vector<std::vector<unsigned>> dofs_of_field;
    std::vector<double> mass_shares;
  };
} // namespace Raspen::internal
