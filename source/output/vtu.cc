#include <raspen/base/errors.h>
#include <raspen/base/internal/threads.h>
#include <raspen/output/internal/drawing.h>
#include <raspen/output/internal/files.h>
#include <raspen/output/internal/vtu.h>

#include <zlib.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <new>
#include <utility>

namespace Raspen::internal
{
  namespace
  {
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
        : drawing(cells), n_cells(std::size_t(cells.n_owned_cells()) * drawing.pieces_per_cell),
          n_points(drawing.points.size())
      {
        std::vector<std::int32_t> offsets(n_cells);
        for (std::size_t k = 0; k < n_cells; ++k)
          offsets[k] = static_cast<std::int32_t>((k + 1) * drawing.points_per_piece);

        points.emplace_back("Float64", "Points", 3, drawing.points);
        topology.emplace_back("Int32", "connectivity", 1, std::exchange(drawing.connectivity, {}));
        topology.emplace_back("Int32", "offsets", 1, offsets);
        topology.emplace_back("UInt8", "types", 1,
                              std::vector<std::uint8_t>(n_cells, drawing.vtk_type));
        for (const auto &[name, n_components, values] : data.at_nodes)
          point_data.emplace_back("Float64", name, n_components,
                                  drawing.at_points(values, n_components));
        for (const auto &[name, n_components, values] : data.on_cells)
          cell_data.emplace_back("Float32", name, n_components,
                                 for_each_piece<float>(values, n_components));
        cell_data.emplace_back("Int32", "subdomain", 1,
                               for_each_piece<std::int32_t>(data.subdomains, 1));
        const std::vector<unsigned> materials(cells.materials.begin(),
                                              cells.materials.begin() + cells.n_owned_cells());
        cell_data.emplace_back("Int32", "material", 1, for_each_piece<std::int32_t>(materials, 1));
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
      template <typename To, typename From>
      std::vector<To> for_each_piece(const std::vector<From> &of_cells,
                                     const unsigned n_components) const
      {
        std::vector<To> result;
        result.reserve(n_cells * n_components);
        for (std::size_t start = 0; start < of_cells.size(); start += n_components)
          for (unsigned piece = 0; piece < drawing.pieces_per_cell; ++piece)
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
      std::size_t n_points;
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
