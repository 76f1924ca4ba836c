#pragma once

#include <raspen/base/internal/constants.h>
#include <raspen/fem/internal/boundary.h>
#include <raspen/fem/internal/model_form.h>
#include <raspen/mesh/internal/mesh.h>
#include <raspen/solvers/internal/method.h>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace Raspen::internal
{
  /// The entries outside all sections.
  struct GeneralSettings : Section
  {
    Entry<unsigned> dimension{*this, "Dimension", "2", Types::integer(1, 3),
                              "The dimension of space."};

    Entry<std::string> constants{
      *this, "Constants", "", Types::text("name = value, ..."),
      "Names for numbers, such as 'N = 4, H = 1/N'. Any number in the input may be a formula of "
      "them. "
      "A constant may use earlier ones, and follows them when they change."};
  };

  enum class Sequencing
  {
    automatic,
    off
  };

  /// The entries of the section Solver that are about the whole run.
  struct MethodSettings : Section
  {
    Entry<std::string> method{
      *this, "Method", "auto", Types::text("name(option=value, ...)"),
      "The solver; --help lists the names. Its options override the entries of Solver and Schwarz, "
      "whose names they share in snake_case."};

    Entry<Sequencing> grid_sequencing{
      *this, "Grid sequencing", "auto",
      Types::choice<Sequencing>({{"auto", Sequencing::automatic}, {"false", Sequencing::off}}),
      "With either value, the solve starts on the final mesh."};
  };

  struct ContinuationSettings : Section
  {
    Entry<std::string> constant{
      *this, "Constant", "", Types::text("a constant's name"),
      "The constant that takes each of the values in turn. Each solve starts from the last "
      "solution, "
      "unless the constant has changed the number of cells or the degree."};

    Entry<std::vector<double>> values{*this, "Values", "", Types::list(Types::real()),
                                      "Its values."};
  };

  enum class OutputFormat
  {
    vtu,
    none
  };

  struct OutputSettings : Section
  {
    Entry<std::string> directory{
      *this, "Directory", "", Types::text("a path"),
      "Where the results go. If it is empty, that is output/ and the name of the parameter file."};

    Entry<OutputFormat> format{
      *this, "Format", "vtu",
      Types::choice<OutputFormat>({{"vtu", OutputFormat::vtu}, {"none", OutputFormat::none}}),
      "The format of the solution. The summary and the tables are always written."};

    Entry<unsigned> interval{*this, "Interval", "1", Types::integer(1),
                             "The solution of every k-th solve is written, and that of the last."};

    Entry<std::vector<std::vector<double>>> probes{
      *this,
      "Probes",
      "",
      {"points, separated by ';'", Types::list(Types::list(Types::real()), ';').parse},
      "Points at which the solution is reported."};
  };

  /// A section of the parameter file, which may be made of several structs.
  struct NamedSection
  {
    std::string name;
    std::vector<const Section *> parts;
  };

  /// All input of a run, read and checked as far as that can be done without a mesh.
  struct Settings
  {
    /// With a value, the constant of the continuation takes it. Throws InputError.
    explicit Settings(const Input &input, std::optional<double> continuation_value = {});

    /// In the order of a parameter file.
    std::vector<NamedSection> sections() const;

    GeneralSettings general;
    Constants constants;
    MeshSettings mesh;
    DiscretizationSettings discretization;
    std::optional<MeshRecipe> recipe;
    std::shared_ptr<ModelForm> model;
    std::vector<BoundarySettings> boundaries;
    MethodSettings choice;
    MethodContext context;
    Method method;
    ContinuationSettings continuation;
    OutputSettings output;

  private:
    void read_constants(const Input &input, std::optional<double> continuation_value);
    void read_model(const Input &input);
    void read_boundaries(const Input &input);
    void read_solver(const Input &input);
    void read_output(const Input &input);
  };

  /// The entry Output/Directory, or its default for this input.
  std::filesystem::path output_directory(const Input &input);
} // namespace Raspen::internal
