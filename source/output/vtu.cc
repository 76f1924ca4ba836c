#include <raspen/output/internal/drawing.h>
#include <raspen/output/internal/vtu.h>
#include <raspen/output/internal/vtu_array.h>

#include <algorithm>
#include <cstdint>
#include <type_traits>

namespace Raspen::internal
{
  namespace
  {
    template <typename Number>
    constexpr const char *type_name = std::is_same_v<Number, double>  ? "Float64"
                                      : std::is_same_v<Number, float> ? "Float32"
                                      : sizeof(Number) == 1           ? "UInt8"
                                                                      : "Int32";

    /// A piece has the data, and the file that lists the pieces only declares them.
    enum class Kind
    {
      piece,
      list
    };

    /// The elements for one rank's owned cells.
    class Writer
    {
    public:
      Writer(const std::filesystem::path &name, const Kind kind, const CellPool &cells,
             const Drawing &drawing)
        : file(name), kind(kind), prefix(kind == Kind::list ? "P" : ""), cells(cells),
          drawing(drawing)
      {
        const std::string order = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "Little" : "Big";
        file.append("<?xml version=\"1.0\"?>\n<VTKFile type=\"" + prefix +
                    R"(UnstructuredGrid" version="0.1" byte_order=")" + order +
                    "Endian\" compressor=\"vtkZLibDataCompressor\">\n");
      }

      void write_piece(const VtuData &data)
      {
        file.append("<UnstructuredGrid>\n<Piece NumberOfPoints=\"" +
                    std::to_string(drawing.n_points) + "\" NumberOfCells=\"" +
                    std::to_string(n_pieces()) + "\">\n");
        write_points();
        write_cells();
        write_data(data);
        file.append("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
        file.finish();
      }

      void write_list(const VtuData &data, const std::vector<std::string> &pieces)
      {
        file.append("<PUnstructuredGrid GhostLevel=\"0\">\n");
        write_points();
        write_data(data);
        for (const std::string &piece : pieces)
          file.append("<Piece Source=\"" + xml_text(piece) + "\"/>\n");
        file.append("</PUnstructuredGrid>\n</VTKFile>\n");
        file.finish();
      }

    private:
      std::size_t n_pieces() const
      {
        return std::size_t(cells.n_owned_cells()) * drawing.pieces_per_cell;
      }

      void write_points()
      {
        file.append("<" + prefix + "Points>\n");
        array<double>("Points", 3, drawing.n_points, 3, Packing::stored,
                      [&](const std::size_t point, double *to) {
                        const Coordinates &x = drawing.point(point);
                        std::copy(x.begin(), x.end(), to);
                      });
        file.append("</" + prefix + "Points>\n");
      }

      void write_cells()
      {
        file.append("<Cells>\n");
        array<std::int32_t>(
          "connectivity", 1, cells.n_owned_cells(),
          drawing.pieces_per_cell * drawing.points_per_piece, Packing::stored,
          [&](const std::size_t cell, std::int32_t *to) { drawing.connect(cell, to); });
        array<std::int32_t>("offsets", 1, n_pieces(), 1, Packing::stored,
                            [&](const std::size_t piece, std::int32_t *to) {
                              *to =
                                static_cast<std::int32_t>((piece + 1) * drawing.points_per_piece);
                            });
        on_cells("types", 1, Packing::compressed, [&](std::size_t) { return drawing.vtk_type; });
        file.append("</Cells>\n");
      }

      void write_data(const VtuData &data)
      {
        file.append(
          "<" + prefix + "PointData Scalars=\"" + xml_text(data.at_nodes.front().name) + "\"" +
          (data.vector_name.empty() ? "" : " Vectors=\"" + xml_text(data.vector_name) + "\"") +
          ">\n");
        for (const VtuArray &given : data.at_nodes)
          array<double>(given.name, given.n_components, drawing.n_points, given.n_components,
                        Packing::stored, [&](const std::size_t point, double *to) {
                          drawing.sample(given.values, given.n_components, point, to);
                        });
        file.append("</" + prefix + "PointData>\n<" + prefix + "CellData>\n");
        for (const CellArray &given : data.on_cells)
          on_cells(given.name, given.n_components, Packing::stored,
                   [&](const std::size_t k) { return given.values[k]; });
        on_cells("subdomain", 1, Packing::compressed,
                 [&](const std::size_t cell) { return data.subdomains[cell]; });
        on_cells("material", 1, Packing::compressed,
                 [&](const std::size_t cell) { return cells.materials[cell]; });
        file.append("</" + prefix + "CellData>\n");
      }

      /// `value_at` counts along the cells and their components.
      template <typename Value>
      void on_cells(const std::string &name, const unsigned n_components, const Packing packing,
                    const Value &value_at)
      {
        using Number = decltype(value_at(0));
        const unsigned repeats = drawing.pieces_per_cell;
        array<Number>(name, n_components, cells.n_owned_cells(), repeats * n_components, packing,
                      [&](const std::size_t cell, Number *to) {
                        for (unsigned piece = 0; piece < repeats; ++piece)
                          for (unsigned k = 0; k < n_components; ++k)
                            *to++ = value_at(cell * n_components + k);
                      });
      }

      /// `fill(item, numbers)` gives `per_item` numbers.
      template <typename Number, typename Fill>
      void array(const std::string &name, const unsigned n_components, const std::size_t n_items,
                 const std::size_t per_item, const Packing packing, const Fill &fill)
      {
        file.append(
          "<" + prefix + "DataArray type=\"" + type_name<Number> + "\" Name=\"" + xml_text(name) +
          "\"" +
          (n_components > 1 ? " NumberOfComponents=\"" + std::to_string(n_components) + "\"" : ""));
        if (kind == Kind::list)
          return file.append("/>\n");
        file.append(" format=\"binary\">\n");
        append_array(file, n_items, per_item * sizeof(Number), packing,
                     [&](const std::size_t begin, const std::size_t end, void *bytes) {
                       for (std::size_t item = begin; item < end; ++item)
                         fill(item, static_cast<Number *>(bytes) + (item - begin) * per_item);
                     });
        file.append("\n</DataArray>\n");
      }

      WholeFile file;
      Kind kind;
      std::string prefix;
      const CellPool &cells;
      const Drawing &drawing;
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
      const Drawing drawing(cells);
      if (cells.n_owned_cells() > 0)
        Writer(directory / piece_name(ranks.rank()), Kind::piece, cells, drawing).write_piece(data);
      if (ranks.size() == 1 || !ranks.is_root())
        return;
      std::vector<std::string> files;
      for (unsigned rank = 0; rank < ranks.size(); ++rank)
        if (offsets[rank + 1] > offsets[rank])
          files.push_back(piece_name(rank));
      Writer(directory / (stem + ".pvtu"), Kind::list, cells, drawing).write_list(data, files);
    });
    return stem + (ranks.size() > 1 ? ".pvtu" : ".vtu");
  }
} // namespace Raspen::internal
