#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

namespace Raspen::internal
{
  /// The field of each position of a vector, ghosts included.
  class FieldLayout
  {
  public:
    struct Role
    {
      std::uint16_t field = 0;
      /// A coefficient that is no value of the field, and is 0 for a constant: a higher mode of
      /// FE_DGP.
      bool is_slope = false;
    };

    /// In nodal blocks: each node has all fields, one after the other.
    explicit FieldLayout(const unsigned n_fields = 1) : n(n_fields) {}

    FieldLayout(const unsigned n_fields, std::vector<Role> roles)
      : n(n_fields), roles(std::make_shared<const std::vector<Role>>(std::move(roles)))
    {}

    unsigned n_fields() const { return n; }
    bool has_blocks() const { return roles == nullptr; }

    /// The unknowns that smoothers treat together.
    unsigned block_size() const { return has_blocks() ? n : 1; }

    unsigned field_of(const std::size_t i) const { return roles ? (*roles)[i].field : i % n; }
    bool is_slope(const std::size_t i) const { return roles && (*roles)[i].is_slope; }

    /// Calls `work(i)` for the positions of one field below `size`.
    template <typename Work>
    void for_each(const unsigned field, const std::size_t size, const Work &work) const
    {
      if (has_blocks())
        for (std::size_t i = field; i < size; i += n)
          work(i);
      else
        for (std::size_t i = 0; i < size; ++i)
          if ((*roles)[i].field == field)
            work(i);
    }

  private:
    unsigned n;
    std::shared_ptr<const std::vector<Role>> roles;
  };
} // namespace Raspen::internal
