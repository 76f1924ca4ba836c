#pragma once

#include <raspen/base/internal/constants.h>
#include <raspen/fem/internal/bound.h>
#include <raspen/fem/internal/boundary.h>
#include <raspen/fem/internal/model_form.h>
#include <raspen/fem/internal/quantity.h>
#include <raspen/mesh/internal/mesh.h>
#include <raspen/output/summary.h>
#include <raspen/simulation/internal/definitions.h>
#include <raspen/solvers/internal/inspector.h>
#include <raspen/solvers/internal/method.h>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// With ConstantsSettings, the entries outside all sections.
  struct GeneralSettings : Section
  {
    Entry<unsigned> dimension{*this, "Dimension", "2", Types::integer(1, 3),
                              "The dimension of space."};
  };

  struct ConstantsSettings : Section
  {
    Entry<std::string> constants{
      *this, "Constants", "", Types::text("name = value, ..."),
      "Names for numbers, such as 'N = 4, H = 1/N'. Any number in the input may be a formula of "
      "them. A constant may use earlier ones, and follows them when they change."};
  };

  /// The entries of the section Solver that are about the whole run.
  struct MethodSettings : Section
  {
    Entry<std::string> method{
      *this, "Method", "auto",
      Types::text("name(option=value, ...), or several joined by +, *, -L and -R"),
      "The solver; --help lists the names. Its options override the entries of Solver and Schwarz, "
      "whose names they share in snake_case. auto tries one method after the other."};
  };

  enum class ContinuationMethod
  {
    natural,
    arclength
  };

  struct ContinuationSettings : Section
  {
    Entry<std::string> constant{*this, "Constant", "", Types::text("a constant's name"),
                                "The constant that takes each of the values in turn. Each solve "
                                "starts from the last solution, "
                                "unless the constant has changed the number of cells or the "
                                "degree. A step that fails is halved."};

    Entry<std::vector<double>> values{*this, "Values", "", Types::list(Types::real()),
                                      "Its values. Under arclength there are two: the path starts "
                                      "at the first, and ends where it leaves their range."};
    Entry<ContinuationMethod> method{
      *this, "Method", "natural",
      Types::choice<ContinuationMethod>(
        {{"natural", ContinuationMethod::natural}, {"arclength", ContinuationMethod::arclength}}),
      "With arclength the constant is one more unknown, so that the path passes folds, and reports "
      "them."};
    Entry<std::string> until{
      *this, "Until", "", Types::text("a condition"),
      "It ends the path sooner. It may use constants, the labels of Quantity sections, and columns "
      "of solves.csv such as maximum_u and probe_1_u."};
    Entry<double> maximum_step{
      *this, "Maximum step", "0.05", Types::real({0, 1, false, true}),
      "The longest step of arclength, as a share of the range. The solution then changes by at "
      "most five times this share of its largest distance from the start."};
    Entry<unsigned> maximum_steps{
      *this, "Maximum steps", "1000", Types::integer(1),
      "An arclength path that has not ended after so many solves has failed."};
  };

  enum class TimeScheme
  {
    backward_euler,
    bdf2
  };

  struct TimeSettings : Section
  {
    Entry<double> start{*this, "Start", "0", Types::real(), "The time of the initial value."};

    Entry<std::optional<double>> end{*this, "End", "", Types::optional(Types::real()),
                                     "The last time. Unless it is set, the run is steady."};

    Entry<double> step{*this, "Step", "0.01", Types::real(Range::above(0)),
                       "The length of a step or, with Tolerance, of the first attempt. A step that "
                       "fails is halved."};

    Entry<TimeScheme> scheme{
      *this, "Scheme", "backward euler",
      Types::choice<TimeScheme>(
        {{"backward euler", TimeScheme::backward_euler}, {"bdf2", TimeScheme::bdf2}}),
      "Of first or of second order. bdf2 starts with a step of backward Euler."};

    Entry<std::optional<double>> tolerance{
      *this, "Tolerance", "", Types::optional(Types::real(Range::above(0))),
      "If it is set, the step adapts so that its estimated error at any node is at most this."};

    Entry<std::optional<double>> maximum_step{
      *this, "Maximum step", "auto", Types::optional(Types::real(Range::above(0)), "auto"),
      "The longest adaptive step; with auto, a tenth of the span. Keep it below the length of any "
      "pulse in the data."};
  };

  struct AdaptivitySettings : Section
  {
    Entry<unsigned> cycles{
      *this, "Cycles", "0", Types::integer(0, 1000),
      "How often a mesh of quadrilaterals or hexahedra is adapted by Kelly's "
      "estimator and solved on again. In time the mesh, also one of intervals, follows the "
      "solution, and a cell is halved at most so often."};
    Entry<double> tolerance{*this, "Tolerance", "1e-3", Types::real(Range::above(0)),
                            "In time, it takes the place of the two fractions: a cell is halved if "
                            "its error of interpolation is above this share of a field's range."};
    Entry<double> refine{
      *this, "Refine fraction", "0.3", Types::real({0, 1, true, true}),
      "The share of the cells, those with the largest estimates, that is refined."};
    Entry<double> coarsen{*this, "Coarsen fraction", "0.03", Types::real({0, 1, true, true}),
                          "The share, with the smallest, that is coarsened."};
  };

  /// A section Field <label>.
  struct FieldSettings : Section
  {
    Entry<TensorFormula> formula{*this, "Formula", "0", Types::tensor(Knows::results),
                                 "What the solution files hold under the section's label. A node "
                                 "gets the mean of what its cells give."};

    std::string label;
    std::string origin;
  };

  enum class OutputFormat
  {
    vtu,
    none
  };

  struct DirectorySettings : Section
  {
    Entry<std::string> directory{
      *this, "Directory", "", Types::text("a path"),
      "Where the results go. If it is empty, that is output/ and the name of the parameter file."};

    /// Puts the default in place of an empty entry.
    void resolve(const Input &input);
  };

  /// The rest of the section Output.
  struct OutputSettings : Section
  {
    Entry<OutputFormat> format{
      *this, "Format", "vtu",
      Types::choice<OutputFormat>({{"vtu", OutputFormat::vtu}, {"none", OutputFormat::none}}),
      "The format of the solution. The summary and the tables are always written."};

    Entry<std::vector<Diagnostic>> diagnostics{
      *this, "Diagnostics", "",
      Types::list(Types::choice<Diagnostic>({{"spectrum", Diagnostic::spectrum},
                                             {"iterates", Diagnostic::iterates},
                                             {"subdomains", Diagnostic::subdomains},
                                             {"coarse basis", Diagnostic::coarse_basis},
                                             {"matrices", Diagnostic::matrices}})),
      "What to write of each outer step, into the folder diagnostics."};

    Entry<unsigned> interval{*this, "Interval", "1", Types::integer(1),
                             "The solution of every k-th solve is written, and that of the last."};

    Entry<std::vector<std::vector<double>>> probes{
      *this,
      "Probes",
      "",
      {"points, separated by ';'", Types::list(Types::list(Types::real()), ';').parse},
      "Points at which the solution is reported."};
    Entry<std::optional<double>> checkpoint_interval{
      *this, "Checkpoint interval", "auto",
      Types::optional(Types::real(Range::at_least(0)), "auto"),
      "The least number of seconds between two checkpoints. With auto, they take 2% of the time."};
  };

  /// A section of the parameter file, which may be made of several structs.
  struct NamedSection
  {
    std::string name;
    std::vector<const Section *> parts;
  };

  /// The input that every run has, with a mesh or without. All functions throw InputError.
  struct SolverInput
  {
    ConstantsSettings constants_entry;
    Constants constants;
    MethodSettings choice;
    MethodContext context;
    Method method;

  protected:
    void read_constants(const Input &input);

    /// With the names of `context.scope`.
    void read_solver(const Input &input);
  };

  /// All input of a run on a mesh, read and checked as far as that can be done without the mesh.
  struct Settings : SolverInput
  {
    /// With a value, the constant of the continuation takes it. Throws InputError.
    explicit Settings(const Input &input, std::optional<double> continuation_value = {});

    /// In the order of a parameter file.
    std::vector<NamedSection> sections() const;

    /// The constants and definitions that change with the constant of the continuation.
    std::set<std::string> followers() const;

    /// Whether Continuation/Until holds for a solution.
    bool ends_path(const Measurements &measured) const;

    std::vector<std::string> warnings() const;

    /// The model's results, and the formulas of the Field sections.
    std::vector<NamedFormula> outputs() const;

    GeneralSettings general;
    std::shared_ptr<const Definitions> definitions;
    std::vector<MaterialSettings> materials;
    MeshSettings mesh;
    DiscretizationSettings discretization;
    std::optional<MeshRecipe> recipe;
    std::shared_ptr<ModelForm> model;
    /// The model's entry, with an absolute path, if it is set.
    std::optional<Entry<std::string>> initial_solution;
    std::vector<BoundarySettings> boundaries;
    std::vector<BoundSettings> bounds;
    ContinuationSettings continuation;
    TimeSettings time;
    AdaptivitySettings adaptivity;
    std::vector<QuantitySettings> quantities;
    std::vector<FieldSettings> shown_fields;
    DirectorySettings place;
    OutputSettings output;

  private:
    void read_continuation(const Input &input, std::optional<double> value);
    void check_continuation() const;
    std::shared_ptr<const MeshFile> read_mesh_file(const Input &input);
    void read_model(const Input &input, const MeshFile *file);
    void finish_model();
    void read_discretization(const Input &input);
    void read_shown_fields(const Input &input);
    void read_adaptivity(const Input &input);
    void read_boundaries(const Input &input);
    void read_time(const Input &input);
    void read_output(const Input &input);
  };

  /// Rejects sections that are not among these. "<label>" in a name stands for any.
  void check_section_names(const Input &input, const std::vector<std::string> &known);

  /// The entry Output/Directory, or its default for this input.
  std::filesystem::path output_directory(const Input &input);
} // namespace Raspen::internal
