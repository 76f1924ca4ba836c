#pragma once

#include <raspen/solvers/coarse_space.h>
#include <raspen/solvers/internal/solver_settings.h>
#include <raspen/solvers/transmission_condition.h>

namespace Raspen::internal
{
  enum class PartitionOfUnity
  {
    core,
    multiplicity
  };

  /// What a method's name stands for.
  enum class Transmission
  {
    dirichlet,
    robin
  };

  inline std::shared_ptr<const TransmissionCondition> condition_of(const Transmission kind)
  {
    return Extension<TransmissionCondition>::named(
             transmission_conditions(), kind == Transmission::robin ? "robin" : "dirichlet", {})
      .pattern;
  }

  enum class OverlapShape
  {
    layers,
    box
  };

  /// The words for raspen's own, in the order of name_of().
  enum class CoarseSpaceKind
  {
    automatic,
    none,
    nicolaides,
    mesh,
    rgdsw,
    geneo
  };

  inline std::string name_of(const CoarseSpaceKind kind)
  {
    return std::array{
      "auto", "none", "nicolaides", "mesh", "rgdsw", "geneo"}[static_cast<std::size_t>(kind)];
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

    Entry<Extension<TransmissionCondition>> transmission{
      *this, "Transmission", "auto", extension_type(transmission_conditions(), {"auto"}),
      "The condition on a subdomain's artificial boundary. With auto, it is robin for oras and "
      "oraspen, and otherwise dirichlet."};

    Entry<std::optional<Expression>> robin_parameter{
      *this, "Robin parameter", "auto", Types::optional(Types::formula(Range::above(0)), "auto"),
      "p in the transmission condition a du/dn + p u. A formula is taken at the centre of each "
      "face, with the material and the cell_size outside. The automatic one follows the "
      "diffusivity and the convection."};

    Entry<Extension<CoarseSpace>> coarse_space{
      *this, "Coarse space", "auto", extension_type(coarse_spaces(), {"auto", "none"}),
      "The second level. nicolaides has each subdomain's weights; mesh has the hats of a coarser "
      "grid; rgdsw has a harmonic function for each place where subdomains meet, and needs no "
      "grid; geneo has each subdomain's slowest modes, and follows jumps in a coefficient."};

    Entry<double> geneo_threshold{*this, "GenEO threshold", "0.3", Types::real({0, 0.9}),
                                  "geneo takes the eigenvalues below this. A higher one gives more "
                                  "functions, and fewer Krylov steps."};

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
      "The cells of the coarse space mesh along each direction; with auto, one for each subdomain, "
      "or on a box as many as the boundary layers of a flow need."};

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

    bool asks_for(const CoarseSpaceKind kind) const { return coarse_space().name == name_of(kind); }

    /// The one that is named, with its options, or else the method's.
    std::shared_ptr<const TransmissionCondition>
    transmission_or(const Transmission by_default) const
    {
      return transmission().pattern ? transmission().pattern : condition_of(by_default);
    }
  };
} // namespace Raspen::internal
