#pragma once

// How the value at a node of one mesh follows from those at the nodes of another.

#include <raspen/mesh/internal/locator.h>

#include <map>
#include <vector>

namespace Raspen::internal
{
  /// Where a node lies.
  struct Question
  {
    unsigned node;
    Coordinates point;
    /// A little way into one of the node's cells, which tells the two sides of a slit apart.
    Coordinates inside;
  };

  /// One for each owned node, if the nodes are at `points`.
  std::vector<Question> questions_of(const CellPool &cells, const std::vector<Coordinates> &points);

  struct Weight
  {
    /// That of the question.
    unsigned node;
    /// See Location.
    float distance;
    /// The id of a node of the other mesh.
    GlobalIndex source;
    double value;
  };

  /// Answers questions one after the other, in one thread.
  class Answerer
  {
  public:
    explicit Answerer(const Locator &locator) : locator(locator) {}

    /// Appends the weights from the nearest cell. A node of both meshes gets a single 1.
    void answer(const Question &question, std::vector<Weight> &weights);

  private:
    void evaluate_shapes(Coordinates reference);

    const Locator &locator;
    unsigned hint = 0;
    std::vector<double> values;
    std::map<Coordinates, ShapeTable> known;
  };
} // namespace Raspen::internal
