#pragma once

#include <raspen/algebra/internal/field_layout.h>
#include <raspen/algebra/internal/halo.h>
#include <raspen/mesh/internal/mesh.h>
#include <raspen/space/internal/numbering.h>

#include <memory>
#include <vector>

namespace Raspen::internal
{
  /// The unknowns of a mesh: each field's values at its nodes, but for those that a Constraint
  /// gives. They are numbered by node, and belong to the node's owner. All ranks call the functions
  /// that take or give a Vector, and those that say so.
  class Space
  {
  public:
    /// The mesh must outlive it.
    explicit Space(const Mesh &mesh);

    struct Unknown
    {
      unsigned node;
      unsigned field;
    };

    /// An owned one.
    Unknown unknown(const std::size_t i) const
    {
      const std::size_t slot = slots.empty() ? i : slots[i];
      return {static_cast<unsigned>(slot / n_fields()), static_cast<unsigned>(slot % n_fields())};
    }

    const Coordinates &point_of(const std::size_t i) const
    {
      return mesh.cells.points[unknown(i).node];
    }

    unsigned n_fields() const { return numbering.n_fields; }
    unsigned n_owned() const { return numbering.n_rows; }
    const Communicator &communicator() const { return mesh.communicator(); }
    Vector make_vector() const { return Vector(n_owned(), communicator()); }

    /// u with its ghosts, in the positions of `numbering`. Valid until the next call.
    const Vector &ghosted(const Vector &u) const { return halo->read(u, ghosted_u); }

    /// Says which owned unknowns have prescribed values. All ranks call this.
    void fix(std::vector<unsigned> unknowns);

    void clear_fixed_rows(Vector &v) const;

    struct PoolNumbering
    {
      std::shared_ptr<const Halo> halo;
      Numbering numbering;
    };

    /// For the mesh's pool with further cells. All ranks call this.
    PoolNumbering number(const CellPool &pool) const;

    /// A field's value at a point of a cell, from its shape functions there.
    double value_in(const Vector &ghosted_u, unsigned cell, const Rule &rule, unsigned point,
                    unsigned field) const;

    /// A field's values at the pool's nodes, also at those of owned cells that are not its own.
    std::vector<double> at_nodes(const Vector &ghosted_u, unsigned field) const;

    const Mesh &mesh;
    std::shared_ptr<const Halo> halo;
    Numbering numbering;
    FieldLayout layout;
    std::vector<unsigned> fixed;
    GlobalIndex n_global_unknowns = 0;

    /// Whether each node has an unknown for each field, on all ranks.
    const bool is_plain;

  private:
    void list_unknowns();
    void find_layout();
    std::vector<bool> fixed_positions(const Halo &of_pool) const;

    /// Unless it is plain: `node * n_fields + field` for each owned unknown.
    std::vector<unsigned> slots;
    mutable Vector ghosted_u;
  };

  /// The halo for n numbers at each node of a pool. All ranks call this.
  std::shared_ptr<const Halo> halo_of(const CellPool &pool, unsigned n);
} // namespace Raspen::internal
