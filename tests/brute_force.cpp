#include "tests/brute_force.hpp"

#include <numeric>

#include "host/selftest/reference.hpp"

namespace switchfleet {
namespace {

void add_rules(Dice& dice, Problem& problem, const std::vector<double>& incumbent) {
  for (size_t left = dice.below(5); left != 0; --left) {
    Rule rule{"r" + std::to_string(left), {}};
    const double density = dice.between(2, 10) / static_cast<double>(incumbent.size());
    const std::uint32_t kind = dice.below(3);
    double sum = 0;
    for (std::uint32_t unit = 0; unit != incumbent.size(); ++unit) {
      if (std::isnan(problem.fleet.units[unit].power_kw) || !dice.chance(density)) continue;
      rule.terms.push_back({unit, kind == 0   ? 1
                                  : kind == 1 ? (dice.chance(0.4) ? -1 : 1)
                                              : std::round(dice.between(-200, 900)) / 100});
      sum += rule.terms.back().coefficient * incumbent[unit];
    }
    if (dice.chance(0.8)) rule.max = sum + dice.below(2);
    if (dice.chance(0.4)) rule.min = sum - dice.below(2);
    problem.fleet.rules.push_back(rule);
  }
}

}  // namespace

Problem random_problem(std::uint64_t seed, bool one_large_cluster) {
  Dice dice(seed);
  std::vector<size_t> sizes;
  for (size_t left = 3 + dice.below(10); left != 0; left -= sizes.back())
    sizes.push_back(1 + dice.below(std::min<size_t>(left, 1 + seed % 7)));
  const bool lockouts = one_large_cluster || dice.chance(0.4);
  const FleetMix mix{dice.chance(0.5) ? 0.35 : 0, 0.1, !lockouts && dice.chance(0.2) ? 0.5 : 0};
  // Held units take no part in brute force, but they make the rules span more units than one block can merge.
  const bool padded = lockouts && !one_large_cluster && dice.chance(0.6);
  if (padded) sizes.assign(3, 14);
  Problem problem{random_fleet(dice, one_large_cluster ? std::vector<size_t>{85} : sizes, mix), {}, {}};
  std::vector<Unit>& units = problem.fleet.units;
  problem.state = initial_state(problem.fleet);
  const std::vector<double> incumbent = random_decision(dice, problem.fleet);
  const std::uint32_t powers = dice.below(3);
  const bool limits = dice.chance(0.35);
  const size_t spacing = units.size() / 12 + 1;
  double power = 0;
  for (size_t i = 0; i != units.size(); ++i) {
    Unit& unit = units[i];
    if (limits && dice.chance(3.0 / static_cast<double>(units.size())))
      unit.limit_high_c = unit.temp_c + dice.between(-0.3, 1.2);
    if (limits && unit.limit_high_c == kInfinity && dice.chance(2.0 / static_cast<double>(units.size())))
      unit.limit_low_c = unit.temp_c - dice.between(0, 1.2);
    if (std::isnan(unit.power_kw)) continue;
    unit.power_kw = powers == 0 ? 2.5 : powers == 1 ? unit.power_kw : dice.between(1, 20);
    power += unit.power_kw * incumbent[i];
    if (!lockouts) continue;
    unit.min_on_min = unit.min_off_min = 20;
    problem.state.on[i] = incumbent[i] != 0 ? Switch::kOn : Switch::kOff;
    problem.state.minutes_in_state[i] = i % spacing != 0 || dice.chance(0.15) ? 5 : 30;
  }
  if (dice.chance(0.6)) add_rules(dice, problem, incumbent);
  if (dice.chance(0.85)) problem.step.max_kw = power + dice.between(-4, 8);
  if (dice.chance(0.5)) problem.step.min_kw = std::min(problem.step.max_kw, power) - dice.between(0, 3);
  if (dice.chance(0.3)) problem.step.price_per_kwh = dice.between(-0.2, 0.5);
  return problem;
}

BruteForce::BruteForce(const Problem& problem) : problem_(problem) {
  const std::vector<Unit>& units = problem.fleet.units;
  std::vector<double> on(units.size());
  const ReferenceStep base = reference_step(problem.fleet, problem.step, on);
  all_off_ = base.derivatives.payoff;
  gradient_ = base.derivatives.nonstandard;
  end_temp_ = base.end_temp_c;
  tolerance = 2e-7 * std::max(1.0, std::abs(all_off_));
  std::vector<size_t> free;
  for (size_t i = 0; i != units.size(); ++i) {
    on[i] = 1;
    const ReferenceStep probe = reference_step(problem.fleet, problem.step, on);
    on[i] = 0;
    std::ranges::transform(gradient_, probe.derivatives.nonstandard, std::back_inserter(curvature_.emplace_back()),
                           std::minus{});
    std::ranges::transform(probe.end_temp_c, end_temp_, std::back_inserter(response_.emplace_back()), std::minus{});
    const bool held = std::isnan(units[i].power_kw) || problem.state.minutes_in_state[i] < units[i].min_on_min;
    held_.push_back(!held ? kNotGiven : problem.state.on[i] == Switch::kOn ? 1 : 0);
    if (!held) free.push_back(i);
  }
  on = held_;
  for (size_t subset = 0; subset != size_t{1} << free.size(); ++subset) {
    for (size_t k = 0; k != free.size(); ++k) on[free[k]] = static_cast<double>((subset >> k) & 1);
    if (!keeps_locks_and_rules(on) || !keeps_limits(on, -1e-6)) continue;
    least_missed_kw = std::min(least_missed_kw, missed_kw(on));
    if (missed_kw(on) > 1e-9) continue;
    best_payoff = std::max(best_payoff, payoff(on));
    best_linear_gain = std::max(best_linear_gain, linear_gain(on));
  }
}

double BruteForce::linear_gain(std::span<const double> on) const {
  return std::inner_product(on.begin(), on.end(), gradient_.begin(), 0.0);
}

double BruteForce::payoff(std::span<const double> on) const {
  double total = all_off_ + linear_gain(on);
  for (size_t i = 0; i != on.size(); ++i) {
    if (on[i] != 0) total -= std::inner_product(on.begin(), on.end(), curvature_[i].begin(), 0.0) / 2;
  }
  return total;
}

bool BruteForce::keeps_locks_and_rules(std::span<const double> on) const {
  const auto holds = [&](const Rule& rule) {
    double sum = 0;
    for (const Term& term : rule.terms) sum += term.coefficient * on[term.unit];
    return sum >= rule.min - 1e-9 && sum <= rule.max + 1e-9;
  };
  return std::ranges::equal(on, held_, [](double state, double held) { return std::isnan(held) || state == held; }) &&
         std::ranges::all_of(problem_.fleet.rules, holds);
}

bool BruteForce::keeps_limits(std::span<const double> on, double margin) const {
  for (size_t node = 0; node != on.size(); ++node) {
    const Unit& unit = problem_.fleet.units[node];
    if (unit.limit_low_c == -kInfinity && unit.limit_high_c == kInfinity) continue;
    double temp = end_temp_[node];
    for (size_t i = 0; i != on.size(); ++i) temp += on[i] * response_[i][node];
    if (temp > unit.limit_high_c + margin || temp < unit.limit_low_c - margin) return false;
  }
  return true;
}

double BruteForce::missed_kw(std::span<const double> on) const {
  double power = 0;
  for (size_t i = 0; i != on.size(); ++i) power += on[i] != 0 ? problem_.fleet.units[i].power_kw : 0;
  return std::max({0.0, power - problem_.step.max_kw, problem_.step.min_kw - power});
}

void expect_sound_decision(const BruteForce& oracle, const StepResult& result, std::span<const std::uint8_t> decision,
                           bool proves_a_bound) {
  const std::vector<double> on(decision.begin(), decision.end());
  EXPECT_TRUE(oracle.keeps_locks_and_rules(on));
  EXPECT_NEAR(result.payoff, oracle.payoff(on), oracle.tolerance);
  EXPECT_NEAR(result.missed_kw, oracle.missed_kw(on), 1e-7);
  EXPECT_EQ(result.status == Status::kLimitMissed, !oracle.keeps_limits(on, 1e-6));
  EXPECT_FALSE(result.bound_was_lost);
  if (proves_a_bound) {
    EXPECT_GE(result.upper_bound.value_or(-kInfinity), std::max(result.payoff, oracle.best_payoff - oracle.tolerance));
  } else {
    EXPECT_FALSE(result.upper_bound);
  }
  for (const Miss& miss : result.missed) EXPECT_FALSE(miss.unavoidable && oracle.best_payoff != -kInfinity);
  if (oracle.least_missed_kw == kInfinity) return;
  EXPECT_NE(result.status, Status::kLimitMissed);
  EXPECT_NEAR(result.missed_kw, oracle.least_missed_kw, 1e-6);
}

}  // namespace switchfleet
