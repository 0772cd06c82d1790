// Every optimising method against brute force.
#include "switchfleet/dispatcher.hpp"
#include "tests/brute_force.hpp"

namespace switchfleet {
namespace {

std::uint64_t seeds(std::uint64_t share) { return seed_count(500) / share; }

struct Decided {
  StepResult result;
  std::vector<double> on;
};

Decided decide(const Problem& problem, const BruteForce& oracle, Options options) {
  SCOPED_TRACE(name(options.method));
  options.integrator = Integrator::kExact;
  Dispatcher dispatcher(problem.fleet, options);
  dispatcher.set_state(problem.state);
  const StepResult result = dispatcher.decide(problem.step);
  expect_sound_decision(oracle, result, dispatcher.on(),
                        options.method != Method::kGreedy && options.method != Method::kPriorityStack);
  return {result, {dispatcher.on().begin(), dispatcher.on().end()}};
}

TEST(Property, DecisionsAreFeasibleAndNoBoundIsBelowTheOptimum) {
  for (std::uint64_t seed = 0; seed != seeds(1); ++seed) {
    SCOPED_TRACE(seed);
    const Problem problem = random_problem(seed);
    const BruteForce oracle(problem);
    Options options = on_cpu(Method::kOneShot);
    options.derivative = DerivativeKind::kNonstandard;
    const Decided one_shot = decide(problem, oracle, options);
    options.method = Method::kCertified;
    const StepResult certified = decide(problem, oracle, options).result;
    decide(problem, oracle, on_cpu(Method::kGreedy));
    decide(problem, oracle, on_cpu(Method::kPriorityStack));
    EXPECT_GE(certified.payoff, one_shot.result.payoff);
    if (oracle.best_payoff == -kInfinity) continue;

    const bool stayed_off = one_shot.result.payoff == one_shot.result.payoff_all_off;
    EXPECT_TRUE(stayed_off || oracle.linear_gain(one_shot.on) >= oracle.best_linear_gain - 20 * oracle.tolerance);
    EXPECT_LE(certified.gap.value_or(1), 1e-4);
    EXPECT_GE(certified.payoff, oracle.best_payoff - 1.01e-4 * std::abs(oracle.best_payoff - certified.payoff_all_off) -
                                    oracle.tolerance);
    if (problem.fleet.units.size() > 28) continue;
    EXPECT_NEAR(decide(problem, oracle, on_cpu(Method::kExhaustive)).result.payoff, oracle.best_payoff,
                oracle.tolerance);
  }
}

TEST(Property, BoundsHoldFromAnyPointOfLinearisationAndUnderATimeLimit) {
  for (std::uint64_t seed = 0; seed != seeds(3); ++seed) {
    SCOPED_TRACE(seed);
    const Problem problem = random_problem(seed);
    const BruteForce oracle(problem);
    Options options = on_cpu(seed % 2 == 0 ? Method::kOneShot : Method::kCertified);
    Dice dice(seed);
    const std::vector<double> at = random_decision(dice, problem.fleet);
    for (std::uint32_t unit = 0; unit != at.size(); ++unit) {
      if (at[unit] != 0) options.at.push_back(unit);
    }
    if (seed % 3 == 0) options.time_limit = 1e-9;
    decide(problem, oracle, options);
  }
}

TEST(Property, BoundsHoldInAClusterCutIntoPatches) {
  for (std::uint64_t seed = 0; seed != seeds(12); ++seed) {
    SCOPED_TRACE(seed);
    const Problem problem = random_problem(seed, true);
    const BruteForce oracle(problem);
    const StepResult one_shot = decide(problem, oracle, on_cpu(Method::kOneShot)).result;
    const StepResult certified = decide(problem, oracle, on_cpu()).result;
    EXPECT_GE(certified.payoff, one_shot.payoff);
  }
}

TEST(Property, NoLockoutOrRuleIsEverBrokenOverADay) {
  for (std::uint64_t seed = 0; seed != seeds(10); ++seed) {
    SCOPED_TRACE(seed);
    Problem problem = random_problem(seed);
    Dice dice(seed);
    for (Unit& unit : problem.fleet.units) {
      unit.min_on_min = dice.below(4) * 12.0;
      unit.min_off_min = dice.below(4) * 12.0;
    }
    std::vector<Step> schedule(10);
    for (Step& step : schedule) step = {.hours = (1 + dice.below(4)) / 12.0, .max_kw = dice.between(0, 80)};
    const std::array methods{Method::kCertified, Method::kOneShot, Method::kGreedy, Method::kPriorityStack};
    Dispatcher dispatcher(problem.fleet, on_cpu(methods[seed % methods.size()], 4));
    std::vector<std::uint8_t> before;
    std::vector<double> minutes(problem.fleet.units.size());
    for (size_t k = 0; k != schedule.size(); ++k) {
      for (const Miss& miss : dispatcher.decide(std::span(schedule).subspan(k)).missed)
        EXPECT_NE(miss.kind, Miss::Kind::kRule);
      for (size_t i = 0; i != minutes.size(); ++i) {
        if (k != 0 && before[i] != dispatcher.on()[i]) {
          EXPECT_GE(minutes[i] + 1e-6,
                    before[i] != 0 ? problem.fleet.units[i].min_on_min : problem.fleet.units[i].min_off_min);
          minutes[i] = 0;
        }
        minutes[i] += 60 * schedule[k].hours;
      }
      before.assign(dispatcher.on().begin(), dispatcher.on().end());
      dispatcher.advance();
    }
  }
}

}  // namespace
}  // namespace switchfleet
