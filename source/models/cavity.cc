#include <raspen/fem/model.h>

namespace Raspen::Models
{
  /// The lid- and buoyancy-driven cavity of Brune et al., in velocity, vorticity and temperature.
  template <int dim>
  struct Cavity : SystemModel<dim, 4>
  {
    static constexpr const char *description =
      "-Lap u = w_y, -Lap v = -w_x, -Lap w + (u, v).grad w = Gr T_x, -Lap T + Pr (u, v).grad T = 0";
    static constexpr const char *vector_name = "velocity";
    static constexpr int lowest_dimension = 2;
    static constexpr int highest_dimension = 2;

    enum Field
    {
      u,
      v,
      w,
      T
    };
    static std::vector<std::string> fields() { return {"u", "v", "w", "T"}; }
    template <typename Number>
    using At = SystemState<dim, 4, Number>;

    Coefficient lid{*this, "Lid velocity", "0", "u along the top, but for its corners."};
    Parameter grashof{*this, "Grashof", 0, "The strength Gr of buoyancy."};
    Parameter prandtl{*this, "Prandtl", 1, "The ratio Pr of viscosity to heat diffusion.",
                      Range::at_least(0)};

    internal::Entry<unsigned> wall_order{*this, "Wall order", "2", internal::Types::integer(1, 2),
                                         "The order of the condition for w on the walls. 1 gives "
                                         "the one-sided differences of Brune et al."};

    Cavity() { this->initial_value.text = this->initial_value.default_text = "0; 0; 0; x"; }

    std::vector<Model::Condition> conditions() const
    {
      return {{"top", "u, v", lid.text + "; 0"},
              {"left, right, bottom", "u, v", "0"},
              {"left", "T", "0"},
              {"right", "T", "1"}};
    }

    template <typename Number>
    std::array<Tensor<1, dim, Number>, 4> flux(const At<Number> &at) const
    {
      // Levels coarser than 32 x 32 cannot resolve the convection, and add the diffusion of
      // upwinding.
      const double half_cell = at.coarse_cell_size() > 1. / 31 ? at.coarse_cell_size() / 2 : 0;
      const Number peclet_squared =
        half_cell * half_cell * (at.value[u] * at.value[u] + at.value[v] * at.value[v]);
      // g++ takes the points one at a time if a part of the state is merely copied.
      return {1. * at.gradient[u], 1. * at.gradient[v], sqrt(1. + peclet_squared) * at.gradient[w],
              sqrt(1. + prandtl * prandtl * peclet_squared) * at.gradient[T]};
    }

    template <typename Number>
    std::array<Number, 4> source(const At<Number> &at) const
    {
      const auto along_flow = [&](const Field field) {
        return at.value[u] * at.gradient[field][0] + at.value[v] * at.gradient[field][1];
      };
      return {1. * at.gradient[w][1], -at.gradient[w][0],
              grashof * at.gradient[T][0] - along_flow(w), -prandtl * along_flow(T)};
    }

    /// The velocity follows the vorticity at once.
    template <typename Number>
    std::array<Number, 4> storage(const At<Number> &at) const
    {
      return {0., 0., at.value[w], prandtl * at.value[T]};
    }

    /// On a wall, w is what makes the equation of the tangential velocity hold there too. That is
    /// of second order and loses no mass, unlike w = v_x - u_y, which serves at the corners.
    static constexpr int wall_field = w;

    template <typename Number>
    WallRow<dim, Number> wall_row(const At<Number> &at, const WallNode &node) const
    {
      if (node.is_corner || wall_order() == 1)
        return {{},
                (wall_order() == 1 ? 4 : 2) / node.volume *
                  (at.gradient[v][0] - at.gradient[u][1] - at.value[w])};
      Tensor<1, dim, Number> flux =
        node.normal[1] * at.gradient[u] - node.normal[0] * at.gradient[v];
      for (int d = 0; d < dim; ++d)
        flux[d] += node.normal[d] * at.value[w];
      return {(1 / node.area) * flux, 0.};
    }
  };

  RASPEN_REGISTER_MODEL(Cavity, "cavity");
} // namespace Raspen::Models
