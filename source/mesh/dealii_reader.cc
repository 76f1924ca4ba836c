#include <raspen/base/errors.h>
#include <raspen/base/internal/text.h>
#include <raspen/mesh/internal/mesh_file.h>
#include <raspen/mesh/internal/points.h>

#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/tria.h>

#include <fstream>
#include <iostream>
#include <sstream>

namespace Raspen::internal
{
  namespace
  {
    enum class Format
    {
      ucd,
      abaqus,
      unv,
      dbmesh,
      xda,
      tecplot,
      vtk,
      vtu,
      exodus
    };

    Format format_of(const std::filesystem::path &path)
    {
      const std::map<std::string, Format> formats = {
        {".inp", Format::ucd},       {".ucd", Format::ucd}, {".unv", Format::unv},
        {".dbmesh", Format::dbmesh}, {".xda", Format::xda}, {".dat", Format::tecplot},
        {".vtk", Format::vtk},       {".vtu", Format::vtu}, {".e", Format::exodus},
        {".exo", Format::exodus}};
      const auto found = formats.find(lower_case(path.extension().string()));
      if (found == formats.end())
      {
        std::vector<std::string> names = {".msh"};
        for (const auto &format : formats)
          names.push_back(format.first);
        throw InputError("a mesh file's name must end in one of " + join(names) +
                         (path.extension() == ".geo"
                            ? "; a script is never run, so mesh it with gmsh first"
                            : ""));
      }
      char first = 0;
      std::ifstream(path) >> first;
      return found->second == Format::ucd && first == '*' ? Format::abaqus : found->second;
    }

    /// deal.II follows a cell's vertex numbers without looking at them.
    void check_vtk_cells(const std::filesystem::path &path)
    {
      std::ifstream stream(path);
      long n_points = 0;
      long n_cells = 0;
      long number = 0;
      for (std::string word; n_cells == 0 && stream >> word;)
        if (word == "POINTS")
          stream >> n_points;
        else if (word == "CELLS")
          stream >> n_cells >> number;
      for (long cell = 0, n = 0; cell < n_cells && stream >> n; ++cell)
        for (long v = 0; v < n && stream >> number; ++v)
          if (number < 0 || number >= n_points)
            throw InputError("cell " + std::to_string(cell) + " has the vertex " +
                             std::to_string(number) + ", but there are only " +
                             std::to_string(n_points));
    }

    /// Some of deal.II's readers print a stack trace before they throw.
    class Silence
    {
    public:
      Silence() = default;
      Silence(const Silence &) = delete;
      Silence &operator=(const Silence &) = delete;
      ~Silence() { std::cerr.rdbuf(original); }

    private:
      std::ostringstream nowhere;
      std::streambuf *original = std::cerr.rdbuf(nowhere.rdbuf());
    };

    template <int dim>
    MeshFile read_in(const std::filesystem::path &path, const Format format)
    {
      dealii::Triangulation<dim> triangulation;
      dealii::GridIn<dim> reader(triangulation);
      std::ifstream stream(path);
      switch (format)
      {
        case Format::ucd:
          reader.read_ucd(stream);
          break;
        case Format::abaqus:
          reader.read_abaqus(stream);
          break;
        case Format::unv:
          reader.read_unv(stream);
          break;
        case Format::dbmesh:
          reader.read_dbmesh(stream);
          break;
        case Format::xda:
          reader.read_xda(stream);
          break;
        case Format::tecplot:
          reader.read_tecplot(stream);
          break;
        case Format::vtk:
          reader.read_vtk(stream);
          break;
        case Format::vtu:
          reader.read_vtu(stream);
          break;
        case Format::exodus:
          reader.read_exodusii(path.string());
          break;
      }

      MeshFile mesh;
      mesh.dim = dim;
      for (const dealii::Point<dim> &vertex : triangulation.get_vertices())
        mesh.vertices.push_back(coordinates(vertex));
      for (const auto &cell : triangulation.active_cell_iterators())
      {
        if (!cell->reference_cell().is_simplex() && !cell->reference_cell().is_hyper_cube())
          throw InputError("it has wedges or pyramids");
        if (cell->level() != triangulation.begin_active()->level())
          throw InputError("it has hanging nodes");
        MeshFile::Cell &copy =
          mesh.cells.emplace_back(MeshFile::Cell{{}, cell->n_vertices(), cell->material_id()});
        for (const unsigned v : cell->vertex_indices())
          copy.vertices[v] = cell->vertex_index(v);
        const MeshFile::FaceList faces = mesh.faces_of(copy);
        for (const unsigned face : cell->face_indices())
          if (cell->at_boundary(face))
            mesh.boundary_ids[faces[face]] = cell->face(face)->boundary_id();
      }
      return mesh;
    }
  } // namespace

  MeshFile read_with_dealii(const std::filesystem::path &path, const unsigned dim)
  {
    const Format format = format_of(path);
    const std::string advice = "\nIt was read by deal.II, which knows only its own dialect of the "
                               "format, with Dimension = " +
                               std::to_string(dim) + ". From Gmsh, save it as .msh.";
    if (format == Format::vtk)
      check_vtk_cells(path);
    const Silence silence;
    try
    {
      MeshFile mesh = std::array{read_in<1>, read_in<2>, read_in<3>}[dim - 1](path, format);
      if (mesh.cells.empty())
        throw InputError("it has no cells" + advice);
      return mesh;
    }
    catch (const Error &)
    {
      throw;
    }
    catch (const std::exception &)
    {
      const std::string cause = describe(std::current_exception()).what();
      throw InputError((cause.size() > 300 ? "it is cut short, or not in this format" : cause) +
                       advice);
    }
  }
} // namespace Raspen::internal
