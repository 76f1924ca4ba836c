#include <raspen/base/internal/formula.h>
#include <raspen/base/internal/lanes.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <functional>
#include <unordered_map>

namespace Raspen::internal
{
  namespace
  {
    bool commutes(const Operation operation)
    {
      return operation == Operation::add || operation == Operation::multiply ||
             operation == Operation::chain;
    }
  } // namespace

  Program::Program(const std::vector<Expression> &expressions)
  {
    // Two nodes with the same signature compute the same thing.
    using Signature = std::array<std::uint64_t, 7>;
    std::map<Signature, unsigned> by_signature;
    std::unordered_map<Expression, unsigned> by_node;

    const std::function<unsigned(const Expression &)> compile = [&](const Expression &node) {
      if (const auto known = by_node.find(node); known != by_node.end())
        return known->second;
      Instruction instruction{node, {}};
      for (std::size_t i = 0; i < node->operands.size(); ++i)
        instruction.operands[i] = compile(node->operands[i]);
      if (commutes(node->operation))
        std::sort(instruction.operands.begin(), instruction.operands.begin() + 2);

      std::uint64_t bits = 0;
      std::memcpy(&bits, &node->number, sizeof(bits));
      const Signature signature = {static_cast<std::uint64_t>(node->operation),
                                   bits,
                                   node->variable,
                                   reinterpret_cast<std::uintptr_t>(node->function) +
                                     reinterpret_cast<std::uintptr_t>(node->spline.get()),
                                   instruction.operands[0],
                                   instruction.operands[1],
                                   instruction.operands[2]};
      const auto [found, is_new] = by_signature.emplace(signature, instructions.size());
      if (is_new)
        instructions.push_back(instruction);
      return by_node[node] = found->second;
    };

    for (const Expression &expression : expressions)
      results.push_back(compile(expression));
    assign_rows();
  }

  void Program::assign_rows()
  {
    std::vector<std::size_t> last_reader(instructions.size(), 0);
    for (std::size_t i = 0; i < instructions.size(); ++i)
      for (std::size_t k = 0; k < instructions[i].node->operands.size(); ++k)
        last_reader[instructions[i].operands[k]] = i;
    for (const unsigned result : results)
      last_reader[result] = instructions.size();

    std::vector<unsigned> free;
    for (std::size_t i = 0; i < instructions.size(); ++i)
    {
      Instruction &step = instructions[i];
      if (step.node->operation == Operation::variable)
        continue;
      if (free.empty())
        free.push_back(n_rows++);
      step.row = free.back();
      free.pop_back();
      for (std::size_t k = 0; k < step.node->operands.size(); ++k)
        if (const Instruction &operand = instructions[step.operands[k]];
            last_reader[step.operands[k]] == i && operand.node->operation != Operation::variable)
        {
          free.push_back(operand.row);
          last_reader[step.operands[k]] = 0;
        }
    }
  }

  bool Program::reads(const unsigned variable) const
  {
    return std::any_of(
      instructions.begin(), instructions.end(), [variable](const Instruction &step) {
        return step.node->operation == Operation::variable && step.node->variable == variable;
      });
  }

  void Program::run(const double *const *variables, double *const *out, const std::size_t n) const
  {
    thread_local std::vector<Lanes> storage;
    thread_local std::vector<const double *> places;
    const std::size_t stride = (n + n_lanes - 1) / n_lanes;
    storage.resize(std::max(storage.size(), n_rows * stride));
    places.resize(std::max(places.size(), instructions.size()));
    Lanes *const rows = storage.data();
    const double **const values = places.data();

    for (std::size_t i = 0; i < instructions.size(); ++i)
    {
      const auto &[node, operands, row] = instructions[i];
      if (node->operation == Operation::variable)
        values[i] = variables[node->variable];
      else
      {
        auto *const result = reinterpret_cast<double *>(rows + row * stride);
        apply(*node, {values[operands[0]], values[operands[1]], values[operands[2]]}, result, n);
        values[i] = result;
      }
    }
    for (std::size_t i = 0; i < results.size(); ++i)
      if (out[i] != nullptr)
        std::copy_n(values[results[i]], n, out[i]);
  }

  std::vector<double> Program::at(const Coordinates &position, const double time,
                                  const double material, const double cell_size) const
  {
    const std::array<const double *, Variable::normal> variables = {
      position.data(), &position[1], &position[2], &time, &material, &cell_size};
    std::vector<double> result(results.size());
    thread_local std::vector<double *> out;
    out.resize(result.size());
    for (std::size_t i = 0; i < result.size(); ++i)
      out[i] = &result[i];
    run(variables.data(), out.data(), 1);
    return result;
  }
} // namespace Raspen::internal
