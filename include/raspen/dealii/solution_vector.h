#pragma once

#include <deal.II/base/index_set.h>
#include <deal.II/lac/block_vector.h>
#include <deal.II/lac/la_parallel_block_vector.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/trilinos_parallel_block_vector.h>
#include <deal.II/lac/trilinos_vector.h>
#include <deal.II/lac/vector.h>

#include <variant>

namespace Raspen
{
  /// A reference to one of deal.II's vectors, with ghost entries or without. A serial one has all
  /// entries on each rank.
  class SolutionVector
  {
  public:
    template <typename VectorType>
    SolutionVector(VectorType &vector) : pointer(&vector)
    {}

    std::variant<dealii::Vector<double> *, dealii::BlockVector<double> *,
                 dealii::LinearAlgebra::distributed::Vector<double> *,
                 dealii::LinearAlgebra::distributed::BlockVector<double> *,
                 dealii::TrilinosWrappers::MPI::Vector *,
                 dealii::TrilinosWrappers::MPI::BlockVector *>
      pointer;
  };
} // namespace Raspen
