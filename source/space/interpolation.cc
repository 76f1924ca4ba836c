#include <raspen/base/internal/threads.h>
#include <raspen/space/internal/interpolation.h>
#include <raspen/space/internal/point_weights.h>

#include <algorithm>
#include <cmath>

namespace Raspen::internal
{
  namespace
  {
    struct Weight
    {
      /// That of the question.
      unsigned row;
      /// See Location.
      float distance;
      /// The id of an unknown of the other mesh, or `offset`.
      GlobalIndex source;
      double value;
    };

    constexpr GlobalIndex offset = -1;

    void answer(const Space &from, Answerer &answerer, const Question &question,
                std::vector<Weight> &weights)
    {
      const auto distance = static_cast<float>(answerer.locate(question));
      if (!std::isfinite(distance))
        return;
      for (const Answerer::NodeWeight &weight : answerer.weights(question.field))
      {
        const unsigned position = from.numbering.position(weight.node, question.field);
        from.numbering.for_shares(position, [&](const unsigned at, const double share) {
          weights.push_back({question.row, distance, from.halo->index(at), weight.value * share});
        });
        if (const double constant = from.numbering.offset(position); constant != 0)
          weights.push_back({question.row, distance, offset, weight.value * constant});
      }
    }

    /// The weights that other ranks give for these rows, from the best cell of any.
    std::map<unsigned, std::vector<Weight>>
    ask_other_ranks(const Space &from, const Locator &locator, const std::vector<Question> &open)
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
          answer(from, answerer, question, answers[rank]);

      std::map<unsigned, std::vector<Weight>> best;
      for (const auto &[rank, list] : ranks.exchange(answers))
        for (auto first = list.begin(); first != list.end();)
        {
          const auto last = std::find_if(
            first, list.end(), [&](const Weight &weight) { return weight.row != first->row; });
          if (std::vector<Weight> &row = best[first->row];
              row.empty() || first->distance < row[0].distance)
            row.assign(first, last);
          first = last;
        }
      return best;
    }
  } // namespace

  Interpolation::Interpolation(const Space &from, const Space &to)
    : block_size(from.is_plain && to.is_plain ? from.n_fields() : 1)
  {
    const Locator locator({from.mesh.cells, from.mesh.points_for_transfer()},
                          from.mesh.cells.n_owned_cells());
    const std::vector<Question> questions =
      questions_of(to, to.mesh.points_for_transfer(), block_size);

    std::vector<std::vector<Weight>> pieces(n_pieces(questions.size()));
    for_pieces(questions.size(), [&](const std::size_t begin, const std::size_t end) {
      Answerer answerer(locator);
      for (std::size_t k = begin; k < end; ++k)
        answer(from, answerer, questions[k], pieces[begin / piece_length]);
    });

    const Communicator &ranks = from.communicator();
    std::vector<float> distances(to.n_owned() / block_size, HUGE_VALF);
    for (const std::vector<Weight> &piece : pieces)
      for (const Weight &weight : piece)
        distances[weight.row] = weight.distance;
    std::map<unsigned, std::vector<Weight>> foreign;
    if (ranks.size() > 1)
    {
      std::vector<Question> open;
      std::copy_if(questions.begin(), questions.end(), std::back_inserter(open),
                   [&](const Question &q) { return distances[q.row] > 1e-9; });
      foreign = ask_other_ranks(from, locator, open);
    }

    std::vector<GlobalIndex> sources;
    bool is_complete = true;
    const auto take = [&](const Weight &weight) {
      if (weight.source == offset)
      {
        offsets[weight.row] += weight.value;
        return;
      }
      sources.push_back(weight.source);
      weights.push_back(weight.value);
    };
    for (std::size_t asked = 0, k = 0; asked < questions.size(); ++asked)
    {
      const unsigned row = questions[asked].row;
      starts.resize(row + 1, sources.size());
      const std::vector<Weight> &piece = pieces[asked / piece_length];
      const auto other = foreign.find(row);
      const bool is_foreign = other != foreign.end() && other->second[0].distance < distances[row];
      for (k = asked % piece_length == 0 ? 0 : k; k < piece.size() && piece[k].row == row; ++k)
        if (!is_foreign)
          take(piece[k]);
      if (is_foreign)
        std::for_each(other->second.begin(), other->second.end(), take);

      is_complete = is_complete && sources.size() > starts.back();
      if (sources.size() == starts.back() + 1 && weights.back() == 1 && offsets.count(row) == 0)
        shared_blocks.push_back(row);
    }
    starts.resize(distances.size() + 1, sources.size());
    if (ranks.any(!is_complete))
      throw InputError("the two meshes do not cover the same domain");

    std::vector<GlobalIndex> needed;
    for (std::size_t k = 0; ranks.size() > 1 && k < sources.size() * block_size; ++k)
      needed.push_back(sources[k / block_size] + k % block_size);
    halo = std::make_unique<const Halo>(ranks, from.n_owned(), std::move(needed));
    columns.reserve(sources.size());
    for (const GlobalIndex source : sources)
      columns.push_back(halo->position(source));
  }

  void Interpolation::apply(const Vector &x, Vector &result) const
  {
    const Vector &all = halo->read(x, ghosted);
    for_pieces(starts.size() - 1, [&](const std::size_t begin, const std::size_t end) {
      for (std::size_t block = begin; block < end; ++block)
        for (std::size_t field = 0; field < block_size; ++field)
        {
          double sum = 0;
          for (unsigned k = starts[block]; k < starts[block + 1]; ++k)
            sum += weights[k] * all[columns[k] + field];
          result[block * block_size + field] = sum;
        }
    });
  }

  void Interpolation::apply_to_state(const Vector &x, Vector &result) const
  {
    apply(x, result);
    for (const auto &[row, constant] : offsets)
      result[row] += constant;
  }

  void Interpolation::inject(const Vector &x, Vector &result) const
  {
    sums.assign(halo->size(), 0.);
    for (const std::size_t block : shared_blocks)
      for (std::size_t field = 0; field < block_size; ++field)
        sums[columns[starts[block]] + field] += x[block * block_size + field];
    collect(result);
  }

  void Interpolation::collect(Vector &result) const
  {
    std::copy_n(sums.begin(), result.size(), result.begin());
    std::vector<double> for_others(sums.data() + result.size(), sums.data() + sums.size());
    halo->add_to_owners(for_others, result);
  }
} // namespace Raspen::internal
