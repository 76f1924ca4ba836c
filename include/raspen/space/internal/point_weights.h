// How a value at a node of one mesh follows from those at the nodes of another.
#pragma once

#include <raspen/mesh/internal/locator.h>
#include <raspen/space/internal/space.h>

#include <map>
#include <vector>

namespace Raspen::internal
{
  /// Where an unknown lies.
  struct Question
  {
    unsigned row;
    unsigned field;
    Coordinates point;
    /// A little way into one of the node's cells, which tells the two sides of a slit apart.
    Coordinates inside;
  };

  /// A row for every `stride`-th owned unknown, if the nodes are at `points`. The arguments must
  /// outlive it.
  class Questions
  {
  public:
    /// Unless it `tells_sides`, Question::inside is the point itself.
    Questions(const Space &space, const std::vector<Coordinates> &points, unsigned stride,
              bool tells_sides = true);

    unsigned size() const { return space.n_owned() / stride; }
    /// A slope has none.
    bool has(const unsigned row) const { return !space.layout.is_slope(std::size_t(row) * stride); }
    Question operator[](unsigned row) const;

  private:
    const Space &space;
    const std::vector<Coordinates> &points;
    unsigned stride;
    /// By owned node.
    std::vector<unsigned> cells;
  };

  /// Answers questions one after the other, in one thread.
  class Answerer
  {
  public:
    explicit Answerer(const Locator &locator) : locator(locator) {}

    /// Finds the nearest cell, and returns its Location::distance.
    double locate(const Question &question);

    struct NodeWeight
    {
      unsigned node;
      double value;
    };

    /// How a field's value there follows from those at the table's nodes. A node of both meshes
    /// gets a single 1.
    const std::vector<NodeWeight> &weights(unsigned field);

  private:
    const Locator &locator;
    Location location;
    std::optional<Question> last;
    std::vector<NodeWeight> found;
    std::map<Coordinates, Rule> known;
  };
} // namespace Raspen::internal
