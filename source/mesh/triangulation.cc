#include <raspen/base/internal/dealii_versions.h>
#include <raspen/mesh/internal/dof_reader.h>
#include <raspen/mesh/internal/generators.h>
#include <raspen/mesh/internal/mesh_piece.h>
#include <raspen/mesh/internal/periodicity.h>
#include <raspen/mesh/internal/points.h>
#include <raspen/mesh/internal/triangulation.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/hp/fe_collection.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// The coarse mesh of a generator.
    template <int dim>
    void generate(const MeshRecipe &recipe, const Communicator &ranks,
                  dealii::Triangulation<dim> &triangulation)
    {
      const MeshSettings &settings = recipe.settings;
      try
      {
        dealii::GridGenerator::generate_from_name_and_arguments(
          triangulation, generator_name(settings),
          recipe.arguments + later_arguments(generator_name(settings)));
      }
      catch (const dealii::ExceptionBase &)
      {
        settings.generator.reject(settings.generator() + " cannot make a mesh from " +
                                  quote(recipe.arguments) + "\n" +
                                  describe(std::current_exception()).what());
      }
      if (triangulation.n_active_cells() == 0)
        settings.generator.reject(settings.generator() + " makes no cells from " +
                                  quote(recipe.arguments));
      recipe.check_size(std::ldexp(triangulation.n_global_active_cells(),
                                   static_cast<int>(dim * recipe.refinements)),
                        ranks);
    }

    template <int dim>
    void create_from(const MeshFile &file, dealii::Triangulation<dim> &triangulation)
    {
      std::vector<dealii::Point<dim>> vertices(file.vertices.size());
      std::transform(file.vertices.begin(), file.vertices.end(), vertices.begin(), as_point<dim>);
      std::vector<dealii::CellData<dim>> cells(file.cells.size());
      for (std::size_t k = 0; k < cells.size(); ++k)
      {
        std::copy_n(file.cells[k].vertices.begin(), 1U << dim, cells[k].vertices.begin());
        cells[k].material_id = file.cells[k].material;
      }
      dealii::GridTools::consistently_order_cells(cells);
      triangulation.create_triangulation(vertices, cells, {});
      for (const auto &cell : triangulation.active_cell_iterators())
        for (const auto &face : cell->face_iterators())
          if (face->at_boundary())
          {
            std::vector<unsigned> on_it;
            for (const unsigned v : face->vertex_indices())
              on_it.push_back(face->vertex_index(v));
            face->set_boundary_id(file.boundary_ids.at(face_key(on_it)));
          }
    }

    /// A generator's mesh as simplices, refined before it is shared out in the order of its cells.
    template <int dim>
    MeshPiece generated_simplices(const MeshRecipe &recipe, const Communicator &ranks)
    {
      dealii::Triangulation<dim> hypercubes;
      generate(recipe, ranks, hypercubes);
      hypercubes.refine_global(recipe.refinements);
      dealii::Triangulation<dim> simplices;
      if constexpr (dim > 1)
      {
        dealii::Triangulation<dim> flat;
        dealii::GridGenerator::flatten_triangulation(hypercubes, flat);
        flat.set_all_manifold_ids(dealii::numbers::flat_manifold_id);
        dealii::GridGenerator::convert_hypercube_to_simplex_mesh(flat, simplices);
      }
      const dealii::Triangulation<dim> &whole = dim > 1 ? simplices : hypercubes;

      MeshPiece piece;
      for (const dealii::Point<dim> &vertex : whole.get_vertices())
        piece.vertices.push_back(coordinates(vertex));
      for (const auto &cell : whole.active_cell_iterators())
      {
        Simplex &simplex = piece.cells.emplace_back();
        simplex.id = cell->active_cell_index();
        simplex.owner = simplex.id * ranks.size() / whole.n_active_cells();
        simplex.material = cell->material_id();
        for (unsigned i = 0; i <= dim; ++i)
        {
          simplex.vertices[i] = cell->vertex_index(i);
          simplex.boundary_ids[i] =
            cell->at_boundary(i) ? cell->face(i)->boundary_id() : CellTable::interior;
        }
      }
      return piece;
    }

    /// The owned cells of the piece and those that touch them.
    template <int dim>
    dealii::TriangulationDescription::Description<dim, dim>
    describe_share(const MeshPiece &piece, const Communicator &ranks)
    {
      std::vector<bool> is_touched(piece.vertices.size(), false);
      for (const Simplex &cell : piece.cells)
        for (unsigned v = 0; v <= dim && cell.owner == ranks.rank(); ++v)
          is_touched[cell.vertices[v]] = true;

      dealii::TriangulationDescription::Description<dim, dim> share{};
      share.comm = ranks.mpi();
      share.cell_infos.resize(1);
      constexpr unsigned unnumbered = -1;
      std::vector<unsigned> vertex_numbers(piece.vertices.size(), unnumbered);
      for (const Simplex &cell : piece.cells)
      {
        if (std::none_of(cell.vertices.begin(), cell.vertices.begin() + dim + 1,
                         [&](const unsigned v) { return is_touched[v]; }))
          continue;
        auto &data = share.coarse_cells.emplace_back(dim + 1);
        auto &info = share.cell_infos[0].emplace_back();
        for (unsigned i = 0; i <= dim; ++i)
        {
          unsigned &number = vertex_numbers[cell.vertices[i]];
          if (number == unnumbered)
          {
            number = share.coarse_cell_vertices.size();
            share.coarse_cell_vertices.push_back(as_point<dim>(piece.vertices[cell.vertices[i]]));
          }
          data.vertices[i] = number;
          if (cell.boundary_ids[i] != CellTable::interior)
            info.boundary_ids.emplace_back(i, cell.boundary_ids[i]);
        }
        data.material_id = cell.material;
        share.coarse_cell_index_to_coarse_cell_id.push_back(cell.id);
        info.id = dealii::CellId(cell.id, std::vector<std::uint8_t>()).to_binary<dim>();
        info.subdomain_id = info.level_subdomain_id = cell.owner;
        info.manifold_id = dealii::numbers::flat_manifold_id;
        info.manifold_line_ids.fill(info.manifold_id);
        info.manifold_quad_ids.fill(info.manifold_id);
      }
      return share;
    }

    /// Numbers the nodes. A rank without a triangulation has no cells.
    template <int dim>
    CellPool number_nodes(const MeshRecipe &recipe, const dealii::Triangulation<dim> *triangulation,
                          const std::shared_ptr<const ReferenceElement> &element,
                          const Communicator &ranks)
    {
      if (triangulation == nullptr)
        return list_cells<dim>(recipe, nullptr, element, ranks);
      dealii::DoFHandler<dim> dofs(*triangulation);
      dofs.distribute_dofs(
        std::any_cast<const dealii::hp::FECollection<dim> &>(element->finite_element));
      return list_cells(recipe, &dofs, element, ranks);
    }

    template <int dim>
    CellTable curved_hypercubes_in(const MeshRecipe &recipe)
    {
      MeshRecipe whole = recipe;
      whole.element = {dim, CellType::hypercube, {1}, recipe.element.mapping_degree};
      whole.periodic.clear();
      dealii::Triangulation<dim> triangulation;
      generate(whole, {}, triangulation);
      triangulation.refine_global(whole.refinements);
      return number_nodes(whole, &triangulation,
                          std::make_shared<const ReferenceElement>(whole.element), {});
    }

    /// deal.II gives a rank with no cell a hypercube as a placeholder, which does not go with
    /// simplices. So the triangulation lives on the ranks that have cells.
    class RanksWithCells
    {
    public:
      RanksWithCells(MeshPiece &piece, const Communicator &ranks)
      {
        const bool has_cells =
          std::any_of(piece.cells.begin(), piece.cells.end(),
                      [&](const Simplex &c) { return c.owner == ranks.rank(); });
        const std::vector<GlobalIndex> new_rank = ranks.offsets(has_cells ? 1 : 0);
        for (Simplex &cell : piece.cells)
          cell.owner = new_rank[cell.owner];
        MPI_Comm_split(ranks.mpi(), has_cells ? 0 : MPI_UNDEFINED, 0, &handle);
      }

      RanksWithCells(const RanksWithCells &) = delete;
      RanksWithCells &operator=(const RanksWithCells &) = delete;

      ~RanksWithCells()
      {
        if (handle != MPI_COMM_NULL)
          MPI_Comm_free(&handle);
      }

      MPI_Comm handle = MPI_COMM_NULL;
    };

    template <int dim>
    MeshPiece simplices_of(const MeshRecipe &recipe, const ReferenceElement &element,
                           const Communicator &ranks)
    {
      return recipe.box    ? piece_of_box(*recipe.box, element, ranks)
             : recipe.file ? piece_of_file(recipe, ranks)
                           : generated_simplices<dim>(recipe, ranks);
    }

    template <int dim>
    CellPool distribute(const MeshRecipe &recipe, MeshPiece piece,
                        const std::shared_ptr<const ReferenceElement> &element,
                        const Communicator &ranks)
    {
      const RanksWithCells with_cells(piece, ranks);
      if (with_cells.handle == MPI_COMM_NULL)
        return number_nodes<dim>(recipe, nullptr, element, ranks);

      dealii::parallel::fullydistributed::Triangulation<dim> triangulation(with_cells.handle);
      triangulation.create_triangulation(
        describe_share<dim>(piece, Communicator(with_cells.handle)));
      piece = {};
      return number_nodes<dim>(recipe, &triangulation, element, ranks);
    }

    template <int dim>
    CellPool triangulate_in(const MeshRecipe &recipe, const Communicator &ranks)
    {
      const auto element = std::make_shared<const ReferenceElement>(recipe.element);
      if (recipe.box && recipe.periodic.empty() && can_tabulate(*element))

        return tabulate_box(*recipe.box, element, ranks);
      if constexpr (dim > 1)
        if (element->cell_type == CellType::hypercube)
        {
          dealii::parallel::distributed::Triangulation<dim> forest(ranks.mpi());
          fill_forest<dim>(recipe, ranks, forest);
          return number_nodes<dim>(recipe, &forest, element, ranks);
        }

      if (dim > 1 && recipe.periodic.empty())
        return tabulate_simplices(simplices_of<dim>(recipe, *element, ranks), element, ranks);
      return distribute<dim>(recipe, simplices_of<dim>(recipe, *element, ranks), element, ranks);
    }
  } // namespace

  template <int dim>
  void fill_forest(const MeshRecipe &recipe, const Communicator &ranks,
                   dealii::Triangulation<dim> &forest)
  {
    if (!recipe.box)
    {
      if (recipe.file)
        create_from(*recipe.file, forest);
      else
        generate(recipe, ranks, forest);
      forest.refine_global(recipe.refinements);
      return;
    }

    // p4est copies the coarse mesh to every rank, so a box is its smallest halving, refined.
    std::vector<unsigned> cells(recipe.box->cells.begin(), recipe.box->cells.begin() + dim);
    unsigned n_halvings = 0;
    for (; std::all_of(cells.begin(), cells.end(), [](unsigned n) { return n % 2 == 0; });
         ++n_halvings)
      for (unsigned &n : cells)
        n /= 2;
    dealii::GridGenerator::subdivided_hyper_rectangle(
      forest, cells, as_point<dim>(recipe.box->lower), as_point<dim>(recipe.box->upper));
    for (const auto &cell : forest.active_cell_iterators())
      for (const unsigned face : cell->face_indices())
        if (cell->at_boundary(face))
          cell->face(face)->set_boundary_id(face);
    forest.refine_global(n_halvings);
  }

  template <int dim>
  CellPool list_cells(const MeshRecipe &recipe, const dealii::DoFHandler<dim> *dofs,
                      const std::shared_ptr<const ReferenceElement> &element,
                      const Communicator &ranks)
  {
    // Any other mesh is flat, and Mesh bends it.
    const bool has_manifolds = element->is_curved() && element->cell_type == CellType::hypercube &&
                               !recipe.box && !recipe.file;
    std::optional<dealii::MappingQ<dim>> mapping;
    if (has_manifolds)
      mapping.emplace(element->mapping_degree);

    const bool is_constrained = dofs != nullptr && (!recipe.periodic.empty() ||
                                                    dofs->get_triangulation().has_hanging_nodes());
    dealii::AffineConstraints<double> constraints =
      is_constrained ? hanging_node_constraints(*dofs) : dealii::AffineConstraints<double>();
    add_periodicity(recipe, *element, dofs, ranks, constraints);
    return read_cells<dim>({dofs, mapping ? &*mapping : nullptr, constraints}, element, ranks)
      .cells;
  }

  template void fill_forest<2>(const MeshRecipe &, const Communicator &,
                               dealii::Triangulation<2> &);
  template CellPool list_cells<2>(const MeshRecipe &, const dealii::DoFHandler<2> *,
                                  const std::shared_ptr<const ReferenceElement> &,
                                  const Communicator &);
  template void fill_forest<3>(const MeshRecipe &, const Communicator &,
                               dealii::Triangulation<3> &);
  template CellPool list_cells<3>(const MeshRecipe &, const dealii::DoFHandler<3> *,
                                  const std::shared_ptr<const ReferenceElement> &,
                                  const Communicator &);

  MeshPiece all_intervals(const MeshRecipe &recipe)
  {
    return simplices_of<1>(recipe, ReferenceElement(recipe.element), {});
  }

  CellPool distribute_intervals(const MeshRecipe &recipe, MeshPiece piece,
                                const std::shared_ptr<const ReferenceElement> &element,
                                const Communicator &ranks)
  {
    return distribute<1>(recipe, std::move(piece), element, ranks);
  }

  CellTable curved_hypercubes(const MeshRecipe &recipe)
  {
    return (recipe.dim == 2 ? curved_hypercubes_in<2> : curved_hypercubes_in<3>)(recipe);
  }

  CellPool triangulate(const MeshRecipe &recipe, const Communicator &ranks)
  {
    recipe.check_size(ranks);
    return std::array{triangulate_in<1>, triangulate_in<2>,
                      triangulate_in<3>}[recipe.dim - 1](recipe, ranks);
  }
} // namespace Raspen::internal
