#include <raspen/fem/internal/lumped_storage.h>

#include <algorithm>

namespace Raspen::internal
{
  LumpedStorage::LumpedStorage(std::shared_ptr<const Form> whole, const ReferenceElement &element,
                               const unsigned basis)
    : whole(std::move(whole)), element(element), basis(basis)
  {
    coefficients = this->whole->coefficients;
  }

  void LumpedStorage::clear(const PointBatch &batch, const std::size_t field) const
  {
    const std::size_t of_terms = (element.dim + 1) * batch.size;
    const std::size_t of_derivatives = of_terms * element.n_fields() * (element.dim + 1);
    std::fill_n(batch.terms + field * of_terms, of_terms, 0.);
    if (batch.derivatives != nullptr)
      std::fill_n(batch.derivatives + field * of_derivatives, of_derivatives, 0.);
  }

  void LumpedStorage::evaluate(const PointBatch &batch) const
  {
    for (unsigned field = 0; field < element.n_fields(); ++field)
      clear(batch, field);
  }

  void LumpedStorage::add_storage(const PointBatch &batch, const double weight) const
  {
    whole->add_storage(batch, weight);
    for (unsigned field = 0; field < element.n_fields(); ++field)
      if (element.basis_numbers[field] != basis)
        clear(batch, field);
  }
} // namespace Raspen::internal
