#pragma once

#include <raspen/solvers/internal/solver_settings.h>

namespace Raspen::internal
{
  enum class PartitionOfUnity
  {
    core,
    multiplicity
  };

  enum class Transmission
  {
    dirichlet,
    robin
  };

  enum class OverlapShape
  {
    layers,
    box
  };

  enum class CoarseSpaceKind
  {
    automatic,
    none,
    nicolaides,
    mesh,
    rgdsw
  };

  inline std::vector<Types::Choice<CoarseSpaceKind>> coarse_spaces()
  {
    return {{"auto", CoarseSpaceKind::automatic},
            {"none", CoarseSpaceKind::none},
            {"nicolaides", CoarseSpaceKind::nicolaides},
            {"mesh", CoarseSpaceKind::mesh},
            {"rgdsw", CoarseSpaceKind::rgdsw}};
  }

  inline std::string name_of(const CoarseSpaceKind kind)
  {
    return coarse_spaces()[static_cast<std::size_t>(kind)].name;
  }

  enum class CoarseCorrectionKind
  {
    automatic,
    galerkin,
    fas,
    additive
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

    Entry<OverlapShape> overlap_shape{
      *this, "Overlap shape", "layers",
      Types::choice<OverlapShape>({{"layers", OverlapShape::layers}, {"box", OverlapShape::box}}),
      "With box, a layer on a box of simplices is made of whole squares or cubes."};

    Entry<std::optional<Transmission>> transmission{
      *this, "Transmission", "auto",
      Types::optional(Types::choice<Transmission>(
                        {{"dirichlet", Transmission::dirichlet}, {"robin", Transmission::robin}}),
                      "auto"),
      "The condition on a subdomain's artificial boundary. With auto, it is robin for oras and "
      "oraspen, and otherwise dirichlet."};

    Entry<std::optional<double>> robin_parameter{
      *this, "Robin parameter", "auto", Types::optional(Types::real(Range::above(0)), "auto"),
      "p in the transmission condition a du/dn + p u. The automatic one follows the diffusivity, "
      "face by face."};

    Entry<CoarseSpaceKind> coarse_space{
      *this, "Coarse space", "auto", Types::choice(coarse_spaces()),
      "The second level. nicolaides has each subdomain's weights; mesh has the hats of a coarser "
      "grid; rgdsw has a harmonic function for each place where subdomains meet, and needs no "
      "grid."};

    Entry<CoarseCorrectionKind> coarse_correction{
      *this, "Coarse correction", "auto",
      Types::choice<CoarseCorrectionKind>({{"auto", CoarseCorrectionKind::automatic},
                                           {"galerkin", CoarseCorrectionKind::galerkin},
                                           {"fas", CoarseCorrectionKind::fas},
                                           {"additive", CoarseCorrectionKind::additive}}),
      "galerkin and fas come before the sweep, and additive is added to it. With auto, it is "
      "additive for nasm, aspin, aspen, asr and asm, and otherwise galerkin."};

    Entry<std::optional<std::vector<unsigned>>> coarse_cells{
      *this, "Coarse cells", "auto", Types::optional(Types::list(Types::integer(1)), "auto"),
      "The cells of the coarse space mesh along each direction; with auto, one for each "
      "subdomain."};

    Entry<bool> coarse_boundary{
      *this, "Coarse boundary", "false", Types::boolean(),
      "Whether mesh keeps the hats that stand on Dirichlet nodes, cut to zero there."};

    Entry<unsigned> coarse_gather_limit{*this, "Coarse gather limit", "5000", Types::integer(0),
                                        "A coarse matrix with at most so many rows is factored, on "
                                        "one rank if it has up to 10,000. A larger one is solved "
                                        "by all ranks together, by GMRES with AMG."};
    Entry<PartitionOfUnity> partition_of_unity{
      *this, "Partition of unity", "core",
      Types::choice<PartitionOfUnity>(
        {{"core", PartitionOfUnity::core}, {"multiplicity", PartitionOfUnity::multiplicity}}),
      "Who shares a node equally: the subdomains that hold it without their overlap (core), or all "
      "that have it inside (multiplicity)."};

    Entry<std::string> local{
      *this, "Local", "newton", Types::text("a method"),
      "The solver on each subdomain. Its tolerance and criterion default to the next two entries."};

    Entry<std::string> coarse{*this, "Coarse", "newton", Types::text("a method"),
                              "The solver on the coarse level, with the same defaults."};

    Entry<std::optional<double>> local_tolerance{
      *this, "Local tolerance", "adaptive",
      Types::optional(Types::real(Range::at_least(0)), "adaptive"),
      "The tolerance of the subdomain and coarse solves. The adaptive one tightens as the outer "
      "iteration converges."};

    Entry<Criterion> local_criterion{
      *this, "Local criterion", "residual", Types::choice(classical_criteria()),
      "What is compared with Local tolerance; see Solver/Criterion."};
  };
} // namespace Raspen::internal
