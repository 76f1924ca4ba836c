// The seconds that deal.II alone takes for a box on p4est and its DoFs of degree 1.
//
//   bare-benchmark FIELDS CELLS_X CELLS_Y [CELLS_Z]

#include <raspen/base/internal/stopwatch.h>

#include <deal.II/base/mpi.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_generator.h>

#include <algorithm>
#include <iostream>
#include <vector>

namespace
{
  template <int dim>
  double seconds_for(const unsigned n_fields, std::vector<unsigned> cells)
  {
    double seconds = 0;
    dealii::parallel::distributed::Triangulation<dim> triangulation(MPI_COMM_WORLD);
    dealii::DoFHandler<dim> dofs(triangulation);
    {
      const Raspen::internal::Stopwatch watch(seconds);
      unsigned n_halvings = 0;
      for (; std::all_of(cells.begin(), cells.end(), [](unsigned n) { return n % 2 == 0; });
           ++n_halvings)
        for (unsigned &n : cells)
          n /= 2;
      dealii::Point<dim> corner;
      for (unsigned d = 0; d < dim; ++d)
        corner[d] = 1;
      dealii::GridGenerator::subdivided_hyper_rectangle(triangulation, cells, {}, corner);
      triangulation.refine_global(n_halvings);
      dofs.distribute_dofs(dealii::FESystem<dim>(dealii::FE_Q<dim>(1), n_fields));
    }
    return seconds;
  }
} // namespace

int main(int argc, char **argv)
{
  std::vector<unsigned> cells;
  for (int k = 2; k < argc; ++k)
    cells.push_back(std::stoul(argv[k]));
  const unsigned n_fields = std::stoul(argv[1]);
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  std::cout << (cells.size() == 2 ? seconds_for<2> : seconds_for<3>)(n_fields, cells) << '\n';
}
