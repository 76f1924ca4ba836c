#include <raspen/algebra/internal/amg.h>
#include <raspen/solvers/internal/preconditioner.h>

namespace Raspen::internal
{
  Registry<std::function<PreconditionerFactory(MethodCall &)>> &preconditioners()
  {
    static Registry<std::function<PreconditionerFactory(MethodCall &)>> registry("preconditioner");
    return registry;
  }

  const SparseMatrix &as_matrix(const LinearOperator &jacobian)
  {
    if (const auto *matrix = dynamic_cast<const SparseMatrix *>(&jacobian))
      return *matrix;
    throw InputError("direct solvers, AMG and coarse levels need the Jacobian as a SparseMatrix");
  }

  namespace
  {
    class Direct : public Preconditioner
    {
    public:
      explicit Direct(const NonlinearSystem & /*system*/) {}

      void update(const Vector & /*u*/, const LinearOperator &jacobian,
                  const Progress & /*progress*/) override
      {
        inverse = &as_matrix(jacobian).inverse();
      }

      void apply(const Vector &x, Vector &result) const override { inverse->apply(x, result); }
      bool is_exact() const override { return true; }

    private:
      const LinearOperator *inverse = nullptr;
    };

    class AlgebraicMultigrid : public Preconditioner
    {
    public:
      explicit AlgebraicMultigrid(const NonlinearSystem &system) : n_fields(system.n_fields()) {}

      void update(const Vector & /*u*/, const LinearOperator &jacobian,
                  const Progress & /*progress*/) override
      {
        cycle.reset();
        cycle = make_amg(as_matrix(jacobian), n_fields);
      }

      void apply(const Vector &x, Vector &result) const override { cycle->apply(x, result); }

    private:
      unsigned n_fields;
      std::unique_ptr<LinearOperator> cycle;
    };

    template <typename Kind>
    PreconditionerFactory without_options(MethodCall & /*call*/)
    {
      return [](NonlinearSystem &system) { return std::make_unique<Kind>(system); };
    }

    const bool direct = preconditioners().add("direct", without_options<Direct>);
    const bool amg = preconditioners().add("amg", without_options<AlgebraicMultigrid>);
  } // namespace
} // namespace Raspen::internal
