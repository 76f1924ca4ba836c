#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace Raspen
{
  /// The text of a run's input, as read from a parameter file and the command line. Its names and
  /// values are checked when a Simulation is made from it.
  class Input
  {
  public:
    /// One `set Name = value`.
    struct Line
    {
      std::string name;
      std::string value;
      /// Where it was said, for error messages: "file:line" or a command-line option.
      std::string origin;
      /// That of the file in which it stands.
      std::optional<std::filesystem::path> directory = std::nullopt;
    };

    /// One `subsection`. The entries outside all sections form the one with no name.
    struct Block
    {
      std::string name;
      std::string origin;
      std::vector<Line> lines;
      /// Whether it was made by set() and is in no file.
      bool added = false;
    };

    /// All defaults.
    Input() = default;

    /// Reads a file in deal.II's .prm or .json format.
    static Input read(const std::filesystem::path &file);

    /// Reads .prm text. `name` stands for it in error messages.
    static Input parse(const std::string &text, const std::string &name = "input");

    /// Changes an entry, "Section/Key=value", or a constant, "N=8". `origin` says who asks.
    Input &set(const std::string &assignment, const std::string &origin = "--set");

    /// Makes a run go on from the checkpoint in its output directory, if there is one.
    Input &resume()
    {
      is_resuming = true;
      return *this;
    }

    bool resumes() const { return is_resuming; }

    /// The entries that a file sets twice.
    const std::vector<std::string> &warnings() const { return slips; }

    /// The file that was read; empty if there is none.
    const std::filesystem::path &file() const { return path; }

    const std::vector<Block> &blocks() const { return sections; }

    /// The block of this name, or an empty one.
    Block block(const std::string &name) const;

    /// The absolute path of a file that a line names. It is relative to the file in which the line
    /// stands. On the command line, the current directory is tried first.
    std::filesystem::path resolve(const Line &line, const std::string &name) const;

    /// New values for constants, in the order given.
    const std::vector<Line> &changed_constants() const { return constants; }

  private:
    Block &open(const std::string &name, const std::string &origin);
    /// `earlier` holds where this file has set each entry so far.
    void add(const std::string &section, const Line &line,
             std::map<std::string, std::string> &earlier);
    void read_prm(const std::string &text, const std::filesystem::path &file, std::string section,
                  unsigned depth);
    void read_json(const std::string &text);

    std::filesystem::path path;
    std::vector<Block> sections;
    std::vector<Line> constants;
    std::vector<std::string> slips;
    unsigned n_includes = 0;
    bool is_resuming = false;
  };
} // namespace Raspen
