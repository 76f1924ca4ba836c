#include <raspen/base/internal/threads.h>
#include <raspen/fem/internal/interpolation.h>
#include <raspen/fem/internal/point_weights.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    /// The weights that other ranks give for these nodes, from the best cell of any.
    std::map<unsigned, std::vector<Weight>>
    ask_other_ranks(const Mesh &from, const Locator &locator, const std::vector<Question> &open)
    {
      const Communicator &ranks = from.communicator();
      std::vector<BoundingBox> extents = ranks.gather<BoundingBox>({locator.extent});
      ranks.broadcast(extents);
      const double reach = ranks.max(locator.longest_side);

      std::map<unsigned, std::vector<Question>> out;
      std::vector<double> gaps(ranks.size());
      for (const Question &question : open)
      {
        for (unsigned rank = 0; rank < ranks.size(); ++rank)
        {
          gaps[rank] = 0;
          for (unsigned d = 0; d < 3; ++d)
            gaps[rank] = std::max({gaps[rank], extents[rank].lower[d] - question.point[d],
                                   question.point[d] - extents[rank].upper[d]});
        }
        const double least = *std::min_element(gaps.begin(), gaps.end());
        for (unsigned rank = 0; rank < ranks.size(); ++rank)
          if (rank != ranks.rank() && gaps[rank] <= least + reach)
            out[rank].push_back(question);
      }

      std::map<unsigned, std::vector<Weight>> answers;
      Answerer answerer(locator);
      for (const auto &[rank, questions] : ranks.exchange(out))
        for (const Question &question : questions)
          answerer.answer(question, answers[rank]);

      std::map<unsigned, std::vector<Weight>> best;
      for (const auto &[rank, list] : ranks.exchange(answers))
        for (auto first = list.begin(); first != list.end();)
        {
          const auto last = std::find_if(
            first, list.end(), [&](const Weight &weight) { return weight.node != first->node; });
          if (std::vector<Weight> &row = best[first->node];
              row.empty() || first->distance < row[0].distance)
            row.assign(first, last);
          first = last;
        }
      return best;
    }
  } // namespace

  Interpolation::Interpolation(const Mesh &from, const Mesh &to, const unsigned n_fields)
    : n_fields(n_fields)
  {
    const Locator locator(from.cells, from.points_before_map(), from.cells.n_owned_cells());
    const std::vector<Question> questions = questions_of(to.cells, to.points_before_map());
    std::vector<std::vector<Weight>> pieces(n_pieces(questions.size()));
    for_pieces(questions.size(), [&](const std::size_t begin, const std::size_t end) {
      Answerer answerer(locator);
      for (std::size_t node = begin; node < end; ++node)
        answerer.answer(questions[node], pieces[begin / piece_length]);
    });

    const Communicator &ranks = from.communicator();
    std::vector<float> distances(questions.size(), HUGE_VALF);
    for (const std::vector<Weight> &piece : pieces)
      for (const Weight &weight : piece)
        distances[weight.node] = weight.distance;
    std::map<unsigned, std::vector<Weight>> foreign;
    if (ranks.size() > 1)
    {
      std::vector<Question> open;
      std::copy_if(questions.begin(), questions.end(), std::back_inserter(open),
                   [&](const Question &q) { return distances[q.node] > 1e-9; });
      foreign = ask_other_ranks(from, locator, open);
    }

    std::vector<GlobalIndex> sources;
    bool is_complete = true;
    const auto take = [&](const Weight &weight) {
      sources.push_back(weight.source * n_fields);
      weights.push_back(weight.value);
    };
    for (std::size_t node = 0, k = 0; node < questions.size(); ++node)
    {
      const std::vector<Weight> &piece = pieces[node / piece_length];
      const auto other = foreign.find(node);
      const bool is_foreign = other != foreign.end() && other->second[0].distance < distances[node];
      for (k = node % piece_length == 0 ? 0 : k; k < piece.size() && piece[k].node == node; ++k)
        if (!is_foreign)
          take(piece[k]);
      if (is_foreign)
        std::for_each(other->second.begin(), other->second.end(), take);
      is_complete = is_complete && sources.size() > starts.back();
      if (sources.size() == starts.back() + 1)
        shared_nodes.push_back(node);
      starts.push_back(sources.size());
    }
    if (ranks.any(!is_complete))
      throw InputError("the two meshes do not cover the same domain");

    std::vector<GlobalIndex> needed;
    for (std::size_t k = 0; ranks.size() > 1 && k < sources.size() * n_fields; ++k)
      needed.push_back(sources[k / n_fields] + k % n_fields);
    halo = std::make_unique<const Halo>(ranks, std::size_t(from.cells.n_owned_nodes()) * n_fields,
                                        std::move(needed));
    columns.reserve(sources.size());
    for (const GlobalIndex source : sources)
      columns.push_back(halo->position(source));
  }

  void Interpolation::apply(const Vector &x, Vector &result) const
  {
    const Vector &all = halo->read(x, ghosted);
    for_pieces(starts.size() - 1, [&](const std::size_t begin, const std::size_t end) {
      for (std::size_t node = begin; node < end; ++node)
        for (std::size_t field = 0; field < n_fields; ++field)
        {
          double sum = 0;
          for (unsigned k = starts[node]; k < starts[node + 1]; ++k)
            sum += weights[k] * all[columns[k] + field];
          result[node * n_fields + field] = sum;
        }
    });
  }

  void Interpolation::inject(const Vector &x, Vector &result) const
  {
    sums.assign(halo->size(), 0.);
    for (const std::size_t node : shared_nodes)
      for (std::size_t field = 0; field < n_fields; ++field)
        sums[columns[starts[node]] + field] += x[node * n_fields + field];
    collect(result);
  }

  void Interpolation::collect(Vector &result) const
  {
    std::copy_n(sums.begin(), result.size(), result.begin());
    std::vector<double> for_others(sums.data() + result.size(), sums.data() + sums.size());
    halo->add_to_owners(for_others, result);
  }
} // namespace Raspen::internal
