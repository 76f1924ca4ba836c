#pragma once

#include <raspen/algebra/sparse_matrix.h>
#include <raspen/fem/internal/block_places.h>
#include <raspen/fem/internal/cell_kernels.h>
#include <raspen/fem/internal/dilatation.h>
#include <raspen/fem/internal/form.h>
#include <raspen/fem/internal/moment.h>
#include <raspen/fem/internal/upwinding.h>
#include <raspen/mesh/internal/geometry.h>
#include <raspen/solvers/solve_report.h>
#include <raspen/space/internal/numbering.h>

#include <functional>
#include <memory>
#include <optional>
#include <vector>

namespace Raspen::internal
{
  /// One quadrature point, for code that is not in a hurry.
  struct PointValues
  {
    /// The cell's place in the region's list.
    unsigned cell;
    /// The quadrature weight on the real cell or face.
    double weight;

    double state(const unsigned slot) const { return batch.state[slot * batch.size + point]; }
    double term(const unsigned slot) const { return batch.terms[slot * batch.size + point]; }
    double coefficient(const unsigned i) const { return batch.coefficients[i][point]; }

    double derivative(const unsigned term, const unsigned slot) const
    {
      return batch.derivatives[(term * n_slots + slot) * batch.size + point];
    }

    const PointBatch &batch;
    std::size_t point;
    unsigned n_slots;
    /// Its place in the cell's rule.
    unsigned q;
  };

  /// Cells, or the same face of several cells, over which one form is integrated. It caches their
  /// geometry, the form's coefficients and the places of their entries in the matrix.
  class Region
  {
  public:
    enum class Threads
    {
      one,
      all
    };

    /// The table, the rule and the numbering must outlive it.
    Region(const CellTable &table, std::vector<unsigned> cells, const Rule &rule,
           const Numbering &numbering, Threads threads = Threads::all);

    /// Sets the integrand. Coefficients are evaluated anew only if they have changed.
    void use(const std::shared_ptr<const Form> &form, const Moment &moment);

    /// The factor of the storage in the terms, and whether the Jacobian leaves out the source.
    double storage_weight = 0;
    bool omits_source_derivative = false;

    /// Whether it leaves out a derivative that is not finite.
    bool omits_cusps = false;

    /// Whether another region integrates what is stored. visit() shows it all the same.
    bool leaves_storage_out = false;
    /// A factor of all terms.
    double load = 1;

    /// Looks up where add_jacobian() puts each entry. The pattern must outlive the region.
    void locate_entries(const SparsityPattern &pattern);

    void add_residual(const double *u, double *residual) const
    {
      add_vector(u, Needs::terms, residual);
    }
    /// Adds the residual in the same pass, unless that is null.
    void add_jacobian(const double *u, double *values, double *residual) const;

    /// Keeps the form's derivatives at the points, and adds the Jacobian's diagonal. No value may
    /// be constrained, and the terms at a point may read only that point.
    void keep_tangents(const double *u, double *diagonal);
    /// Adds the product with the Jacobian of those.
    void add_product(const double *v, double *result) const;
    /// Adds the integrals of what is stored.
    void add_storage(const double *u, double *result) const
    {
      add_vector(u, Needs::storage, result);
    }

    /// Adds |cell vector| + |cell matrix| |u|.
    void add_term_sizes(const double *u, double *sizes) const;

    /// For the nodes at which `marks` is 1 in the first field, and no two of which share a cell:
    /// adds their residuals and their diagonal blocks, as NodeRows has them. The space must be
    /// plain.
    void add_node_rows(const double *u, const double *marks, double *rows, double *blocks) const;

    /// Whether a field's Diffusivity has a negative eigenvalue at any point.
    bool has_negative_diffusivity(const double *u) const;

    enum class Needs
    {
      state,
      storage,
      terms,
      derivatives
    };

    /// Calls `visitor` for every point, from one thread.
    void visit(const double *u, Needs needs,
               const std::function<void(const PointValues &)> &visitor) const;

    /// What is integrated over each cell: one of its rows of a batch.
    struct Integrand
    {
      enum class Rows
      {
        state,
        terms
      } rows;
      unsigned slot;
    };
    /// For each cell, its measure and then those integrals.
    void integrate_cells(const double *u, const std::vector<Integrand> &integrands,
                         double *results) const;

    const std::vector<unsigned> &cells() const { return cell_list; }
    const Rule &points() const { return rule; }

  private:
    struct Batch;
    struct Scratch;

    void cache_geometry();
    void colour_chunks(Threads threads);
    void evaluate_coefficients(std::size_t first_block);

    /// The varying coefficients of some blocks at the points of a rule, in the layout of a batch.
    void sample(std::size_t first_block, std::size_t n, const Rule &where, double *results) const;

    /// Those of Coefficients::of_cell at one point, `stride` apart. `nearest` are the points whose
    /// state it takes.
    void sample_cell_variables(unsigned cell, unsigned point, const std::vector<unsigned> &nearest,
                               std::size_t stride, double *values) const;

    unsigned n_blocks() const { return geometry_start.size(); }
    /// Whether one of its values is no unknown, but follows from a Constraint.
    bool is_constrained(const std::size_t block) const
    {
      return !constrained_blocks.empty() && constrained_blocks[block];
    }

    /// One field's positions, by shape function and lane.
    Places unknowns_of(const std::size_t block, const unsigned field) const
    {
      return unknowns[block] + fields[field].first * n_lanes;
    }

    /// Where the cell matrices of a pair of fields start, among those of a block.
    std::size_t first_entry(const unsigned test, const unsigned trial) const
    {
      return (std::size_t(fields[test].first) * n_dofs +
              std::size_t(fields[trial].first) * fields[test].shapes->n_shapes) *
             n_lanes;
    }

    class EntryFinder;
    void locate_constrained_entries(const SparsityPattern &pattern);
    unsigned cell_in(std::size_t block, unsigned lane) const;
    CellBlock block_at(std::size_t block, std::size_t row) const;

    void add_vector(const double *u, Needs needs, double *result) const;
    void add_terms(std::size_t number, const CellBlock &block, const Lanes *terms, Lanes *vector,
                   double *residual) const;

    /// Adds a value for each of a field's shape functions to its rows, or to those of its masters.
    void scatter(std::size_t number, const CellBlock &block, unsigned field, const Lanes *values,
                 double *target) const;

    /// One field's slots at a block's points, with its shape functions or others like them.
    void interpolate(std::size_t block, std::size_t row, unsigned field, const ShapeTable &shapes,
                     const double *u, Lanes *state) const;

    /// The shape functions of the fields that a form with second derivatives adds for each.
    const ShapeTable &slopes(const unsigned field, const unsigned coordinate) const
    {
      return table.element->shapes(table.element->slopes[coordinate], field);
    }
    std::size_t n_state_slots() const
    {
      return std::size_t(n_fields) * (dim + 1) * (form->reads_second_derivatives ? dim + 1 : 1);
    }

    /// The cell matrices for a pair of fields, of the block that starts at a point of the batch.
    void integrate_matrix(const CellBlock &block, std::size_t point, unsigned test, unsigned trial,
                          Scratch &scratch, Lanes *matrix) const;

    /// Whether those are zero.
    bool are_uncoupled(const CellBlock &block, std::size_t point, unsigned test, unsigned trial,
                       const Scratch &scratch) const;
    void prefetch_entries(std::size_t block, unsigned test, const double *values) const;
    /// Fills the rows of the Dilatation.
    void find_mean_stress(Batch &batch) const;
    /// Whether the terms are the form's own, or those that are integrated.
    enum class Terms
    {
      of_form,
      of_scheme
    };
    void evaluate_terms(Batch &batch, Needs needs, Terms which) const;

    /// Interpolates u and evaluates the form for the batch that starts at a block.
    Batch evaluate(std::size_t first_block, const double *u, Needs needs, Terms which) const;

    /// Gives `work` the first block of each batch, in threads that never touch one node at the same
    /// time.
    void for_each_batch(const std::function<void(std::size_t)> &work) const;
    /// Does both.
    template <typename Work>
    void for_each_block(const double *u, Needs needs, const Work &work) const;

    const CellTable &table;
    std::vector<unsigned> cell_list;
    const Rule &rule;
    const Numbering &numbering;
    unsigned dim;
    unsigned n_fields;
    unsigned blocks_per_batch;
    /// A chunk is what one thread does at a time.
    unsigned blocks_per_chunk = 0;

    struct Field
    {
      const ShapeTable *shapes;
      const CellKernels *kernels;
      /// The shape functions of the fields before it.
      unsigned first;
    };
    std::vector<Field> fields;
    unsigned n_dofs = 0;
    unsigned most_shapes = 0;

    /// By block, field, shape function and lane.
    BlockPlaces unknowns;
    /// By block, pair of fields, column, row and lane.
    std::shared_ptr<const BlockPlaces> matrix_offsets;

    std::vector<bool> constrained_blocks;

    /// What a constrained entry of a block's cell matrices adds to the Jacobian.
    struct EntryShare
    {
      unsigned entry;
      unsigned offset;
      double weight;
    };
    /// By block, in the order of the entries; empty if nothing is constrained.
    std::vector<std::vector<EntryShare>> entry_shares;

    /// Blocks of congruent cells share their geometry.
    std::vector<Lanes> geometry;
    std::vector<std::size_t> geometry_start;
    unsigned geometry_stride = 0;

    /// The first blocks of chunks; those of one colour share no node.
    std::vector<std::vector<unsigned>> colours;

    std::shared_ptr<const Form> form;
    Moment moment;
    unsigned long state_revision = 0;
    std::optional<Dilatation> dilatation;
    std::optional<Upwinding> upwinding;
    /// The derivatives on the reference cell at a batch's points, but for those that vanish.
    struct Tangents
    {
      struct Row
      {
        unsigned short term;
        unsigned short slot;
        /// Whether it is the derivative of `slot` by `term` too.
        bool is_mirrored;
        /// If so it has no values, and is `scale` at all points.
        bool is_uniform;
        double scale;
      };

      /// Takes rows of `length` numbers.
      void take(const Lanes *derivatives, unsigned n_slots, std::size_t length);
      void apply(const Lanes *state, std::size_t length, Lanes *terms) const;

      std::vector<Row> rows;
      /// As shares of `scale`.
      std::vector<float> values;
    };
    std::vector<Tangents> tangents;

    /// The varying coefficients by batch, coefficient and point.
    std::vector<double> coefficients;
  };
} // namespace Raspen::internal
