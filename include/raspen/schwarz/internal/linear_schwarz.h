#pragma once

#include <raspen/schwarz/internal/coarse_functions.h>
#include <raspen/schwarz/internal/transmission_rule.h>
#include <raspen/solvers/internal/preconditioner.h>

#include <memory>
#include <optional>

namespace Raspen::internal
{
  /// sum_i P_i A_i^-1 R_i, where A_i is the subdomain's Jacobian at the global iterate, with
  /// P0 (P0^T A P0)^-1 P0^T added or applied first: the preconditioner of Newton-Krylov-Schwarz and
  /// of additive Schwarz-Richardson.
  class LinearSchwarz : public Preconditioner
  {
  public:
    LinearSchwarz(NonlinearSystem &system, std::shared_ptr<const SchwarzSettings> settings,
                  Transmission transmission, Sum sum);

    void begin_step(const Progress &now) override { progress = now; }
    void update(const Vector &u, const LinearOperator &jacobian) override;
    void apply(const Vector &r, Vector &result) const override;
    Work take_work() override { return std::exchange(work, {}); }

  private:
    NonlinearSystem &system;
    std::shared_ptr<const SchwarzSettings> settings;
    Progress progress;
    SubdomainSet subdomains;
    std::vector<const LinearOperator *> inverses;

    std::unique_ptr<CoarseFunctions> coarse;
    std::optional<TransmissionRule> transmission;
    bool is_additive;
    const LinearOperator *fine_matrix = nullptr;
    std::optional<SparseMatrix> coarse_matrix;
    const LinearOperator *coarse_inverse = nullptr;

    mutable Work work;
  };
} // namespace Raspen::internal
