#include <raspen/base/errors.h>
#include <raspen/output/internal/checkpoint_format.h>
#include <raspen/output/internal/old_checkpoints.h>

#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <cstring>

namespace Raspen::internal
{
  namespace
  {
    constexpr std::string_view magic = "raspen checkpoint\n";

    /// Any change to what the functions members() list needs a new number, and the old lists stay.
    constexpr std::uint64_t format = 4;

    void require(const bool holds)
    {
      if (!holds)
        throw InputError("its contents make no sense");
    }

    /// Writes or reads values one after the other, so that each struct lists its members once.
    class Archive
    {
    public:
      Archive() = default;
      explicit Archive(const std::string_view contents) : is_reading(true), unread(contents) {}

      template <typename... Values>
      void operator()(Values &...values)
      {
        (transfer(values), ...);
      }

      const bool is_reading = false;
      std::string_view unread;
      std::string written;

    private:
      void transfer_bytes(void *data, const std::size_t size)
      {
        if (size == 0)
          return;
        if (!is_reading)
        {
          written.append(static_cast<const char *>(data), size);
          return;
        }
        require(size <= unread.size());
        std::memcpy(data, unread.data(), size);
        unread.remove_prefix(size);
      }

      template <typename T>
      void transfer(T &value)
      {
        if constexpr (std::is_arithmetic_v<T>)
        {
          std::conditional_t<std::is_integral_v<T>, std::uint64_t, double> word = value;
          transfer_bytes(&word, sizeof(word));
          if (is_reading)
            value = static_cast<T>(word);
        }
        else
          members(*this, value);
      }

      template <typename T>
      void transfer(std::optional<T> &value)
      {
        bool is_set = value.has_value();
        transfer(is_set);
        if (is_set)
          transfer(is_reading ? value.emplace(T()) : *value);
      }

      void transfer(std::string &text) { transfer_list(text); }

      template <typename T>
      void transfer(std::vector<T> &list)
      {
        transfer_list(list);
      }

      template <typename List>
      void transfer_list(List &list)
      {
        using Item = typename List::value_type;
        std::size_t size = list.size();
        transfer(size);
        if constexpr (std::is_arithmetic_v<Item>)
        {
          require(!is_reading || size <= unread.size() / sizeof(Item));
          if (is_reading)
            list.resize(size);
          transfer_bytes(list.data(), size * sizeof(Item));
        }
        else
          for (std::size_t k = 0; k < size; ++k)
            transfer(is_reading ? list.emplace_back() : list[k]);
      }
    };

    void members(Archive &a, Work &x)
    {
      a(x.linear_iterations, x.subdomain_solves, x.most_local_iterations, x.fewest_local_iterations,
        x.factorizations);
    }

    void members(Archive &a, IterationReport &x)
    {
      a(x.residual, x.update, x.step_length, x.error, x.work, x.remark);
    }

    void members(Archive &a, NodeReport &x)
    {
      a(x.depth, x.role, x.method, x.steps, x.linear_iterations, x.seconds);
    }

    void members(Archive &a, LevelReport &x)
    {
      a(x.unknowns, x.converged, x.iterations, x.work);
    }

    void members(Archive &a, AttemptReport &x)
    {
      a(x.method, x.reason, x.iterations, x.seconds);
    }

    void members(Archive &a, Measurements::ProbeValue &x)
    {
      a(x.point, x.value);
    }

    void members(Archive &a, Measurements::BoundaryFlux &x)
    {
      a(x.label, x.value);
    }

    void members(Archive &a, Measurements::Errors &x)
    {
      a(x.l2, x.h1, x.nodal);
    }

    void members(Archive &a, Measurements::Quantity &x)
    {
      a(x.label, x.value);
    }

    void members(Archive &a, Measurements &x)
    {
      a(x.minimum, x.maximum, x.integral, x.probes, x.boundary_flux, x.error, x.quantities);
    }

    void members(Archive &a, SolveRecord::TimeStep &x)
    {
      a(x.length, x.retries);
    }

    void members(Archive &a, SolveRecord &x)
    {
      a(x.converged, x.reason, x.initial_residual, x.residual, x.work, x.history, x.levels,
        x.method, x.attempts, x.value, x.step, x.measurements, x.cells, x.unknowns);
    }

    void members(Archive &a, Summary &x)
    {
      a(x.converged, x.reason, x.method, x.tree, x.fields, x.warnings, x.cells, x.unknowns,
        x.subdomains, x.coarse_space, x.coarse_unknowns, x.series, x.solves, x.iterations, x.work,
        x.measurements, x.seconds.setup, x.seconds.solve, x.seconds.output);
    }

    void members(Archive &a, Adaptation &x)
    {
      a(x.refined, x.coarsened);
    }

    void members(Archive &a, Position &x)
    {
      a(x.times, x.jumps_in_a_row, x.step, x.values_done, x.value, x.counts_values, x.adaptations,
        x.stage);
    }

    void members(Archive &a, ListedSolution &x)
    {
      a(x.time, x.file);
    }

    void members(Archive &a, Checkpoint::Setting &x)
    {
      a(x.name, x.value);
    }

    void members(Archive &a, Checkpoint::SweptRun &x)
    {
      a(x.input, x.summary);
    }

    void members_of_format_2(Archive &a, Summary &x)
    {
      a(x.work.failed_local_solves);
      for (SolveRecord &solve : x.solves)
        a(solve.estimated_error, solve.work.failed_local_solves);
    }

    void members(Archive &a, Measurements::Contact &x)
    {
      a(x.label, x.extent, x.force, x.peak_pressure);
    }

    void members_of_format_4(Archive &a, Summary &x)
    {
      a(x.initial, x.folds);
      const auto add = [&a](Measurements &m) { a(m.cumulative_flux, m.stored, m.contact); };
      add(x.measurements);
      if (x.initial)
        add(x.initial->measurements);
      for (SolveRecord &solve : x.solves)
        add(solve.measurements);
    }

    void members(Archive &a, Checkpoint &x)
    {
      a(x.input, x.summary, x.solutions, x.position, x.runs, x.n_pieces);
      if (a.is_reading && a.unread.empty())
      {
        x.format = 1;
        return;
      }

      a(x.position.elapsed);
      members_of_format_2(a, x.summary);
      for (Checkpoint::SweptRun &run : x.runs)
        members_of_format_2(a, run.summary);
      if (a.is_reading && a.unread.empty())
        x.format = 2;
      else
        a(x.format);
      if (x.format < 4)
        return;

      a(x.position.slope, x.position.scale, x.position.n_further_vectors);
      members_of_format_4(a, x.summary);
      for (Checkpoint::SweptRun &run : x.runs)
        members_of_format_4(a, run.summary);
    }

    void members(Archive &a, SolutionPiece &x)
    {
      bool has_simplices = x.element.cell_type == CellType::simplex;
      a(x.element.dim, has_simplices, x.element.degrees, x.element.mapping_degree, x.coordinates,
        x.curved_coordinates, x.cell_nodes, x.values);
      if (a.is_reading)
        x.element.cell_type = has_simplices ? CellType::simplex : CellType::hypercube;
      if (a.is_reading ? !a.unread.empty() : !x.state.empty())
        a(x.element.quadrature_degree, x.state);
    }

    /// Before format 3.
    struct OldPiece
    {
      SolutionPiece piece;
      std::vector<unsigned short> hanging_codes;
    };

    void members(Archive &a, OldPiece &x)
    {
      ElementChoice &element = x.piece.element;
      bool has_simplices = false;
      a(element.dim, has_simplices, element.degrees.emplace_back(), x.piece.coordinates,
        x.piece.cell_nodes, x.hanging_codes, x.piece.values);
      element.cell_type = has_simplices ? CellType::simplex : CellType::hypercube;
    }

    template <typename T>
    std::string bytes_of(const T &value)
    {
      Archive archive;
      archive(const_cast<T &>(value));
      return std::move(archive.written);
    }

    template <typename T>
    T value_of(const std::string_view bytes)
    {
      T value{};
      Archive archive(bytes);
      archive(value);
      require(archive.unread.empty());
      return value;
    }

    std::uint64_t checksum(const std::string_view bytes)
    {
      return crc32_z(0, reinterpret_cast<const unsigned char *>(bytes.data()), bytes.size());
    }

    /// The size may be wrong, so memory is taken only as the bytes come.
    std::string read_bytes(std::istream &file, const std::uint64_t size)
    {
      constexpr std::uint64_t portion = 1U << 20U;
      std::string bytes;
      while (bytes.size() < size)
      {
        const std::size_t n = std::min(portion, size - bytes.size());
        bytes.resize(bytes.size() + n);
        if (!file.read(&bytes[bytes.size() - n], static_cast<std::streamsize>(n)))
          throw InputError("it is cut short");
      }
      return bytes;
    }

    std::uint64_t read_number(std::istream &file)
    {
      return value_of<std::uint64_t>(read_bytes(file, sizeof(std::uint64_t)));
    }

    void check_lists(const Measurements &measured, const std::size_t n_fields)
    {
      for (const auto *list : {&measured.minimum, &measured.maximum, &measured.integral})
        require(list->size() == n_fields);
      for (const auto &probe : measured.probes)
        require(probe.value.size() == n_fields);
      for (const auto *fluxes : {&measured.boundary_flux, &measured.cumulative_flux})
        for (const auto &flux : *fluxes)
          require(flux.value.size() == n_fields);
      require(measured.stored.empty() || measured.stored.size() == n_fields);
      for (const auto &contact : measured.contact)
        for (const auto *list : {&contact.extent, &contact.force, &contact.peak_pressure})
          require(list->size() == n_fields);
    }

    /// Returns the number of its cells.
    std::size_t check_piece(const SolutionPiece &piece, const Checkpoint &checkpoint)
    {
      const ElementChoice &choice = piece.element;
      const bool has_simplices = choice.cell_type == CellType::simplex;
      const auto is_degree = [&](const unsigned degree) {
        return degree >= 1 && degree <= (has_simplices ? 2 : 8);
      };
      require(choice.dim >= (has_simplices ? 2 : 1) && choice.dim <= 3 &&
              choice.degrees.size() == checkpoint.summary.fields.size() &&
              !choice.degrees.empty() &&
              std::all_of(choice.degrees.begin(), choice.degrees.end(), is_degree) &&
              is_degree(choice.mapping_degree) && choice.quadrature_degree >= 2 &&
              choice.quadrature_degree <= (has_simplices ? 8 : 20));

      const ReferenceElement element(choice);
      const std::size_t n_nodes = piece.coordinates.size() / element.dim;
      const std::size_t n_cells = piece.cell_nodes.size() / element.n_nodes();
      require(piece.coordinates.size() == n_nodes * element.dim &&
              piece.cell_nodes.size() == n_cells * element.n_nodes() &&
              piece.curved_coordinates.size() ==
                (element.is_curved() ? n_cells * element.mapping_points.size() * element.dim : 0));
      for (const std::vector<double> *list : {&piece.coordinates, &piece.curved_coordinates})
        for (const double x : *list)
          require(std::isfinite(x));
      for (const unsigned node : piece.cell_nodes)
        require(node < n_nodes);
      require(piece.values.size() == checkpoint.position.n_vectors());
      for (const std::vector<double> &values : piece.values)
        require(values.size() == n_nodes * element.n_fields());
      require(piece.state.empty() ||
              (n_cells > 0 && piece.state.size() % (n_cells * element.cell.n_points()) == 0));
      return n_cells;
    }

    SolutionPiece decode_old_piece(const std::string_view contents, const Checkpoint &checkpoint)
    {
      auto [piece, codes] = value_of<OldPiece>(contents);
      piece.element.degrees.resize(checkpoint.summary.fields.size(), piece.element.degrees[0]);
      const std::size_t n_cells = check_piece(piece, checkpoint);
      if (codes.empty())
        return piece;
      require(codes.size() == n_cells && piece.element.dim > 1 &&
              piece.element.cell_type == CellType::hypercube);
      for (const unsigned code : codes)
        require(code < 512 && code % 8 < 1U << piece.element.dim);
      add_hanging_nodes(codes, piece);
      return piece;
    }

  } // namespace

  std::string checkpoint_opening()
  {
    return std::string(magic) + bytes_of(format);
  }

  std::string block_opening(const std::string_view contents)
  {
    return bytes_of(contents.size()) + bytes_of(checksum(contents));
  }

  std::string encode(const Checkpoint &checkpoint)
  {
    return bytes_of(checkpoint);
  }

  std::string encode(const SolutionPiece &piece)
  {
    return bytes_of(piece);
  }

  std::string read_block(std::istream &file)
  {
    const std::uint64_t size = read_number(file);
    const std::uint64_t expected = read_number(file);
    std::string contents = read_bytes(file, size);
    if (checksum(contents) != expected)
      throw InputError("its checksum shows that it was altered");
    return contents;
  }

  Checkpoint decode_checkpoint(const std::string_view contents)
  {
    auto checkpoint = value_of<Checkpoint>(contents);
    const Summary &summary = checkpoint.summary;
    require((checkpoint.n_pieces == 0) == summary.solves.empty() &&
            (checkpoint.n_pieces == 0) == summary.fields.empty() &&
            (summary.series == time_series || checkpoint.position.times.empty()));
    require(checkpoint.position.elapsed.size() <= checkpoint.position.times.size());
    check_lists(summary.measurements, summary.fields.size());
    for (const SolveRecord &solve : summary.solves)
      check_lists(solve.measurements, summary.fields.size());
    if (summary.initial)
      check_lists(summary.initial->measurements, summary.fields.size());
    for (const std::size_t fold : summary.folds.value_or(std::vector<std::size_t>()))
      require(fold < summary.solves.size());
    require(checkpoint.position.n_further_vectors <=
            (checkpoint.position.times.empty() ? 2 : checkpoint.position.times.size()));
    for (const NodeReport &node : summary.tree)
      require(node.depth <= summary.tree.size());
    require(checkpoint.format >= 1 && checkpoint.format <= format);
    for (Adaptation &adaptation : checkpoint.position.adaptations)
      if (checkpoint.format < 3)
        adaptation = {paths_from_cell_ids(adaptation.refined),
                      paths_from_cell_ids(adaptation.coarsened)};
    return checkpoint;
  }

  SolutionPiece decode_piece(const std::string_view contents, const Checkpoint &checkpoint)
  {
    if (checkpoint.format < 3)
      return decode_old_piece(contents, checkpoint);
    auto piece = value_of<SolutionPiece>(contents);
    check_piece(piece, checkpoint);
    return piece;
  }

  CheckpointIndex read_index(std::istream &file)
  {
    if (read_bytes(file, magic.size()) != magic)
      throw InputError("it does not start like a checkpoint of raspen");
    if (const std::uint64_t found = read_number(file); found < 1 || found > format)
      throw InputError("it claims the format " + std::to_string(found) +
                       ", and this raspen reads only those up to " + std::to_string(format));
    CheckpointIndex index{read_block(file), {}};
    std::uint64_t next = file.tellg();
    const std::uint64_t end = file.seekg(0, std::ios::end).tellg();
    for (unsigned k = decode_checkpoint(index.first_block).n_pieces; k > 0; --k)
    {
      index.offsets.push_back(next);
      const std::uint64_t size = read_number(file.seekg(static_cast<std::streamoff>(next)));
      next += 2 * sizeof(std::uint64_t);
      if (next > end || size > end - next)
        throw InputError("it is cut short");
      next += size;
    }
    if (next != end)
      throw InputError("it has bytes after its end");
    return index;
  }
} // namespace Raspen::internal
