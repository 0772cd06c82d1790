// Fleets too large for brute force, whose demands are drawn tightly round a planted decision, so all can be met.
#include <array>

#include "host/selftest/reference.hpp"
#include "switchfleet/dispatcher.hpp"
#include "tests/support.hpp"

namespace switchfleet {
namespace {

struct Planted {
  Fleet fleet;
  Step step;
  std::vector<double> on;
};

double sum_of(const Rule& rule, const auto& on) {
  double sum = 0;
  for (const Term& term : rule.terms) sum += term.coefficient * on[term.unit];
  return sum;
}

Rule power_of_run(const Fleet& fleet, size_t first, size_t length) {
  Rule rule{"run " + std::to_string(first) + " of " + std::to_string(length), {}};
  for (size_t i = first; i != std::min(first + length, fleet.units.size()); ++i)
    rule.terms.push_back({static_cast<std::uint32_t>(i), fleet.units[i].power_kw});
  return rule;
}

/// By turns: nested caps, scattered counts, or no rules; small clusters or cut ones; a cap or a narrow band.
Planted plant(std::uint64_t seed) {
  Dice dice(seed);
  const size_t cluster = std::array<size_t, 4>{1, 6, 12, 80}[seed % 4];
  Planted planted{random_fleet(dice, std::vector<size_t>(240 / cluster, cluster), {.passive = 0}), {}, {}};
  Fleet& fleet = planted.fleet;
  planted.on = random_decision(dice, fleet);
  const std::vector<double> end = reference_step(fleet, planted.step, planted.on).end_temp_c;
  for (size_t i = 0; i != end.size(); ++i) {
    if (dice.chance(0.15)) fleet.units[i].limit_high_c = end[i] + dice.between(0.01, 0.3);
    if (dice.chance(0.15)) fleet.units[i].limit_low_c = end[i] - dice.between(0.01, 0.3);
  }
  for (const size_t length : {size_t{8}, size_t{40}}) {
    for (size_t first = 0; seed % 3 == 0 && first != end.size(); first += length) {
      Rule& rule = fleet.rules.emplace_back(power_of_run(fleet, first, length));
      rule.max = sum_of(rule, planted.on) + dice.between(0, 1);
    }
  }
  for (std::uint32_t first = 0; seed % 3 == 1 && first != 30; ++first) {
    Rule& rule = fleet.rules.emplace_back(Rule{"count " + std::to_string(first), {}});
    for (std::uint32_t unit = first; unit < end.size(); unit += 20 + dice.below(40)) rule.terms.push_back({unit, 1});
    rule.min = rule.max = sum_of(rule, planted.on);
  }
  const double kw = sum_of(power_of_run(fleet, 0, end.size()), planted.on);
  planted.step.max_kw = kw + 0.5;
  if (seed % 5 < 3) planted.step.min_kw = kw - 0.5;
  return planted;
}

StepResult decide_and_check(const Planted& planted, const Options& options) {
  Dispatcher dispatcher(planted.fleet, options);
  const StepResult result = dispatcher.decide(planted.step);
  EXPECT_EQ(result.status, Status::kOk);
  const std::vector<double> on(dispatcher.on().begin(), dispatcher.on().end());
  for (const Rule& rule : planted.fleet.rules) {
    EXPECT_GE(sum_of(rule, on), rule.min - 1e-6) << rule.name;
    EXPECT_LE(sum_of(rule, on), rule.max + 1e-6) << rule.name;
  }
  const std::vector<double> end = reference_step(planted.fleet, planted.step, on).end_temp_c;
  for (size_t i = 0; i != end.size(); ++i) {
    EXPECT_GE(end[i], planted.fleet.units[i].limit_low_c - 1e-4);
    EXPECT_LE(end[i], planted.fleet.units[i].limit_high_c + 1e-4);
  }
  return result;
}

TEST(Planted, EveryDemandIsMetAndTheDecisionBeatsThePlantedOne) {
  for (std::uint64_t seed = 0; seed != 12; ++seed) {
    SCOPED_TRACE(seed);
    const Planted planted = plant(seed);
    const StepResult result = decide_and_check(planted, on_cpu());
    EXPECT_GE(result.payoff, reference_step(planted.fleet, planted.step, planted.on).derivatives.payoff);
    EXPECT_GE(result.upper_bound.value_or(-kInfinity), result.payoff);
  }
}

TEST(Planted, WithNoTimeAtAllTheDemandsAreStillMetAndTheBoundHolds) {
  Options hurried = on_cpu();
  hurried.time_limit = 1e-9;
  for (std::uint64_t seed = 0; seed != 24; ++seed) {
    SCOPED_TRACE(seed);
    const Planted planted = plant(seed);
    const StepResult result = decide_and_check(planted, hurried);
    EXPECT_GE(result.upper_bound.value_or(-kInfinity),
              reference_step(planted.fleet, planted.step, planted.on).derivatives.payoff);
  }
}

TEST(Planted, RulesOutrankLimitsThatConflictWithThem) {
  for (const std::uint64_t seed : {1U, 6U, 9U, 10U}) {
    SCOPED_TRACE(seed);
    Planted planted = plant(seed);
    for (size_t i = 0; i < planted.on.size(); i += 3) {
      planted.fleet.units[i].limit_low_c = -kInfinity;
      planted.fleet.units[i].limit_high_c = planted.fleet.units[i].temp_c - 30;
    }
    const StepResult result = Dispatcher(planted.fleet, on_cpu()).decide(planted.step);
    EXPECT_EQ(result.status, Status::kLimitMissed);
    for (const Miss& miss : result.missed) {
      EXPECT_NE(miss.kind, Miss::Kind::kRule);
      EXPECT_TRUE(miss.unavoidable || miss.kind != Miss::Kind::kLimitHigh);
    }
  }
}

Fleet warm_fridges(Dice& dice, size_t count, double least_kw, double most_kw) {
  Fleet fleet;
  for (size_t i = 0; i != count; ++i) {
    const double kw = std::round(1000 * dice.between(least_kw, most_kw)) / 1000;
    fleet.units.push_back(fridge(std::to_string(i), dice.between(4, 7), kw));
  }
  return fleet;
}

TEST(HardSteps, AHurriedDecisionFillsTheCap) {
  Dice dice(1);
  Fleet fleet = warm_fridges(dice, 800, 1, 3);
  for (size_t first = 0; first != 800; first += 40) fleet.rules.emplace_back(power_of_run(fleet, first, 40)).max = 50;
  for (const int horizon : {1, 4}) {
    Options hurried = on_cpu(Method::kCertified, horizon);
    hurried.time_limit = 1e-9;
    const StepResult result = Dispatcher(fleet, hurried).decide(std::vector<Step>(4, {.max_kw = 700}));
    EXPECT_EQ(result.status, Status::kOk);
    EXPECT_GT(result.power_kw, 0.95 * 700);
  }
}

TEST(HardSteps, NestedCapsCloseTheGap) {
  Dice dice(2);
  Fleet fleet = warm_fridges(dice, 6000, 2, 5);
  for (const size_t length : {size_t{10}, size_t{500}}) {
    for (size_t first = 0; first != 6000; first += length)
      fleet.rules.emplace_back(power_of_run(fleet, first, length)).max =
          (length == 10 ? 22 : 850) * dice.between(1, 1.2);
  }
  const StepResult result = Dispatcher(fleet, on_cpu()).decide({.min_kw = 10'990, .max_kw = 11'000});
  EXPECT_EQ(result.status, Status::kOk);
  EXPECT_LT(result.gap.value_or(1), 2e-4);
}

TEST(HardSteps, NearEqualUnitsMeetANarrowBand) {
  Dice dice(3);
  const StepResult result =
      Dispatcher(warm_fridges(dice, 3000, 2.99, 3.01), on_cpu()).decide({.min_kw = 3001.5, .max_kw = 3001.52});
  EXPECT_EQ(result.status, Status::kOk);
  EXPECT_LT(result.gap.value_or(1), 1e-4);
}

TEST(HardSteps, AFewLargeLoadsBesideManySmallOnesCloseTheGap) {
  for (std::uint64_t seed = 0; seed != 5; ++seed) {
    Dice dice(seed);
    Fleet fleet = warm_fridges(dice, 2000, 0.5, 2);
    for (size_t i = 0; i != 4; ++i) {
      fleet.units[i].power_kw = dice.between(550, 950);
      fleet.units[i].weight = fleet.units[i].power_kw * dice.between(1, 2);
    }
    EXPECT_LT(Dispatcher(fleet, on_cpu()).decide({.max_kw = 1000}).gap.value_or(1), 1e-3) << seed;
  }
}

TEST(HardSteps, ALimitThatNeedsSeveralPatchesIsKept) {
  Fleet fleet;
  fleet.units.push_back({.id = "hall", .temp_c = 4, .ambient_c = 20, .leak_per_h = 0.2});
  for (std::uint32_t i = 1; i != 101; ++i) {
    fleet.units.push_back(fridge(std::to_string(i), 1));
    fleet.links.push_back({0, i, 0.05, 0.05});
  }
  std::vector<double> on(101, 0);
  std::fill_n(on.begin() + 1, 70, 1);
  fleet.units[0].limit_high_c = reference_step(fleet, {}, on).end_temp_c[0] + 1e-3;
  const StepResult result = Dispatcher(fleet, on_cpu()).decide({.max_kw = 720});
  EXPECT_EQ(result.status, Status::kOk);
  EXPECT_GE(result.power_kw, 700);
}

TEST(HardSteps, ABandOutOfReachIsProvedUnavoidable) {
  Dice dice(4);
  const StepResult result = Dispatcher(warm_fridges(dice, 10, 2, 2), on_cpu()).decide({.min_kw = 21});
  ASSERT_EQ(result.missed.size(), 1U);
  EXPECT_TRUE(result.missed[0].unavoidable);
}

TEST(HardSteps, LongWorkIsAnnouncedOrRefusedAtOnce) {
  Dice dice(5);
  const Fleet fleet = random_fleet(dice, {200});
  const Step year{.hours = 8760};
  Options options = on_cpu();
  options.warn = [](const std::string& message) { throw std::runtime_error(message); };
  EXPECT_TRUE(says(refusal<std::runtime_error>([&] { Dispatcher(fleet, options).decide(year); }), {"substeps"}));
  options.time_limit = 1;
  EXPECT_TRUE(says(refusal([&] { Dispatcher(fleet, options).decide(year); }), {"time-limit", "shorter steps"}));
}

}  // namespace
}  // namespace switchfleet
