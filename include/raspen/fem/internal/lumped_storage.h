#pragma once

#include <raspen/fem/internal/form.h>
#include <raspen/mesh/internal/reference_element.h>

#include <memory>

namespace Raspen::internal
{
  /// What the fields of one Basis store under another form, and none of its other terms. It is for
  /// the rule at that Basis' nodes.
  class LumpedStorage : public Form
  {
  public:
    /// The element must outlive it.
    LumpedStorage(std::shared_ptr<const Form> whole, const ReferenceElement &element,
                  unsigned basis);

    void evaluate(const PointBatch &batch) const override;
    void add_storage(const PointBatch &batch, double weight) const override;

    const std::shared_ptr<const Form> whole;

  private:
    void clear(const PointBatch &batch, std::size_t field) const;

    const ReferenceElement &element;
    unsigned basis;
  };
} // namespace Raspen::internal
