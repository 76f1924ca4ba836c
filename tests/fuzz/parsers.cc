// libFuzzer's entry to our parsers; see .ci/fuzz. RASPEN_FUZZ names the parser. Each may accept its
// input or throw InputError, and do nothing else.

#include <raspen/base/errors.h>
#include <raspen/base/internal/formula.h>
#include <raspen/base/internal/spline.h>
#include <raspen/output/internal/checkpoint_format.h>
#include <raspen/output/internal/reports.h>
#include <raspen/solvers/internal/method.h>

#include <cstdint>
#include <cstdlib>
#include <map>
#include <sstream>

namespace
{
  using namespace Raspen;
  using namespace Raspen::internal;

  void read_formula(const std::string &text)
  {
    const Expression formula = parse_formula(text, {{{"k", 2.5}}, {"u"}}, Knows::position);
    Program({formula, derivative(formula, Variable::x)}).at({0.1, 0.2, 0.3}, 0.4);
  }

  void read_a_method(const std::string &text)
  {
    MethodContext context;
    context.solver.read({}, {});
    context.schwarz.read({}, {});
    read_method(text, context);

    // What is printed can be pasted.
    const std::string printed = MethodSyntax::parse(text).text();
    if (MethodSyntax::parse(printed).text() != printed)
      std::abort();
  }

  void read_table(const std::string &text)
  {
    const std::vector<Spline::Point> points = parse_table(text, "table");
    for (const Spline::Kind kind :
         {Spline::Kind::monotone, Spline::Kind::linear, Spline::Kind::step})
      Spline(points, kind).value(0.5, 1);
  }

  void read_checkpoint(const std::string &bytes)
  {
    std::istringstream file(bytes);
    try
    {
      const CheckpointIndex index = read_index(file);
      for (const std::uint64_t offset : index.offsets)
        decode_piece(read_block(file.seekg(static_cast<std::streamoff>(offset))),
                     decode_checkpoint(index.first_block));
    }
    catch (const InputError &) // NOLINT(bugprone-empty-catch)
    {
      // Hardly any change gets past the checksums, so the blocks are also read without them.
    }

    constexpr std::size_t opening = 16;
    const std::size_t first = checkpoint_opening().size() + opening;
    if (bytes.size() < first)
      return;
    const auto block = [&](const std::size_t start) {
      std::uint64_t size = 0;
      bytes.copy(reinterpret_cast<char *>(&size), sizeof(size), start - opening);
      return std::string_view(bytes).substr(start, size);
    };
    const Checkpoint checkpoint = decode_checkpoint(block(first));
    summary_json(checkpoint.summary);
    solves_csv(checkpoint.summary);
    if (const std::size_t second = first + block(first).size() + opening; second <= bytes.size())
      decode_piece(block(second), checkpoint);
  }
} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, const std::size_t size)
{
  static const auto read = std::map<std::string, void (*)(const std::string &)>{
    {"formulas", read_formula},
    {"methods", read_a_method},
    {"tables", read_table},
    {"checkpoints",
     read_checkpoint}}.at(std::getenv("RASPEN_FUZZ"));
  try
  {
    read({reinterpret_cast<const char *>(data), size});
  }
  catch (const InputError &) // NOLINT(bugprone-empty-catch)
  {
    // A refusal is a right answer.
  }
  return 0;
}
