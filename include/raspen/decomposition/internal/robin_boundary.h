#pragma once

#include <raspen/decomposition/internal/subdomain_dofs.h>
#include <raspen/solvers/internal/decomposition.h>
#include <raspen/space/internal/cell_evaluator.h>

#include <vector>

namespace Raspen::internal
{
  /// The geometric mean of the diffusion's eigenvalues.
  double diffusivity_of(const Tangent &tangent, unsigned dim);

  /// The Robin condition on a subdomain's artificial boundary. With A the operator of the
  /// subdomain's own cells, equation (9) of Gu and Kwok is
  ///
  ///   A(w) + M (w - u) + E(u) = 0,
  ///
  /// where M is the TransmissionCondition's operator, and E = F - A is what the ring's
  /// cells add to the rows of the boundary. This class supplies the last two terms.
  class RobinBoundary
  {
  public:
    /// The ring has the last cells of its table. The equations must outlive it.
    RobinBoundary(const Equations &equations, const SubdomainCells &of_ring,

                  const std::vector<ArtificialFace> &faces, double subdomain_width,
                  const TransmissionCondition &condition);

    /// Where the mass matrix goes in the subdomain's Jacobian.
    void locate_entries(const SparsityPattern &pattern);

    /// Says that u, which the other functions get, has changed.
    void forget_flux() { has_flux = false; }

    void add_residual(const Vector &u, const Vector &w, Vector &residual);
    void add_jacobian(SparseMatrix &matrix) const;
    void add_coupling(const Vector &u, std::vector<MatrixEntry> &entries);

    std::vector<RobinFace> faces(const Vector &u);
    void set_coefficients(const std::vector<double> &values) { parameters = values; }

  private:
    struct MassEntry
    {
      unsigned row;
      unsigned column;
      /// Its place among the parameters, and among the Jacobian's values.
      unsigned parameter;
      unsigned offset;
      double value;
    };

    struct Face
    {
      /// The cell outside, counted along the ring.
      unsigned outside;
      // What a RobinFace has that does not depend on the field or the iterate.
      unsigned material;
      Coordinates centre;
      Coordinates normal;
      double cell_width;
      double cell_size;
    };

    void add_mass(const CellTable &table, const Numbering &numbering, const CellFace &face,
                  const TransmissionCondition &condition);

    unsigned dim;
    unsigned n_fields;
    double subdomain_width;
    /// By field.
    std::vector<RobinTerm> terms;
    std::vector<Face> face_list;
    std::vector<MassEntry> mass;
    /// By face, field and term.
    std::vector<double> parameters;

    std::unique_ptr<CellEvaluator> ring;
    SparseMatrix ring_jacobian;
    /// The rows of E(u) that are not zero.
    struct Flux
    {
      unsigned row;
      double value;
    };
    std::vector<Flux> fluxes;
    bool has_flux = false;
  };
} // namespace Raspen::internal
