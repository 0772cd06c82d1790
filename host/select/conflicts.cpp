#include "host/select/conflicts.hpp"

#include <fmt/format.h>

#include <numeric>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// Rules outrank the time limit, so these searches are bounded by work alone.
SearchLimits limits_for(const Context& context, const LinearProgram& program) {
  return {.nodes = static_cast<int>(std::max<size_t>(200, 4'000'000 / (program.binaries + 100))), .poll = context.poll};
}

void copy_row(const LinearProgram& from, size_t row, LinearProgram& to) {
  from.rows.each(row, [&](Index column, double a) {
    if (a != 0) to.rows.add(column, a);
  });
  to.ranges.push_back(from.ranges[row]);
}

/// Minimises the total distance of rows [first, last) from their ranges, keeping the rows before them.
/// `x` keeps those earlier rows on entry and on return.
void approach(const Context& context, const LinearProgram& program, size_t first, size_t last, std::vector<double>& x) {
  LinearProgram elastic{std::vector<double>(x.size()), program.bounds, x.size(), {}, {}};
  std::vector<double> start = x;
  double distance = 0;
  for (size_t row = 0; row != last; ++row) {
    const Range range = program.ranges[row];
    if (range.low == -kHuge && range.high == kHuge) continue;
    copy_row(program, row, elastic);
    const double sum = program.rows.sum(row, x);
    for (const double side : {-1.0, 1.0}) {
      if (row < first) break;
      elastic.rows.add(static_cast<Index>(elastic.objective.size()), -side);
      elastic.objective.push_back(-1);
      elastic.bounds.push_back({0, kHuge});
      start.push_back(std::max(0.0, side * excess(sum, range.low, range.high)));
    }
    distance += range.distance(sum);
    elastic.rows.end_row();
  }
  if (distance == 0) return;
  const ProgramAnswer answer = solve_milp(elastic, limits_for(context, elastic), start);
  if (answer.x.empty()) return;
  for (size_t row = 0; row != first; ++row) {
    if (!program.ranges[row].holds(program.rows.sum(row, answer.x))) return;
  }
  std::copy_n(answer.x.begin(), x.size(), x.begin());
}

bool contradict(const Context& context, const LinearProgram& program, std::span<const Index> rules) {
  LinearProgram alone{
      std::vector<double>(program.binaries), std::vector(program.binaries, Range{0, 1}), program.binaries, {}, {}};
  for (const Index rule : rules) {
    if (program.rows.coefficients(rule).empty() && !program.ranges[rule].holds(0)) return true;
    copy_row(program, rule, alone);
    alone.rows.end_row();
  }
  return !rules.empty() && solve_milp(alone, limits_for(context, alone)).bound == -kHuge;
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

/// How much nearer to the hard limits each unit would bring the fleet, with only the locked units ON beside it.
std::vector<double> limit_gains(const HostConstraints& host) {
  const LinearProgram& program = host.program;
  const std::vector<double> held = locked_on(program);
  std::vector<double> gain(held.size());
  for (size_t row = host.rules; row != host.band_row(); ++row) {
    const double sum = program.rows.sum(row, held);
    program.rows.each(row, [&](Index slot, double a) {
      gain[slot] += program.ranges[row].distance(sum) - program.ranges[row].distance(sum + a);
    });
  }
  return gain;
}

}  // namespace

std::vector<double> settle_roughly(Constraints& constraints, const LinearSolve& solve) {
  HostConstraints given = constraints.to_host();
  const Range band = given.program.ranges.back() = constraints.band;
  HostConstraints host = given;
  LinearProgram& program = host.program;
  const auto power_of = [&](const std::vector<double>& on) { return program.rows.sum(host.band_row(), on); };
  const auto solve_for_power = [&](double sign) {
    std::vector<double> gain(program.bounds.size());
    program.rows.each(host.band_row(), [&](Index slot, double power) { gain[slot] = sign * power; });
    return solve(gain);
  };
  program.ranges.back() = {};
  constraints.adopt(host);
  std::vector<double> x = solve_for_power(-1);
  if (x.empty()) {
    std::fill(program.ranges.begin() + static_cast<long>(host.rules), program.ranges.end(), Range{});
    constraints.adopt(host);
    x = solve(limit_gains(given));
    for (size_t row = host.rules; !x.empty() && row != host.band_row(); ++row) {
      include_with_give(program.ranges[row] = given.program.ranges[row], program.rows.sum(row, x));
    }
    constraints.adopt(host);
    if (std::vector<double> least = x.empty() ? x : solve_for_power(-1); !least.empty()) x = std::move(least);
  }
  if (!x.empty() && !band.holds(power_of(x)) && power_of(x) < band.low) {
    x = solve_for_power(1);
    if (!x.empty() && !band.holds(power_of(x)) && power_of(x) > band.high) x.clear();
  }
  if (!x.empty()) program.ranges.back() = band.widened(band.distance(power_of(x)));
  constraints.adopt(x.empty() ? given : host);
  return x;
}

std::vector<double> settle_conflicts(Context& context, Constraints& constraints) {
  HostConstraints host = constraints.to_host();
  LinearProgram& program = host.program;
  std::vector<double> x = locked_on(program);

  approach(context, program, 0, host.rules, x);
  for (size_t rule = 0; rule != host.rules; ++rule) {
    if (program.ranges[rule].holds(program.rows.sum(rule, x))) continue;
    refuse_if_contradictory(context, constraints, program);
    break;
  }
  for (size_t rule = 0; rule != host.rules; ++rule) program.ranges[rule].include(program.rows.sum(rule, x));

  approach(context, program, host.rules, host.band_row(), x);
  for (size_t row = host.rules; row != host.band_row(); ++row) {
    include_with_give(program.ranges[row], program.rows.sum(row, x));
  }

  Range& band = program.ranges[host.band_row()] = constraints.band;
  approach(context, program, host.band_row(), host.band_row() + 1, x);
  band = band.widened(band.distance(program.rows.sum(host.band_row(), x)));
  constraints.adopt(host);
  return x;
}

}  // namespace switchfleet
