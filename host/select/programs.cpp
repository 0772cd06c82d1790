#include "host/select/programs.hpp"

#include <algorithm>

namespace switchfleet {
namespace {

/// With more products than this, Cbc's relaxation alone outlasts a step's budget.
constexpr size_t kProgramColumns = 20'000;
constexpr double kProgramGap = 1e-6;
/// Columns times nodes, for one search.
constexpr size_t kProgramWork = 2'000'000;
/// Of the budget, for the decomposition that gives Cbc its start.
constexpr double kStartShare = 0.6;

/// Cbc's work at its root cannot be cut short.
bool is_affordable(const LinearProgram& program, const Budget& budget) {
  const auto terms = static_cast<double>(program.rows.column.size());
  const double root_seconds = 1e-3 + 3e-6 * terms + 2e-9 * terms * static_cast<double>(program.rows.size());
  return root_seconds < std::min(budget.seconds_left(), budget.work_left());
}

/// A totally unimodular matrix has one size of entry in each row. The vertex is checked, not assumed.
bool may_be_unimodular(const LinearProgram& program) {
  for (size_t row = 0; row != program.rows.size(); ++row) {
    const RowShape shape = shape_of(program.rows.coefficients(row));
    if (!shape.is_uniform() && !shape.always_within(program.ranges[row])) return false;
  }
  return true;
}

}  // namespace

Selection Programs::quadratic(const FeasibleSet& set, const double* gain, Tolerance tolerance, const Selection& found,
                              Budget& budget, double* on) {
  const size_t slots = set.constraints().slots();
  LinearProgram program = set.to_host();
  program.objective = download(backend_, gain, slots);
  std::vector<double> start = found.feasible ? download(backend_, on, slots) : std::vector<double>{};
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
  if (program.objective.size() > kProgramColumns || !is_affordable(program, budget)) return found;
  const SearchLimits limits{.gap = tolerance.allowed(found.bound) / 2,
                            .nodes = static_cast<int>(kProgramWork / std::max<size_t>(program.objective.size(), 400)),
                            .seconds = budget.seconds_left(),
                            .poll = [&] { budget.poll(); },
                            .work = budget.work_left()};
  const ProgramAnswer answer = solve_milp(program, limits, start);
  budget.spend(answer.work);
  if (answer.x.empty() || !set.contains(candidate_.assign(std::span(answer.x).first(slots)))) return found;
  backend_.copy(on, candidate_.data(), slots * sizeof(double));
  return {.value = answer.value,
          .bound = std::min(found.bound, answer.bound),
          .feasible = true,
          .solver = "milp",
          .iterations = found.iterations};
}

Selection Programs::linear(const FeasibleSet& set, const double* gain,
                           const std::function<Selection(Budget&)>& by_decomposition, Budget& budget, double* on) {
  const size_t slots = set.constraints().slots();
  LinearProgram program = set.to_host();
  program.objective = download(backend_, gain, slots);
  if (!is_affordable(program, budget)) return by_decomposition(budget);
  const bool may_be_integral = may_be_unimodular(program);
  ProgramAnswer answer = may_be_integral ? solve_if_integral(program, budget.seconds_left()) : ProgramAnswer{};
  const std::string_view solver = answer.x.empty() ? "milp" : "lp";
  Selection decomposed;
  if (answer.x.empty()) {
    // Cbc is slow to find good fillings of several knapsacks, so it starts from the decomposition's.
    if (Budget part = budget.portion(kStartShare); !may_be_integral) decomposed = by_decomposition(part);
    const std::vector<double> start = decomposed.feasible ? download(backend_, on, slots) : set.start();
    const size_t work = kLinearTolerance.is_met(decomposed) ? 0
                        : start.empty() || may_be_integral  ? kProgramWork
                                                            : kProgramWork / 10;
    const SearchLimits limits{.relative_gap = kProgramGap,
                              .nodes = static_cast<int>(work / std::max<size_t>(slots, 20)),
                              .seconds = budget.seconds_left() / 2,
                              .poll = [&] { budget.poll(); },
                              .work = budget.work_left()};
    answer = solve_milp(program, limits, start);
    budget.spend(answer.work);
    answer.bound = std::min(answer.bound, decomposed.bound);
  }
  if (answer.x.empty()) return {.bound = answer.bound == -kHuge ? kHuge : answer.bound, .solver = solver};
  backend_.upload(on, answer.x.data(), answer.x.size() * sizeof(double));
  return {.value = answer.value,
          .bound = answer.bound,
          .feasible = true,
          .solver = solver,
          .iterations = decomposed.iterations};
}

}  // namespace switchfleet
