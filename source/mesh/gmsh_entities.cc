#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/mesh/internal/gmsh_entities.h>

#include <gmsh.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <map>
#include <numeric>
#include <sstream>

// An element's tags are its group, its entity and its partitions; any of them may be missing.

namespace Raspen::internal
{
  namespace
  {
    long entity_for(const long group)
    {
      return std::abs(group) + 1;
    }

    [[noreturn]] void reject_count()
    {
      throw InputError("its $Elements are not as many as their count says");
    }

    /// Each line has a number, a type, the number of tags, the tags and the nodes.
    std::string retagged_text(const std::string_view elements, long missing, GmshEntities &former)
    {
      std::string result;
      std::istringstream lines{std::string(elements)};
      for (std::string line; std::getline(lines, line);)
      {
        std::istringstream words(line);
        long number = 0;
        long type = 0;
        long n_tags = 0;
        long group = 0;
        if (words >> number >> type >> n_tags >> group && n_tags > 0)
        {
          for (long k = 1, other_tag = 0; k < n_tags && words >> other_tag; ++k)
            if (k == 1)
              former[number] = other_tag;
          std::string nodes;
          std::getline(words, nodes);
          line = std::to_string(number) + " " + std::to_string(type) + " 2 " +
                 std::to_string(group) + " " + std::to_string(entity_for(group)) + nodes;
        }
        result += line + "\n";
        missing -= trim(line).empty() ? 0 : 1;
      }
      if (missing != 0)
        reject_count();
      return result;
    }

    /// Moves integers of four bytes from one text to another, in the file's order of bytes.
    struct Integers
    {
      using Bytes = std::array<char, sizeof(std::int32_t)>;

      std::int32_t read()
      {
        Bytes bytes{};
        if (unread.copy(bytes.data(), bytes.size()) < bytes.size())
          reject_count();
        unread.remove_prefix(bytes.size());
        if (are_reversed)
          std::reverse(bytes.begin(), bytes.end());
        std::int32_t value = 0;
        std::memcpy(&value, bytes.data(), bytes.size());
        return value;
      }

      void write(const std::initializer_list<std::int32_t> values)
      {
        for (const std::int32_t value : values)
        {
          Bytes bytes{};
          std::memcpy(bytes.data(), &value, bytes.size());
          if (are_reversed)
            std::reverse(bytes.begin(), bytes.end());
          written.append(bytes.data(), bytes.size());
        }
      }

      std::string_view unread;
      bool are_reversed = false;
      std::string written = {};
    };

    /// Each block has a type, the number of its elements and that of their tags. Each element then
    /// has a number, the tags and the nodes.
    std::string retagged_binary(Integers integers, long missing, GmshEntities &former)
    {
      std::map<int, int> nodes_by_type;
      while (missing > 0)
      {
        const std::int32_t type = integers.read();
        const std::int32_t n_elements = integers.read();
        const std::int32_t n_tags = integers.read();
        if (n_elements < 0 || n_elements > missing || n_tags < 0)
          reject_count();
        missing -= n_elements;
        int &n_nodes = nodes_by_type[type];
        if (n_nodes == 0)
          n_nodes = gmsh_element_type(type).n_nodes;

        integers.write({type, n_elements, 2});
        for (std::int32_t element = 0; element < n_elements; ++element)
        {
          const std::int32_t number = integers.read();
          const std::int32_t group = n_tags > 0 ? integers.read() : 0;
          if (n_tags > 1)
            former[number] = integers.read();
          for (std::int32_t k = 2; k < n_tags; ++k)
            integers.read();
          integers.write({number, group, static_cast<std::int32_t>(entity_for(group))});
          for (int k = 0; k < n_nodes; ++k)
            integers.write({integers.read()});
        }
      }
      if (!trim(integers.unread).empty())
        reject_count();
      return integers.written + "\n";
    }

    std::size_t next_line(const std::string &file, const std::size_t position)
    {
      return std::min(file.find('\n', position), file.size() - 1) + 1;
    }
  } // namespace

  std::vector<unsigned> GmshElementType::vertices_around(const int node) const
  {
    // The reference simplex has its vertices at 0 and the unit vectors, the hypercube at -1 and 1.
    const bool is_simplex = dim > 1 && n_vertices == dim + 1;
    const double *const x = &local_coordinates[node * dim];
    std::vector<unsigned> vertices;
    for (int v = 0; v < n_vertices; ++v)
    {
      double shape = 1;
      if (is_simplex)
        shape = v > 0 ? x[v - 1] : 1 - std::accumulate(x, x + dim, 0.);
      else
        for (int d = 0; d < dim; ++d)
          shape *= (1 + local_coordinates[v * dim + d] * x[d]) / 2;
      if (std::abs(shape) > 1e-9)
        vertices.push_back(v);
    }
    return vertices;
  }

  GmshElementType gmsh_element_type(const int type)
  {
    GmshElementType result;
    try
    {
      gmsh::model::mesh::getElementProperties(type, result.name, result.dim, result.order,
                                              result.n_nodes, result.local_coordinates,
                                              result.n_vertices);
    }
    catch (...)
    {
      result.n_nodes = 0;
    }
    if (result.n_nodes <= 0)
      throw InputError("it is damaged, or has elements of the unknown type " +
                       std::to_string(type));
    return result;
  }

  bool has_reversed_bytes(const std::string &file)
  {
    // The line with the version is followed by a 1.
    return Integers{std::string_view(file).substr(next_line(file, next_line(file, 0)))}.read() != 1;
  }

  std::string with_groups_for_entities(const std::string &file, const GmshEncoding encoding,
                                       GmshEntities &former)
  {
    const std::size_t count = next_line(file, file.find("$Elements"));
    const std::size_t begin = next_line(file, count);
    const std::size_t end = file.find("$EndElements", begin);
    if (end == std::string::npos)
      return file;
    const std::string_view elements = std::string_view(file).substr(begin, end - begin);
    const long n_elements = std::strtol(file.c_str() + count, nullptr, 10);
    if (encoding == GmshEncoding::text)
      return file.substr(0, begin) + retagged_text(elements, n_elements, former) + file.substr(end);
    return file.substr(0, begin) +
           retagged_binary({elements, has_reversed_bytes(file)}, n_elements, former) +
           file.substr(end);
  }
} // namespace Raspen::internal
