#pragma once

#include <raspen/solvers/internal/solver_settings.h>

namespace Raspen::internal
{
  enum class PartitionOfUnity
  {
    core,
    multiplicity
  };

  enum class CoarseSpaceKind
  {
    automatic,
    none
  };

  /// The section Schwarz.
  struct SchwarzSettings : Section
  {
    Entry<std::optional<std::vector<unsigned>>> subdomains{
      *this, "Subdomains", "auto", Types::optional(Types::list(Types::integer(1)), "auto"),
      "Boxes along each direction; one number serves all. They cut the mesh's bounding box, before "
      "Map. The automatic choice depends on the mesh alone, not on ranks or threads."};

    Entry<std::optional<unsigned>> parts{
      *this, "Parts", "", Types::optional(Types::integer(1)),
      "In place of Subdomains: this many parts in all, from METIS."};

    Entry<unsigned> overlap{*this, "Overlap", "2", Types::integer(1),
                            "Layers of cells added on each side of a subdomain. A layer is the "
                            "cells that touch a vertex."};

    Entry<std::optional<double>> robin_parameter{
      *this, "Robin parameter", "auto", Types::optional(Types::real(Range::above(0)), "auto"),
      "p in the transmission condition a du/dn + p u. The automatic one follows the diffusivity, "
      "face by face."};

    Entry<CoarseSpaceKind> coarse_space{
      *this, "Coarse space", "auto",
      Types::choice<CoarseSpaceKind>(
        {{"auto", CoarseSpaceKind::automatic}, {"none", CoarseSpaceKind::none}}),
      "The second level. Both values give the one-level method."};

    Entry<PartitionOfUnity> partition_of_unity{
      *this, "Partition of unity", "core",
      Types::choice<PartitionOfUnity>(
        {{"core", PartitionOfUnity::core}, {"multiplicity", PartitionOfUnity::multiplicity}}),
      "Who shares a node equally: the subdomains that hold it without their overlap (core), or all "
      "that have it inside (multiplicity)."};

    Entry<std::string> local{
      *this, "Local", "newton", Types::text("a method"),
      "The solver on each subdomain. Its tolerance and criterion default to the next two entries."};

    Entry<std::optional<double>> local_tolerance{
      *this, "Local tolerance", "adaptive",
      Types::optional(Types::real(Range::at_least(0)), "adaptive"),
      "The tolerance of the subdomain solves. The adaptive one tightens as the outer iteration "
      "converges."};

    Entry<Criterion> local_criterion{
      *this, "Local criterion", "residual", criterion_type(),
      "What is compared with Local tolerance; see Solver/Criterion."};
  };
} // namespace Raspen::internal
