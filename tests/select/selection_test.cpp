// Selection on problems too large for brute force, and the choice of solver.
#include "switchfleet/dispatcher.hpp"
#include "switchfleet/generate.hpp"
#include "switchfleet/run.hpp"
#include "tests/support.hpp"

namespace switchfleet {
namespace {

Fleet alike(size_t count) { return {std::vector(count, fridge("unit", 6))}; }

Rule count_of(std::string name, const std::vector<std::uint32_t>& units, double min, double max) {
  Rule rule{std::move(name), {}, min, max};
  for (const std::uint32_t unit : units) rule.terms.push_back({unit});
  return rule;
}

StepResult one_shot(const Fleet& fleet, const Step& step = {}) {
  return Dispatcher(fleet, on_cpu(Method::kOneShot)).decide(step);
}

TEST(Selection, SolvesStronglyCorrelatedKnapsacksAsTextbookDynamicProgrammingDoes) {
  for (std::uint64_t seed = 0; seed != 6; ++seed) {
    Dice dice(seed);
    Fleet fleet = alike(300);  // Alike units gain in proportion to their weight.
    const size_t capacity = 3000 + dice.below(20'000);
    std::vector<double> best(capacity + 1);
    for (Unit& unit : fleet.units) {
      const size_t size = 1 + dice.below(300);
      unit.power_kw = static_cast<double>(size) / 10;
      unit.weight = static_cast<double>(size + (seed % 2 == 0 ? 30 : dice.below(40)));
      for (size_t room = capacity; room >= size; --room)
        best[room] = std::max(best[room], best[room - size] + unit.weight);
    }
    for (const Method method : {Method::kOneShot, Method::kCertified}) {
      Dispatcher dispatcher(fleet, on_cpu(method));
      const StepResult result = dispatcher.decide({.max_kw = static_cast<double>(capacity) / 10});
      double profit = 0;
      for (size_t i = 0; i != fleet.units.size(); ++i) profit += dispatcher.on()[i] * fleet.units[i].weight;
      EXPECT_EQ(profit, best[capacity]) << seed;
      EXPECT_EQ(result.status, Status::kOk);
    }
  }
}

TEST(Selection, AlgorithmOneKeepsBothCountsEvenAmongTies) {
  EXPECT_EQ(one_shot(alike(20'000), {.max_kw = 77'775}).power_kw, 77'770);
  EXPECT_EQ(one_shot(alike(7), {.max_kw = 70}).power_kw, 70);
  EXPECT_EQ(one_shot({std::vector(9, fridge("cold", -5))}, {.min_kw = 21, .max_kw = 60}).power_kw, 30);
}

TEST(Selection, NamesTheSolverThatTheStructureCallsFor) {
  Fleet fleet = alike(6);
  EXPECT_EQ(one_shot(fleet, {.max_kw = 25}).solver, "sort");
  fleet.rules = {count_of("a", {0, 1}, 0, 1), count_of("b", {1, 2}, 0, 1)};
  EXPECT_EQ(one_shot(fleet).solver, "lp");
  fleet.rules.push_back(count_of("c", {0, 2}, 0, 1));
  const StepResult odd_cycle = one_shot(fleet);
  EXPECT_EQ(odd_cycle.solver, "milp");
  EXPECT_EQ(odd_cycle.power_kw, 40);
  fleet.rules.clear();
  fleet.units[0].power_kw = 3.7;
  EXPECT_EQ(one_shot(fleet, {.max_kw = 25}).solver, "knapsack");
}

TEST(Selection, RefusesContradictoryRulesByName) {
  Fleet fleet = alike(5);
  fleet.rules = {count_of("harmless", {3, 4}, 0, 1), count_of("both", {0, 1}, 2, 2),
                 count_of("at-most-one", {0, 1, 2}, 0, 1)};
  for (const Method method : {Method::kCertified, Method::kOneShot, Method::kGreedy, Method::kExhaustive}) {
    const std::string message = refusal([&] { Dispatcher(fleet, on_cpu(method)).decide(Step{}); });
    EXPECT_TRUE(says(message, {"'both'", "'at-most-one'", "contradict"}));
    EXPECT_FALSE(says(message, {"harmless"}));
  }
  fleet.rules = {count_of("half", {0, 1}, 0.4, 0.6)};
  EXPECT_TRUE(says(refusal([&] { one_shot(fleet); }), {"'half'"}));
}

TEST(Selection, ExhaustiveTakesTwentyFourUnitsAndRefusesTooMany) {
  const Case day = generate(FleetKind::kTarget, 24);
  const StepResult best = Dispatcher(day.fleet, on_cpu(Method::kExhaustive)).decide(day.schedule);
  EXPECT_NEAR(best.payoff, Dispatcher(day.fleet, {.horizon = 1, .gap = 0}).decide(day.schedule).payoff, 1e-9);
  EXPECT_TRUE(says(refusal([] { Dispatcher(alike(29), on_cpu(Method::kExhaustive)); }), {"at most 28", "29"}));
}

TEST(Selection, CertifiedProvesItsGapOnLargeFleetsWithRulesAndUnequalPowers) {
  for (const FleetKind kind : {FleetKind::kTarget, FleetKind::kCustom}) {
    Case day = generate(kind, 50'000);
    day.schedule.resize(2);
    Dice dice(3);
    for (Unit& unit : day.fleet.units) unit.power_kw = dice.between(2, 18);
    for (Step& step : day.schedule) step = {.min_kw = 190'000, .max_kw = 190'001};
    const Totals totals = run(day, on_cpu()).totals;
    EXPECT_EQ(totals.missed_steps, 0);
    EXPECT_LE(totals.worst_gap.value_or(1), 1e-4);
  }
}

TEST(Selection, OnlyTheNonstandardDerivativeGivesABoundWithTransients) {
  const Case day = generate(FleetKind::kTransient, 20);
  Options options = on_cpu(Method::kOneShot);
  options.derivative = DerivativeKind::kStandard;
  EXPECT_FALSE(Dispatcher(day.fleet, options).decide(day.schedule).upper_bound);
  EXPECT_TRUE(Dispatcher(day.fleet, on_cpu(Method::kOneShot)).decide(day.schedule).upper_bound);
}

}  // namespace
}  // namespace switchfleet
