#pragma once

#include <raspen/algebra/internal/halo.h>
#include <raspen/solvers/internal/decomposition.h>

#include <functional>
#include <memory>
#include <vector>

namespace Raspen::internal
{
  /// How local vectors are put together.
  enum class Sum
  {
    /// With a partition of unity, as in restricted additive Schwarz.
    weighted,
    plain
  };

  /// This rank's subdomains, with the restrictions R_i and the prolongations P_i of the papers.
  /// Functions that take a subdomain's position i may be called by threads side by side; the others
  /// are for all ranks together.
  class SubdomainSet
  {
  public:
    SubdomainSet(NonlinearSystem &system, const SchwarzSettings &settings,
                 std::shared_ptr<const TransmissionCondition> transmission, Sum sum);

    std::size_t size() const { return members.size(); }
    Subdomain &operator[](const std::size_t i) const { return *members[i].subdomain; }
    const Communicator &communicator() const { return halo->communicator(); }
    const TransmissionCondition &transmission() const { return *condition; }

    /// Does the work for each subdomain, in threads, which start with the highest `costs` if there
    /// are any. All ranks throw the first error of any.
    void for_each(const std::function<void(std::size_t)> &work,
                  const std::vector<double> &costs = {}) const;

    /// Fetches what the subdomains read of x. The result is valid until the next call.
    const Vector &read(const Vector &x) const { return halo->read(x, ghosted); }

    /// Where subdomain i finds its `indices` in the result of read().
    const std::vector<unsigned> &positions(const std::size_t i) const
    {
      return members[i].positions;
    }

    /// local = R_i x, for as many of the subdomain's indices as `local` is long.
    void restrict_to(std::size_t i, const Vector &ghosted_x, Vector &local) const;

    /// Gives each subdomain its transmission data from u.
    void impose(const Vector &u) const;

    /// The values of the imposed u at subdomain i's own unknowns.
    Vector imposed_values(std::size_t i) const;

    /// Hands in subdomain i's term for the next sum().
    void contribute(std::size_t i, const Vector &local) const;

    /// result = sum_i P_i local_i, in an order that does not depend on the threads.
    void sum(Vector &result) const;

    /// result = sum_i P_i A_i^-1 R_i r, given each A_i^-1.
    void apply_inverses(const std::vector<const LinearOperator *> &inverses, const Vector &r,
                        Vector &result) const;

    /// sum_i P_i R_i 1: each unknown's weights added up; 0 where no subdomain solves for it.
    const Vector &coverage() const { return total_weight; }

    /// Divides each subdomain's values, which are along its `indices`, by their sum over all
    /// subdomains, unless that is 0.
    void normalize(std::vector<Vector> &values) const;

    /// The partition of unity of such sharing, for each subdomain's own unknowns.
    std::vector<Vector> weights(PartitionOfUnity sharing) const;

    /// The owned positions, in rising order, that any rank lists among its ghosted ones.
    std::vector<unsigned> owned_positions(const std::vector<unsigned> &listed) const;

  private:
    struct Member
    {
      std::unique_ptr<Subdomain> subdomain;
      std::vector<unsigned> positions;
      mutable Vector imposed;
      /// Its range in the three arrays of terms.
      std::size_t first_term = 0;
      std::size_t end_of_terms = 0;
    };

    void list_terms(PartitionOfUnity sharing);

    std::shared_ptr<const TransmissionCondition> condition;

    std::vector<Member> members;
    std::unique_ptr<Halo> halo;
    mutable Vector ghosted;
    Vector total_weight;

    // A term is one local unknown with a weight.
    std::vector<unsigned> term_unknowns;
    std::vector<double> term_weights;
    mutable std::vector<double> term_values;

    // The terms that go to each position of a ghosted vector, in compressed rows.
    std::vector<unsigned> sum_start;
    std::vector<unsigned> sum_terms;
  };
} // namespace Raspen::internal
