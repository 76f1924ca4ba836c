#include <raspen/base/internal/threads.h>
#include <raspen/schwarz/internal/subdomain_set.h>
#include <raspen/solvers/internal/left_preconditioning.h>
#include <raspen/solvers/internal/mixing.h>

#include <algorithm>
#include <exception>
#include <numeric>

namespace Raspen::internal
{
  namespace
  {
    /// Weights on a Robin boundary would let the fixed-point iteration diverge.
    bool has_weight(const Zone zone, const PartitionOfUnity sharing)
    {
      return sharing == PartitionOfUnity::core ? zone == Zone::core : zone != Zone::interface;
    }
  } // namespace

  SubdomainSet::SubdomainSet(NonlinearSystem &system, const SchwarzSettings &settings,
                             std::shared_ptr<const TransmissionCondition> transmission,
                             const Sum kind_of_sum)
    : condition(std::move(transmission))
  {
    if (system.decomposition() == nullptr)
      reject_system(system, "a Schwarz method needs a system that splits into subdomains",
                    "and a subdomain or a coarse space does not split again; give it a method such "
                    "as newton or qn");
    total_weight = system.make_vector();

    std::vector<GlobalIndex> needed;
    for (auto &subdomain : system.decomposition()->make_subdomains(settings, *condition))
    {
      if (total_weight.communicator().size() > 1)
        needed.insert(needed.end(), subdomain->indices.begin(), subdomain->indices.end());
      members.emplace_back().subdomain = std::move(subdomain);
    }
    halo =
      std::make_unique<Halo>(total_weight.communicator(), total_weight.size(), std::move(needed));
    parallel_for(size(), [&](const std::size_t i) {
      Member &member = members[i];
      member.imposed = Vector(member.subdomain->indices.size());
      member.positions.reserve(member.imposed.size());
      for (const GlobalIndex index : member.subdomain->indices)
        member.positions.push_back(halo->position(index));
    });

    list_terms(kind_of_sum == Sum::plain ? PartitionOfUnity::multiplicity
                                         : settings.partition_of_unity());
    term_weights.assign(term_unknowns.size(), 1.);
    term_values = term_weights;
    sum(total_weight);
    if (kind_of_sum == Sum::plain)
      return;

    const Vector &counts = read(total_weight);
    for (const Member &member : members)
      for (std::size_t term = member.first_term; term < member.end_of_terms; ++term)
        term_weights[term] = 1 / counts[member.positions[term_unknowns[term]]];
    for (double &weight : total_weight)
      weight = std::min(weight, 1.);
  }

  void SubdomainSet::list_terms(const PartitionOfUnity sharing)
  {
    sum_start.assign(halo->size() + 1, 0);
    for (Member &member : members)
    {
      member.first_term = term_unknowns.size();
      for (unsigned k = 0; k < member.subdomain->zones.size(); ++k)
        if (has_weight(member.subdomain->zones[k], sharing))
        {
          term_unknowns.push_back(k);
          ++sum_start[member.positions[k] + 1];
        }
      member.end_of_terms = term_unknowns.size();
    }
    term_unknowns.shrink_to_fit();
    std::partial_sum(sum_start.begin(), sum_start.end(), sum_start.begin());

    std::vector<unsigned> next = sum_start;
    sum_terms.resize(term_unknowns.size());
    for (const Member &member : members)
      for (std::size_t term = member.first_term; term < member.end_of_terms; ++term)
        sum_terms[next[member.positions[term_unknowns[term]]]++] = term;
  }

  void SubdomainSet::for_each(const std::function<void(std::size_t)> &work,
                              const std::vector<double> &costs) const
  {
    // Which thread fails first is chance; the message should not be.
    std::vector<std::exception_ptr> errors(size());
    std::vector<std::size_t> order(size());
    std::iota(order.begin(), order.end(), 0);
    if (!costs.empty())
      std::stable_sort(order.begin(), order.end(), [&](const std::size_t a, const std::size_t b) {
        return costs[a] > costs[b];
      });
    parallel_in_order(order, [&](const std::size_t i) {
      try
      {
        work(i);
      }
      catch (const NumericalFailure &failure)
      {
        errors[i] = std::make_exception_ptr(NumericalFailure(
          "subdomain " + std::to_string((*this)[i].number) + " failed: " + failure.what()));
      }
      catch (...)
      {
        errors[i] = std::current_exception();
      }
    });
    communicator().agree([&] {
      for (const std::exception_ptr &error : errors)
        if (error)
          std::rethrow_exception(error);
    });
  }

  void SubdomainSet::restrict_to(const std::size_t i, const Vector &ghosted_x, Vector &local) const
  {
    const std::vector<unsigned> &from = members[i].positions;
    for (std::size_t k = 0; k < local.size(); ++k)
      local[k] = ghosted_x[from[k]];
  }

  void SubdomainSet::impose(const Vector &u) const
  {
    const Vector &ghosted_u = read(u);
    parallel_for(size(), [&](const std::size_t i) {
      restrict_to(i, ghosted_u, members[i].imposed);
      members[i].subdomain->impose(members[i].imposed);
    });
  }

  Vector SubdomainSet::imposed_values(const std::size_t i) const
  {
    Vector local = members[i].subdomain->make_vector();
    std::copy_n(members[i].imposed.begin(), local.size(), local.begin());
    return local;
  }

  std::vector<unsigned> SubdomainSet::owned_positions(const std::vector<unsigned> &listed) const
  {
    const std::size_t n_owned = halo->n_owned();
    Vector counts(n_owned, communicator());
    std::vector<double> for_others(halo->size() - n_owned, 0.);
    for (const unsigned position : listed)
      (position < n_owned ? counts[position] : for_others[position - n_owned]) += 1;
    halo->add_to_owners(for_others, counts);

    std::vector<unsigned> result;
    for (unsigned position = 0; position < counts.size(); ++position)
      if (counts[position] > 0)
        result.push_back(position);
    return result;
  }

  void SubdomainSet::normalize(std::vector<Vector> &values) const
  {
    const std::size_t n_owned = halo->n_owned();
    Vector sums(n_owned, communicator());
    std::vector<double> for_others(halo->size() - n_owned, 0.);
    for (std::size_t i = 0; i < size(); ++i)
      for (std::size_t k = 0; k < values[i].size(); ++k)
      {
        const unsigned position = positions(i)[k];
        (position < n_owned ? sums[position] : for_others[position - n_owned]) += values[i][k];
      }
    halo->add_to_owners(for_others, sums);

    const Vector &all = read(sums);
    for (std::size_t i = 0; i < size(); ++i)
      for (std::size_t k = 0; k < values[i].size(); ++k)
        if (const double sum = all[positions(i)[k]]; sum != 0)
          values[i][k] /= sum;
  }

  std::vector<Vector> SubdomainSet::weights(const PartitionOfUnity sharing) const
  {
    std::vector<Vector> result;
    for (const Member &member : members)
    {
      const std::vector<Zone> &zones = member.subdomain->zones;
      Vector &own = result.emplace_back(zones.size());
      for (std::size_t k = 0; k < zones.size(); ++k)
        own[k] = has_weight(zones[k], sharing) ? 1 : 0;
    }
    normalize(result);
    return result;
  }

  void SubdomainSet::contribute(const std::size_t i, const Vector &local) const
  {
    for (std::size_t term = members[i].first_term; term < members[i].end_of_terms; ++term)
      term_values[term] = term_weights[term] * local[term_unknowns[term]];
  }

  void SubdomainSet::apply_inverses(const std::vector<const LinearOperator *> &inverses,
                                    const Vector &r, Vector &result) const
  {
    const Vector &ghosted_r = read(r);
    parallel_for(size(), [&](const std::size_t i) {
      Vector local = members[i].subdomain->make_vector();
      Vector solution = local;
      restrict_to(i, ghosted_r, local);
      inverses[i]->apply(local, solution);
      contribute(i, solution);
    });
    sum(result);
  }

  void SubdomainSet::sum(Vector &result) const
  {
    const std::size_t n_owned = halo->n_owned();
    std::vector<double> for_others(halo->size() - n_owned);
    for_pieces(halo->size(), [&](const std::size_t begin, const std::size_t end) {
      for (std::size_t position = begin; position < end; ++position)
      {
        double total = 0;
        for (unsigned k = sum_start[position]; k < sum_start[position + 1]; ++k)
          total += term_values[sum_terms[k]];
        (position < n_owned ? result[position] : for_others[position - n_owned]) = total;
      }
    });
    halo->add_to_owners(for_others, result);
  }
} // namespace Raspen::internal
