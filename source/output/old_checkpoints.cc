#include <raspen/base/errors.h>
#include <raspen/output/internal/old_checkpoints.h>

#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    bool hangs(const unsigned code, const Coordinates &node, const unsigned dim)
    {
      std::array<bool, 3> is_on_face{};
      for (unsigned d = 0; d < dim; ++d)
        is_on_face[d] = std::abs(node[d] - (code >> d & 1U)) < 1e-12;
      for (unsigned d = 0; d < dim; ++d)
        if ((is_on_face[d] && (code & 8U << d) != 0) ||
            (is_on_face[(d + 1) % 3] && is_on_face[(d + 2) % 3] && (code & 64U << d) != 0))
          return true;
      return false;
    }

    /// Appends the values at a new node, each from those at the listed ones.
    void interpolate(const ShapeTable &shapes, const unsigned point,
                     const std::vector<unsigned> &listed, const std::size_t per_node,
                     std::vector<double> &values)
    {
      for (std::size_t k = 0; k < per_node; ++k)
      {
        double sum = 0;
        for (unsigned j = 0; j < listed.size(); ++j)
          if (const double weight = shapes.value(point, j); std::abs(weight) > 1e-13)
            sum += weight * values[listed[j] * per_node + k];
        values.push_back(sum);
      }
    }
  } // namespace

  std::vector<unsigned> paths_from_cell_ids(const std::vector<unsigned> &words)
  {
    // The coarse cell; the depth and the dimension; and `dim` bits for each child.
    std::vector<unsigned> paths;
    for (std::size_t k = 0; k + 4 <= words.size(); k += 4)
    {
      const unsigned dim = words[k + 1] % 4;
      const unsigned depth = words[k + 1] / 4;
      if (dim < 2 || depth > 2 * (32 / dim))
        throw InputError("its contents make no sense");
      paths.insert(paths.end(), {words[k], depth});
      for (unsigned level = 0, in_word = 32 / dim; level < depth; ++level)
        paths.push_back(words[k + 2 + level / in_word] >> (level % in_word * dim) &
                        ((1U << dim) - 1));
    }
    return paths;
  }

  void add_hanging_nodes(const std::vector<unsigned short> &codes, SolutionPiece &piece)
  {
    const ReferenceElement element(piece.element);
    const unsigned n = element.n_nodes();
    std::vector<Rule> in_parent;
    for (unsigned child = 0; child < element.n_vertices(); ++child)
    {
      std::vector<Coordinates> points = element.nodes;
      for (Coordinates &point : points)
        for (unsigned d = 0; d < element.dim; ++d)
          point[d] = (point[d] + (child >> d & 1U)) / 2;
      in_parent.push_back(element.tabulate(points));
    }

    for (std::size_t cell = 0; cell < codes.size(); ++cell)
    {
      const unsigned code = codes[cell];
      unsigned *const nodes = &piece.cell_nodes[cell * n];
      const std::vector<unsigned> listed(nodes, nodes + n);
      for (unsigned i = 0; i < n; ++i)
        if (hangs(code, element.nodes[i], element.dim))
        {
          const ShapeTable &shapes = in_parent[code % 8].bases[0];
          nodes[i] = piece.coordinates.size() / element.dim;
          interpolate(shapes, i, listed, element.dim, piece.coordinates);
          for (std::vector<double> &values : piece.values)
            interpolate(shapes, i, listed, element.n_fields(), values);
        }
    }
  }
} // namespace Raspen::internal
