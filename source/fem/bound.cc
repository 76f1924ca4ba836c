#include <raspen/base/internal/text.h>
#include <raspen/fem/internal/bound.h>
#include <raspen/fem/internal/model_form.h>

#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    bool names_domain(const BoundSettings &settings)
    {
      return settings.on().empty() || same_name(settings.on.text, "domain");
    }

    BoundarySettings place_of(const BoundSettings &settings)
    {
      if (!names_domain(settings) && spelling_among("domain", settings.on()))
        settings.on.reject("domain stands alone, since it includes the boundary");
      if (settings.where() && uses(*settings.where(), Variable::time, Variable::time))
        settings.where.reject("it cannot use t; let Lower or Upper depend on it instead");

      BoundarySettings place;
      place.read({}, {});
      place.label = settings.label;
      place.origin = settings.origin;
      place.fields = settings.fields;
      place.where = settings.where;
      if (!names_domain(settings))
        place.on = settings.on;
      return place;
    }
  } // namespace

  Bound::Bound(const BoundSettings &settings, const ModelForm &model, const Mesh &mesh)
    : label(settings.label), origin(settings.origin), is_on_domain(names_domain(settings)),
      place(place_of(settings), model, mesh)
  {
    if (settings.lower().empty() && settings.upper().empty())
      throw InputError(name() + " needs Lower, Upper or both");

    std::vector<Expression> all;
    for (const auto *const entry : {&settings.lower, &settings.upper})
    {
      const std::size_t first = all.size();
      all.resize(first + model.fields.size(),
                 number(entry == &settings.lower ? -HUGE_VAL : HUGE_VAL));
      if ((*entry)().empty())
        continue;
      const std::vector<Expression> given = by_component(*entry, (*entry)(), place.listed.size());
      for (std::size_t k = 0; k < given.size(); ++k)
        all[first + place.listed[k]] = given[k];
    }
    values = Program(all);
  }
} // namespace Raspen::internal
