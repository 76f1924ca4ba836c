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
    /// A Location::distance that is round-off.
    constexpr double inside = 1e-9;
    const std::vector<Answerer::NodeWeight> no_weights;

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
    const Communicator &ranks = from.communicator();
    const Locator locator({from.mesh.cells, from.mesh.points_for_transfer()},
                          from.mesh.cells.n_owned_cells());
    const std::vector<Basis> &bases = from.mesh.element().bases;
    const bool is_continuous = std::all_of(bases.begin(), bases.end(), [](const Basis &basis) {
      return basis.kind == Basis::Kind::continuous;
    });
    const Questions questions(to, to.mesh.points_for_transfer(), block_size,
                              !(is_continuous && from.mesh.box && to.mesh.box &&
                                !ranks.any(!locator.is_grid() && locator.n_cells > 0)));

    // A row is set at once if it lies in one of this rank's cells, and reads its own unknowns
    // alone.
    struct Rest
    {
      std::vector<Question> questions;
      std::vector<std::vector<Weight>> answers;
      std::vector<Twin> twins;
    };
    std::vector<Rest> rests(n_pieces(questions.size()));
    pieces.resize(rests.size());
    const auto set_row = [&](const unsigned row, std::vector<StencilRows::Term> &terms) {
      if (terms.size() == 1 && terms[0].weight == 1 && offsets.count(row) == 0)
        rests[row / piece_length].twins.push_back({row, terms[0].column});
      pieces[row / piece_length].set(row % piece_length, terms);
    };
    const GlobalIndex first_own = ranks.offsets(from.n_owned())[ranks.rank()];
    for_pieces(questions.size(), [&](const std::size_t begin, const std::size_t end) {
      pieces[begin / piece_length] = StencilRows(end - begin);
      Rest &rest = rests[begin / piece_length];
      Answerer answerer(locator);
      std::vector<StencilRows::Term> terms;
      for (unsigned row = begin; row < end; ++row)
      {
        if (!questions.has(row))
          continue;
        const Question question = questions[row];
        bool is_own = answerer.locate(question) <= inside;
        for (const auto &[node, value] : is_own ? answerer.weights(question.field) : no_weights)
        {
          terms.push_back({from.numbering.position(node, question.field), value});
          is_own = is_own && terms.back().column < from.n_owned();
        }
        if (is_own)
          set_row(row, terms);
        else
        {
          terms.clear();
          rest.questions.push_back(question);
          answer(from, answerer, question, rest.answers.emplace_back());
        }
      }
    });

    const auto distance_of = [](const std::vector<Weight> &row) {
      return row.empty() ? HUGE_VALF : row[0].distance;
    };
    const auto for_rest = [&](const auto &work) {
      for (Rest &rest : rests)
        for (std::size_t k = 0; k < rest.questions.size(); ++k)
          work(rest.questions[k], rest.answers[k]);
    };
    std::map<unsigned, std::vector<Weight>> foreign;
    if (ranks.size() > 1)
    {
      std::vector<Question> open;
      for_rest([&](const Question &question, const std::vector<Weight> &row) {
        if (distance_of(row) > inside)
          open.push_back(question);
      });
      foreign = ask_other_ranks(from, locator, open);
    }

    bool is_complete = true;
    std::vector<GlobalIndex> needed;
    for_rest([&](const Question &question, std::vector<Weight> &row) {
      if (const auto other = foreign.find(question.row);
          other != foreign.end() && distance_of(other->second) < distance_of(row))
        row = std::move(other->second);
      const auto is_source = [](const Weight &weight) { return weight.source != offset; };
      is_complete = is_complete && std::any_of(row.begin(), row.end(), is_source);
      for (const Weight &weight : row)
        for (unsigned k = 0;
             k < block_size && is_source(weight) && weight.source - first_own >= from.n_owned();
             ++k)
          needed.push_back(weight.source + k);
    });
    if (ranks.any(!is_complete))
      throw InputError("the two meshes do not cover the same domain");
    halo = std::make_unique<const Halo>(ranks, from.n_owned(), std::move(needed));

    std::vector<StencilRows::Term> terms;
    for_rest([&](const Question &question, const std::vector<Weight> &row) {
      for (const Weight &weight : row)
        if (weight.source == offset)
          offsets[question.row] += weight.value;
        else
          terms.push_back({halo->position(weight.source), weight.value});
      set_row(question.row, terms);
    });
    parallel_for(pieces.size(), [&](const std::size_t k) { pieces[k].find_runs(); });
    for (const Rest &rest : rests)
      twins.insert(twins.end(), rest.twins.begin(), rest.twins.end());
  }

  void Interpolation::apply(const Vector &x, Vector &result) const
  {
    const double *const all = halo->read(x, ghosted).data();
    for_pieces(result.size() / block_size, [&](const std::size_t begin, const std::size_t end) {
      double *const first = &result[begin * block_size];
      std::fill_n(first, (end - begin) * block_size, 0.);
      with_fields(block_size, [&](const auto fixed_n) {
        const std::size_t n = fixed_n > 0 ? fixed_n : block_size;
        pieces[begin / piece_length].for_runs([&](const StencilRows::Run run) {
          unsigned column = run.column;
          for (std::size_t k = 0; k < run.length; ++k, column += run.column_step)
          {
            const double *__restrict const from = all + column;
            double *__restrict const to = first + (run.row + k * run.row_step) * n;
            for (std::size_t field = 0; field < n; ++field)
              to[field] += run.weight * from[field];
          }
        });
      });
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
    double *const sums = begin_sums(result);
    for (const auto &[row, column] : twins)
      for (std::size_t field = 0; field < block_size; ++field)
        sums[column + field] += x[std::size_t(row) * block_size + field];
    collect(result);
  }

  double *Interpolation::begin_sums(Vector &result) const
  {
    if (halo->size() == result.size())
    {
      result.fill(0);
      return result.data();
    }
    ghosted_sums.assign(halo->size(), 0.);
    return ghosted_sums.data();
  }

  void Interpolation::collect(Vector &result) const
  {
    std::vector<double> for_others;
    if (halo->size() > result.size())
    {
      std::copy_n(ghosted_sums.begin(), result.size(), result.begin());
      for_others.assign(ghosted_sums.data() + result.size(),
                        ghosted_sums.data() + ghosted_sums.size());
    }
    halo->add_to_owners(for_others, result);
  }
} // namespace Raspen::internal
