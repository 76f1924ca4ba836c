#include <raspen/base/internal/formula.h>

#include <algorithm>

namespace Raspen::internal
{
  std::vector<std::string> Scope::variables(const Knows knows) const
  {
    if (knows == Knows::nothing)
      return {};
    std::vector<std::string> names = {"x", "y", "z", "t", "material", "cell_size"};
    if (knows == Knows::position)
      return names;
    for (const char *component : {"n_x", "n_y", "n_z"})
      names.emplace_back(knows >= Knows::boundary_state ? component : "");
    for (const std::string &field : fields)
      names.insert(names.end(), {field, field + "_x", field + "_y", field + "_z"});
    return names;
  }

  std::vector<std::string> Scope::reserved_names() const
  {
    std::vector<std::string> names = variables(Knows::boundary_state);
    names.erase(names.begin() + Variable::cell_size);
    names.emplace_back("pi");
    return names;
  }

  std::map<std::string, unsigned> vectors_among(const std::vector<std::string> &fields,
                                                const unsigned dim)
  {
    std::map<std::string, unsigned> vectors;
    const std::vector<std::string> taken = Scope{{}, fields}.reserved_names();
    for (unsigned first = 0; dim > 1 && first + dim <= fields.size(); ++first)
    {
      const std::string stem = fields[first].substr(0, fields[first].size() - 1);
      bool is_vector = !stem.empty() && std::count(taken.begin(), taken.end(), stem) == 0;
      for (unsigned d = 0; d < dim; ++d)
        is_vector = is_vector && fields[first + d] == stem + "xyz"[d];
      if (is_vector)
        vectors[stem] = first;
    }
    return vectors;
  }

  TensorFormula vector_of_fields(const unsigned first, const unsigned dim)
  {
    return {{dim},
            [first](const unsigned d) { return variable(Variable::of_field(first + d, 0)); }};
  }
} // namespace Raspen::internal
