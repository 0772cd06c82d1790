#include "host/select/programs.hpp"

#include <algorithm>

namespace switchfleet {
namespace {

constexpr size_t kProgramColumns = 20'000;
constexpr double kProgramGap = 1e-6;
/// Columns times nodes, for one search.
constexpr size_t kProgramWork = 2'000'000;

}  // namespace

/// Cbc's work at its root cannot be cut short.
bool Programs::is_affordable(const LinearProgram& program) const {
  const auto terms = static_cast<double>(program.rows.column.size());
  const double root_seconds = 1e-3 + 3e-6 * terms + 2e-9 * terms * static_cast<double>(program.rows.size());
  return root_seconds < std::min(context_.seconds_left(), context_.work_left());
}

bool Programs::improve_quadratic(const double* gain, Tolerance tolerance, double* on, Selection& found) {
  const size_t slots = constraints_.slots();
  LinearProgram program = constraints_.to_host().program;
  program.objective = download(context_.backend, gain, slots);
  std::vector<double> start = found.feasible ? download(context_.backend, on, slots) : std::vector<double>{};
  // A product y = a b costs Q y. For Q > 0 it is held up by y >= a + b - 1, and otherwise down by y <= a and y <= b.
  blocks_.each_curvature([&](Index a, Index b, double q) {
    if (a == b) program.objective[a] -= q / 2;
    if (a >= b || q == 0) return;
    const auto y = static_cast<Index>(program.objective.size());
    program.objective.push_back(-q);
    program.bounds.push_back({0, 1});
    if (!start.empty()) start.push_back(start[a] * start[b]);
    for (const Index end : {a, b}) {
      program.rows.add(end, 1);
      if (q > 0 && end == a) continue;
      program.rows.add(y, -1);
      program.rows.end_row();
      program.ranges.push_back(q > 0 ? Range{-kHuge, 1} : Range{0, kHuge});
    }
  });
  if (program.objective.size() > kProgramColumns || !is_affordable(program)) return false;
  const auto nodes = static_cast<int>(kProgramWork / std::max<size_t>(program.objective.size(), 400));
  const ProgramAnswer answer = solve_milp(
      program,
      {tolerance.allowed(found.bound) / 2, 0, nodes, context_.seconds_left(), context_.poll, context_.work_left()},
      start);
  context_.spend(answer.work);
  if (answer.x.empty() || !constraints_.allows(candidate_.assign(std::span(answer.x).first(slots)))) return false;
  solver_ = "milp";
  context_.backend.copy(on, candidate_.data(), slots * sizeof(double));
  found = {answer.value, std::min(found.bound, answer.bound), true};
  return true;
}

Selection Programs::linear(const double* gain, const std::function<Selection()>& by_decomposition,
                           const std::vector<double>& known, double* on) {
  LinearProgram program = constraints_.to_host().program;
  program.objective = download(context_.backend, gain, constraints_.slots());
  // A totally unimodular matrix has one size of entry in each row. The vertex is checked, not assumed.
  bool may_be_unimodular = true;
  for (size_t row = 0; row != program.rows.size(); ++row) {
    const RowShape shape = shape_of(program.rows.coefficients(row));
    may_be_unimodular = may_be_unimodular && (shape.is_uniform() || shape.always_within(program.ranges[row]));
  }
  ProgramAnswer answer;
  if (!is_affordable(program)) {
    solver_ = "decomposition";
    return by_decomposition();
  }
  if (may_be_unimodular) answer = solve_if_integral(program, context_.seconds_left());
  solver_ = "lp";
  if (answer.x.empty()) {
    // Cbc is slow to find good fillings of several knapsacks, so it starts from that of the priced search.
    Selection decomposed;
    if (const Allowance part(context_, 0.6); !may_be_unimodular) decomposed = by_decomposition();
    const std::vector<double> start =
        decomposed.feasible ? download(context_.backend, on, constraints_.slots()) : known;
    const size_t work = kLinearTolerance.is_met(decomposed)  ? 0
                        : start.empty() || may_be_unimodular ? kProgramWork
                                                             : kProgramWork / 10;
    const auto nodes = static_cast<int>(work / std::max<size_t>(constraints_.slots(), 20));
    answer = solve_milp(
        program, {0, kProgramGap, nodes, context_.seconds_left() / 2, context_.poll, context_.work_left()}, start);
    context_.spend(answer.work);
    answer.bound = std::min(answer.bound, decomposed.bound);
    solver_ = "milp";
  }
  if (answer.x.empty()) return {-kHuge, answer.bound == -kHuge ? kHuge : answer.bound};
  context_.backend.upload(on, answer.x.data(), answer.x.size() * sizeof(double));
  return {answer.value, answer.bound, true};
}

}  // namespace switchfleet
