#include <raspen/base/errors.h>
#include <raspen/base/internal/threads.h>
#include <raspen/output/internal/files.h>
#include <raspen/output/internal/vtu.h>

#include <zlib.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <new>

namespace Raspen::internal
{
  namespace
  {
    /// How VTK draws an element: as one cell of its own, or cut along the nodes into several.
    /// Those are the nodes of the highest degree.
    struct Drawing
    {
      std::uint8_t vtk_type;
      unsigned n_corners;
      /// The element's nodes, for one piece after the other.
      std::vector<unsigned> nodes;

      unsigned n_pieces() const { return nodes.size() / n_corners; }
    };

    Drawing draw_simplex(const ReferenceElement &element)
    {
      // deal.II and VTK order the nodes of linear and quadratic simplices alike.
      const std::array<std::uint8_t, 4> types = {5, 22, 10, 24};
      return {types[2 * (element.dim - 2) + element.bases[0].degree - 1],
              static_cast<unsigned>(element.bases[0].nodes.size()), element.bases[0].nodes};
    }

    Drawing draw_hypercube(const ReferenceElement &element)
    {
      std::vector<unsigned> lattice = element.bases[0].nodes;
      std::sort(lattice.begin(), lattice.end(), [&](const unsigned a, const unsigned b) {
        const Coordinates &p = element.nodes[a];
        const Coordinates &q = element.nodes[b];
        return std::lexicographical_compare(p.rbegin(), p.rend(), q.rbegin(), q.rend());
      });

      const unsigned n = element.bases[0].degree + 1;
      const std::array<unsigned, 8> corners = {0,     1,         n + 1,         n,
                                               n * n, n * n + 1, n * n + n + 1, n * n + n};
      const std::array<std::uint8_t, 3> types = {3, 9, 12};
      Drawing drawing{types[element.dim - 1], 1U << element.dim, {}};
      for (unsigned first = 0; first < lattice.size(); ++first)
        if (first % n < element.bases[0].degree && first / n % n < element.bases[0].degree &&
            first / n / n < element.bases[0].degree)
          for (unsigned corner = 0; corner < drawing.n_corners; ++corner)
            drawing.nodes.push_back(lattice[first + corners[corner]]);
      return drawing;
    }

    /// deal.II's goes bit by bit, and takes longer than the compression.
    std::string base64(const unsigned char *bytes, const std::size_t size)
    {
      constexpr std::string_view digits =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
      std::string text((size + 2) / 3 * 4, '=');
      for (std::size_t i = 0; i < size; i += 3)
      {
        const std::size_t n = std::min<std::size_t>(3, size - i);
        const unsigned bits =
          bytes[i] << 16U | (n > 1 ? bytes[i + 1] << 8U : 0) | (n > 2 ? bytes[i + 2] : 0);
        for (std::size_t k = 0; k <= n; ++k)
          text[i / 3 * 4 + k] = digits[bits >> (18 - 6 * k) & 63U];
      }
      return text;
    }

    /// A DataArray element, in blocks that threads compress side by side.
    class Array
    {
    public:
      template <typename T>
      Array(const char *type, const std::string &name, const unsigned n_components,
            const std::vector<T> &values)
        : attributes("type=\"" + std::string(type) + "\" Name=\"" + xml_text(name) + "\"" +
                     (n_components > 1
                        ? " NumberOfComponents=\"" + std::to_string(n_components) + "\""
                        : ""))
      {
        encode(reinterpret_cast<const unsigned char *>(values.data()), values.size() * sizeof(T),
               std::is_floating_point_v<T> ? Z_NO_COMPRESSION : Z_BEST_SPEED);
      }

      void write(WholeFile &file) const
      {
        file.append("<DataArray " + attributes + " format=\"binary\">\n" + encoded_header);
        file.append(encoded);
        file.append("\n</DataArray>\n");
      }

      void declare(WholeFile &file) const { file.append("<PDataArray " + attributes + "/>\n"); }

    private:
      /// Computed numbers hardly shrink, and trying takes most of the time.
      void encode(const unsigned char *bytes, const std::size_t size, const int level)
      {
        constexpr std::size_t block_size = 1U << 20U;
        std::vector<std::vector<unsigned char>> blocks((size + block_size - 1) / block_size);
        parallel_for(blocks.size(), [&](const std::size_t k) {
          const std::size_t length = std::min(block_size, size - k * block_size);
          uLongf packed = compressBound(length);
          blocks[k].resize(packed);
          if (compress2(blocks[k].data(), &packed, bytes + k * block_size, length, level) != Z_OK)
            throw std::bad_alloc();
          blocks[k].resize(packed);
        });

        const std::size_t last = size == 0 ? 0 : (size - 1) % block_size + 1;
        std::vector<std::uint32_t> header = {static_cast<std::uint32_t>(blocks.size()),
                                             static_cast<std::uint32_t>(std::min(size, block_size)),
                                             static_cast<std::uint32_t>(last)};
        std::vector<unsigned char> data;
        data.reserve(level == Z_NO_COMPRESSION ? compressBound(size) : 0);
        for (const std::vector<unsigned char> &block : blocks)
        {
          header.push_back(block.size());
          data.insert(data.end(), block.begin(), block.end());
        }
        const auto *const start = reinterpret_cast<const unsigned char *>(header.data());
        encoded_header = base64(start, header.size() * sizeof(header[0]));
        blocks.clear();
        encoded = base64(data.data(), data.size());
      }

      std::string attributes;
      std::string encoded_header;
      std::string encoded;
    };

    /// One rank's owned cells.
    class Piece
    {
    public:
      Piece(const CellPool &cells, const VtuData &data)
        : drawing(cells.element->cell_type == CellType::simplex ? draw_simplex(*cells.element)
                                                                : draw_hypercube(*cells.element)),
          n_cells(std::size_t(cells.n_owned_cells()) * drawing.n_pieces())
      {
        std::vector<std::int32_t> connectivity;
        connectivity.reserve(n_cells * drawing.n_corners);
        for (unsigned cell = 0; cell < cells.n_owned_cells(); ++cell)
          for (const unsigned i : drawing.nodes)
            connectivity.push_back(static_cast<std::int32_t>(cells.nodes_of(cell)[i]));
        // The nodes of owned cells come first in a pool.
        n_points = connectivity.empty()
                     ? 0
                     : *std::max_element(connectivity.begin(), connectivity.end()) + 1;
        std::vector<std::int32_t> offsets(n_cells);
        for (std::size_t k = 0; k < n_cells; ++k)
          offsets[k] = static_cast<std::int32_t>((k + 1) * drawing.n_corners);

        points.emplace_back("Float64", "Points", 3, first(cells.points, n_points));
        topology.emplace_back("Int32", "connectivity", 1, connectivity);
        topology.emplace_back("Int32", "offsets", 1, offsets);
        topology.emplace_back("UInt8", "types", 1,
                              std::vector<std::uint8_t>(n_cells, drawing.vtk_type));
        for (const auto &[name, n_components, values] : data.at_nodes)
          point_data.emplace_back("Float64", name, n_components,
                                  first(values, n_points * n_components));
        for (const auto &[name, n_components, values] : data.on_cells)
          cell_data.emplace_back("Float32", name, n_components,
                                 for_each_piece<float>(values, n_components));
        cell_data.emplace_back("Int32", "subdomain", 1,
                               for_each_piece<std::int32_t>(data.subdomains, 1));
        active_scalars = " Scalars=\"" + xml_text(data.at_nodes.front().name) + "\"";
        if (!data.vector_name.empty())
          active_scalars += " Vectors=\"" + xml_text(data.vector_name) + "\"";
      }

      void write_vtu(const std::filesystem::path &name) const
      {
        WholeFile file(name);
        file.append(opening("UnstructuredGrid") + "<UnstructuredGrid>\n<Piece NumberOfPoints=\"" +
                    std::to_string(n_points) + "\" NumberOfCells=\"" + std::to_string(n_cells) +
                    "\">\n");
        group(file, "Points", "", points, &Array::write);
        group(file, "Cells", "", topology, &Array::write);
        group(file, "PointData", active_scalars, point_data, &Array::write);
        group(file, "CellData", "", cell_data, &Array::write);
        file.append("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
        file.finish();
      }

      void write_pvtu(const std::filesystem::path &name,
                      const std::vector<std::string> &pieces) const
      {
        WholeFile file(name);
        file.append(opening("PUnstructuredGrid") + "<PUnstructuredGrid GhostLevel=\"0\">\n");
        group(file, "PPoints", "", points, &Array::declare);
        group(file, "PPointData", active_scalars, point_data, &Array::declare);
        group(file, "PCellData", "", cell_data, &Array::declare);
        for (const std::string &piece : pieces)
          file.append("<Piece Source=\"" + xml_text(piece) + "\"/>\n");
        file.append("</PUnstructuredGrid>\n</VTKFile>\n");
        file.finish();
      }

    private:
      template <typename T>
      static std::vector<T> first(const std::vector<T> &values, const std::size_t n)
      {
        return {values.data(), values.data() + n};
      }

      template <typename To, typename From>
      std::vector<To> for_each_piece(const std::vector<From> &of_cells,
                                     const unsigned n_components) const
      {
        std::vector<To> result;
        result.reserve(n_cells * n_components);
        for (std::size_t start = 0; start < of_cells.size(); start += n_components)
          for (unsigned piece = 0; piece < drawing.n_pieces(); ++piece)
            result.insert(result.end(), &of_cells[start], &of_cells[start] + n_components);
        return result;
      }

      static std::string opening(const std::string &type)
      {
        const std::string order = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "Little" : "Big";
        return "<?xml version=\"1.0\"?>\n<VTKFile type=\"" + type +
               R"(" version="0.1" byte_order=")" + order +
               "Endian\" compressor=\"vtkZLibDataCompressor\">\n";
      }

      static void group(WholeFile &file, const std::string &tag, const std::string &attributes,
                        const std::vector<Array> &arrays, void (Array::*form)(WholeFile &) const)
      {
        file.append("<" + tag + attributes + ">\n");
        for (const Array &array : arrays)
          (array.*form)(file);
        file.append("</" + tag + ">\n");
      }

      Drawing drawing;
      std::size_t n_cells;
      std::size_t n_points = 0;
      std::vector<Array> points;
      std::vector<Array> topology;
      std::vector<Array> point_data;
      std::vector<Array> cell_data;
      std::string active_scalars;
    };
  } // namespace

  std::string write_vtu(const std::filesystem::path &directory, const std::string &stem,
                        const CellPool &cells, const VtuData &data)
  {
    const Communicator &ranks = cells.communicator();
    const auto piece_name = [&](const unsigned rank) {
      return stem + (ranks.size() > 1 ? "." + std::to_string(rank) : "") + ".vtu";
    };
    const std::vector<GlobalIndex> offsets = ranks.offsets(cells.n_owned_cells());
    ranks.agree([&] {
      const Piece piece(cells, data);
      if (cells.n_owned_cells() > 0)
        piece.write_vtu(directory / piece_name(ranks.rank()));
      if (ranks.size() == 1 || !ranks.is_root())
        return;
      std::vector<std::string> files;
      for (unsigned rank = 0; rank < ranks.size(); ++rank)
        if (offsets[rank + 1] > offsets[rank])
          files.push_back(piece_name(rank));
      piece.write_pvtu(directory / (stem + ".pvtu"), files);
    });
    return stem + (ranks.size() > 1 ? ".pvtu" : ".vtu");
  }
} // namespace Raspen::internal
