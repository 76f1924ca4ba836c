#pragma once

#include <raspen/algebra/basis_value.h>
#include <raspen/algebra/sparse_matrix.h>
#include <raspen/base/parameters.h>
#include <raspen/solvers/internal/extension.h>

#include <array>
#include <functional>
#include <vector>

namespace Raspen
{
  namespace internal
  {
    class Decomposition;
    struct SchwarzSettings;
  } // namespace internal

  /// An overlapping subdomain, as a coarse space sees it.
  struct SubdomainView
  {
    struct Unknown
    {
      /// Its number in the whole system.
      GlobalIndex index = 0;
      unsigned field = 0;
      /// Zero without a mesh.
      std::array<double, 3> point{};
      /// Its value in the constant function: 1, but 0 for the higher modes of FE_DGP.
      double unit = 1;

      /// Two partitions of unity: that of Schwarz/Partition of unity, and one that falls linearly
      /// across the overlap. Both are 0 on the artificial boundary.
      double weight = 0;
      double ramp = 0;
    };

    /// Among the subdomains of all ranks.
    unsigned number = 0;

    /// Those on the artificial boundary too, but none whose value is prescribed.
    std::vector<Unknown> unknowns;

    /// The Jacobian of its cells at the iterate, for those unknowns, with no condition on the
    /// artificial boundary. Only a space that depends on the state may call it. Throws InputError
    /// if there is no mesh.
    std::function<SparseMatrix()> neumann_matrix;
  };

  /// The functions of a coarse space, which must vanish where values are prescribed.
  struct CoarseBasis
  {
    /// Any rank may give any value. Those of one unknown and one function are added up.
    std::vector<BasisValue> values;

    /// Set this if each field has functions of its own that sum to one, and `function % n_fields`
    /// is that field. A state then has a coarse image, which the corrections `fas` and `additive`
    /// use. Each function also comes times each mode of the near-null space, unless they span the
    /// linear functions already.
    bool is_partition_of_unity = false;
    bool has_linear_functions = false;

    /// Optional, on one rank: the transposed restriction of states, and the lift. See CoarseLevel.
    std::vector<BasisValue> restriction = {};
    Vector lift = {};
  };

  /// This rank's subdomains. All ranks call its functions.
  class Subdomains
  {
  public:
    virtual ~Subdomains() = default;

    /// Joins the values that `work` gives for each subdomain. Threads call it side by side.
    virtual std::vector<BasisValue>
    collect(const std::function<std::vector<BasisValue>(const SubdomainView &)> &work) const = 0;

    virtual unsigned n_fields() const = 0;

    /// For the spaces that are built on the mesh.
    virtual const internal::Decomposition &decomposition() const = 0;
    virtual const internal::SchwarzSettings &settings() const = 0;
  };

  /// A second level for all Schwarz methods. Parameter and Count members are options of the
  /// method. doc/extending.md has an example.
  class CoarseSpace : public Parameters
  {
  public:
    virtual ~CoarseSpace() = default;

    /// Functions that vanish, or depend on the others, are left out afterwards.
    virtual CoarseBasis basis(const Subdomains &subdomains) const = 0;

    /// If so the basis is made at the first iterate, and again once the Krylov solver has slowed
    /// down enough to pay for that.
    virtual bool depends_on_state() const { return false; }
  };

  namespace internal
  {
    Registry<Copier<CoarseSpace>> &coarse_spaces();
  }
} // namespace Raspen

/// Makes a CoarseSpace a value of Schwarz/Coarse space. It goes in the type's own namespace.
#define RASPEN_REGISTER_COARSE_SPACE(Type, name)                                                   \
  static const bool raspen_registered_##Type = ::Raspen::internal::coarse_spaces().add(            \
    name, ::Raspen::internal::copy_as<::Raspen::CoarseSpace, Type>)
