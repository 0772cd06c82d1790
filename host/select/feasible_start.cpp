#include "host/select/feasible_start.hpp"

#include <fmt/format.h>

#include <numeric>

#include "host/search/feasibility_search.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr double kContradictionWork = 0.3;

void copy_row(const LinearProgram& from, size_t row, LinearProgram& to) {
  from.rows.each(row, [&](Index column, double a) {
    if (a != 0) to.rows.add(column, a);
  });
  to.ranges.push_back(from.ranges[row]);
}

bool contradict(const Context& context, const LinearProgram& program, std::span<const Index> rules) {
  LinearProgram alone{
      std::vector<double>(program.binaries), std::vector(program.binaries, Range{0, 1}), program.binaries, {}, {}};
  for (const Index rule : rules) {
    if (program.rows.coefficients(rule).empty() && !program.ranges[rule].holds(0)) return true;
    copy_row(program, rule, alone);
    alone.rows.end_row();
  }
  FeasibilitySearch walk(alone, alone.objective, {}, context.poll);
  const Feasibility found = walk.try_to_keep(0, static_cast<Index>(rules.size()));
  if (found.holds || found.is_unavoidable) return found.is_unavoidable;
  return solve_milp(alone, {.nodes = 100'000, .poll = context.poll, .work = kContradictionWork}).bound == -kHuge;
}

/// Drops ever smaller runs of rules while the rest still contradict, so that each one named is needed.
void refuse_if_contradictory(const Context& context, const Constraints& constraints, const LinearProgram& program) {
  std::vector<Index> rules(constraints.rule_count());
  std::iota(rules.begin(), rules.end(), 0U);
  if (!contradict(context, program, rules)) return;
  for (size_t run = rules.size(); run > 1;) {
    run = (run + 1) / 2;
    for (size_t first = 0; first < rules.size();) {
      std::vector<Index> rest;
      for (size_t i = 0; i != rules.size(); ++i) {
        if (i < first || i >= first + run) rest.push_back(rules[i]);
      }
      if (contradict(context, program, rest)) {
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

/// Multipliers find the furthest that the power can go toward the band, with a bound, and then fill a narrow band
/// exactly.
Feasibility dualise_power_band(Context& context, Constraints& constraints, HostConstraints& host,
                               FeasibilitySearch& search, const LinearSolve& solve) {
  const auto row = static_cast<Index>(host.band_row());
  const Range band = host.program.ranges[row];
  const double side = search.point().beyond(row) > 0 ? 1 : -1;
  std::vector<double> gain(host.program.bounds.size());
  host.program.rows.each(row, [&](Index slot, double power) { gain[slot] = -side * power; });
  for (const Range& range : {Range{}, band}) {
    const Allowance part(context, 0.2);
    host.program.ranges[row] = range;
    constraints.adopt(host);
    host.program.ranges[row] = band;
    const DualChoice found = solve(gain, search.point().x());
    search.take_if_nearer(found.on, row, row + 1);
    if (search.point().beyond(row) == 0) return {true};
    const double end = side > 0 ? band.high : band.low;
    if (found.bound < -side * end - 2 * row_tolerance(end)) return {false, true};
  }
  return {};
}

}  // namespace

std::vector<double> find_feasible_start(Context& context, Constraints& constraints, const LinearSolve& solve) {
  HostConstraints host = constraints.to_host();
  LinearProgram& program = host.program;
  const auto rules = static_cast<Index>(host.rules);
  const auto band_row = static_cast<Index>(host.band_row());
  const Range band = constraints.band;
  program.ranges[band_row] = band;
  FeasibilitySearch search(
      program, locked_on(program),
      [&] {
        return context.time_limit != kHuge && context.ranks.any(context.clock.seconds() > context.time_limit / 2);
      },
      context.poll);
  const auto sum_of = [&](Index row) { return program.rows.sum(row, search.point().x()); };
  const auto restore_feasibility = [&](Index first, Index last, Feasibility found) {
    return found.holds ? found : search.come_near(first, last, found.is_unavoidable);
  };

  Feasibility found = restore_feasibility(0, rules, search.try_to_keep(0, rules));
  if (!found.holds) refuse_if_contradictory(context, constraints, program);
  constraints.unavoidable.rules = found.is_unavoidable;
  for (Index rule = 0; rule != rules; ++rule) program.ranges[rule].include(sum_of(rule));

  constraints.unavoidable.limits =
      restore_feasibility(rules, band_row, search.try_to_keep(rules, band_row)).is_unavoidable;
  for (Index row = rules; row != band_row; ++row) include_with_give(program.ranges[row], sum_of(row));

  found = search.try_to_keep(band_row, band_row + 1);
  if (!found.holds) {
    const Feasibility decomposed = dualise_power_band(context, constraints, host, search, solve);
    found = restore_feasibility(band_row, band_row + 1,
                                {decomposed.holds, found.is_unavoidable || decomposed.is_unavoidable});
  }
  constraints.unavoidable.band = constraints.unavoidable.band || found.is_unavoidable;
  program.ranges[band_row] = band.widened(band.distance(sum_of(band_row)));
  constraints.adopt(host);
  context.spend(std::min(search.work(), context.work_left() / 2));
  return search.point().x();
}

}  // namespace switchfleet
