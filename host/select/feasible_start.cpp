#include "host/select/feasible_start.hpp"

#include <fmt/format.h>

#include <numeric>

#include "host/search/feasibility_search.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// In seconds of work, for Cbc to prove that some rules contradict each other.
constexpr double kContradictionWork = 0.3;
/// Of the budget that is left, for each solve by decomposition. The step's own search is still to come.
constexpr double kDecompositionShare = 0.2;

void copy_row(const LinearProgram& from, size_t row, LinearProgram& to) {
  from.rows.each(row, [&](Index column, double a) {
    if (a != 0) to.rows.add(column, a);
  });
  to.ranges.push_back(from.ranges[row]);
}

bool contradict(const Budget& budget, const LinearProgram& program, std::span<const Index> rules) {
  LinearProgram alone{
      std::vector<double>(program.binaries), std::vector(program.binaries, Range{0, 1}), program.binaries, {}, {}};
  for (const Index rule : rules) {
    if (program.rows.coefficients(rule).empty() && !program.ranges[rule].holds(0)) return true;
    copy_row(program, rule, alone);
    alone.rows.end_row();
  }
  FeasibilitySearch walk(alone, alone.objective, budget);
  const Feasibility found = walk.try_to_keep(0, static_cast<Index>(rules.size()));
  if (found.holds || found.is_unavoidable) return found.is_unavoidable;
  return solve_milp(alone, {.nodes = 100'000, .poll = [&] { budget.poll(); }, .work = kContradictionWork}).bound ==
         -kHuge;
}

/// Drops ever smaller runs of rules while the rest still contradict, so that each one named is needed.
void refuse_if_contradictory(const Budget& budget, const Constraints& constraints, const LinearProgram& program) {
  std::vector<Index> rules(constraints.rule_count());
  std::iota(rules.begin(), rules.end(), 0U);
  if (!contradict(budget, program, rules)) return;
  for (size_t run = rules.size(); run > 1;) {
    run = (run + 1) / 2;
    for (size_t first = 0; first < rules.size();) {
      std::vector<Index> rest;
      for (size_t i = 0; i != rules.size(); ++i) {
        if (i < first || i >= first + run) rest.push_back(rules[i]);
      }
      if (contradict(budget, program, rest)) {
        rules = std::move(rest);
      } else {
        first += run;
      }
    }
  }
  std::vector<std::string> names;
  names.reserve(rules.size());
  for (const Index rule : rules) names.push_back("'" + constraints.rule_name(rule) + "'");
  throw InputError(names.size() == 1 ? fmt::format("no decision can keep rule {}; loosen its limits", names[0])
                                     : fmt::format("rules {} contradict each other; loosen the limits of one of them",
                                                   fmt::join(names, ", ")));
}

/// The decision with only the locked units ON.
std::vector<double> locked_on(const LinearProgram& program) {
  std::vector<double> on;
  for (const Range& bounds : program.bounds) on.push_back(bounds.low);
  return on;
}

/// Decomposition finds the furthest that the power can go toward its power band, with a bound, and then fills a narrow
/// power band.
Feasibility dualise_power_band(const LinearProgram& program, FeasibilitySearch& search, const DualSolve& solve,
                               Budget& budget) {
  const auto row = static_cast<Index>(program.rows.size() - 1);
  const Range band = program.ranges[row];
  const double side = search.point().beyond(row) > 0 ? 1 : -1;
  std::vector<double> gain(program.bounds.size());
  program.rows.each(row, [&](Index slot, double power) { gain[slot] = -side * power; });
  std::vector<Range> ranges = program.ranges;
  for (const Range& range : {Range{}, band}) {
    Budget part = budget.portion(kDecompositionShare);
    part.lift_time_limit();
    ranges[row] = range;
    const DualChoice found = solve(ranges, gain, search.point().x(), part);
    search.take_if_nearer(found.on, row, row + 1);
    if (search.point().beyond(row) == 0) return {.holds = true};
    const double end = side > 0 ? band.high : band.low;
    if (found.bound < -side * end - 2 * row_tolerance(end)) return {.is_unavoidable = true};
  }
  return {};
}

}  // namespace

FeasibleStart find_feasible_start(const FeasibleSet& given, const DualSolve& solve, Budget& budget) {
  LinearProgram program = given.to_host();
  const auto rules = static_cast<Index>(given.constraints().rule_count());
  const auto band_row = static_cast<Index>(program.rows.size() - 1);
  const Range band = program.ranges[band_row] = given.power_band();
  FeasibilitySearch search(program, locked_on(program), budget);
  const auto sum_of = [&](Index row) { return program.rows.sum(row, search.point().x()); };
  const auto restore_feasibility = [&](Index first, Index last, Feasibility found) {
    return found.holds ? found : search.come_near(first, last, found.is_unavoidable);
  };
  Unavoidable proved;

  Feasibility found = restore_feasibility(0, rules, search.try_to_keep(0, rules));
  if (!found.holds) refuse_if_contradictory(budget, given.constraints(), program);
  proved.rules = found.is_unavoidable;
  for (Index rule = 0; rule != rules; ++rule) program.ranges[rule].include(sum_of(rule));

  proved.limits = restore_feasibility(rules, band_row, search.try_to_keep(rules, band_row)).is_unavoidable;
  for (Index row = rules; row != band_row; ++row) include_with_give(program.ranges[row], sum_of(row));

  found = search.try_to_keep(band_row, band_row + 1);
  if (!found.holds) {
    const Feasibility dual = dualise_power_band(program, search, solve, budget);
    found = restore_feasibility(band_row, band_row + 1, {dual.holds, found.is_unavoidable || dual.is_unavoidable});
  }
  proved.power_band = given.unavoidable().power_band || found.is_unavoidable;
  program.ranges[band_row] = band.widened(band.distance(sum_of(band_row)));

  budget.spend(std::min(search.work(), budget.work_left() / 2));
  return {search.point().x(), program.ranges, proved};
}

}  // namespace switchfleet
