#pragma once

#include <raspen/decomposition/internal/partition.h>
#include <raspen/solvers/internal/decomposition.h>
#include <raspen/space/internal/space_system.h>
#include <raspen/space/internal/transport.h>

namespace Raspen::internal
{
  /// Splits a finite element system along its mesh.
  class MeshDecomposition : public Decomposition
  {
  public:
    explicit MeshDecomposition(SpaceSystem &system);

    bool can_split(const SchwarzSettings &settings) const override;
    std::vector<std::unique_ptr<Subdomain>>
    make_subdomains(const SchwarzSettings &settings,
                    const TransmissionCondition &transmission) override;

    unsigned n_subdomains() const override { return last.n_subdomains; }
    CoarseSpaceKind automatic_coarse_space(const SchwarzSettings &settings) const override;
    CoarseBasis coarse_basis(const SchwarzSettings &settings, CoarseSpaceKind kind) const override;

    void forget_subdomains() override;

    /// Of the last subdomains made; before any, the whole mesh is one.
    const Partition &partition() const { return last; }

  private:
    /// Those of the coarse space mesh.
    Counts coarse_cells(const Partition &partition, const SchwarzSettings &settings) const;
    const Convection &convection() const;

    SpaceSystem &system;
    Partition last;
    mutable std::optional<Convection> known_convection;
  };
} // namespace Raspen::internal
