// The path planner against the best day that enumeration finds.
#include "switchfleet/run.hpp"
#include "tests/plan/every_plan.hpp"
#include "tests/plan/houses.hpp"

namespace switchfleet {
namespace {

TEST(Paths, ASmallDayIsNearlyTheBestAndMissesNothingThatCanBeKept) {
  int possible = 0;
  for (std::uint64_t seed = 0; seed != seed_count(32); ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const size_t houses = seed < 16 ? 1 + seed % 2 : 3 + seed % 2;
    Case day = hot_day(houses, (houses <= 2 ? 10 : 12) / houses, 0.25);
    const double start_cost = dice.between(0, 1);
    each_house(day, [&](Unit& unit) {
      unit.temp_c = dice.between(23, 25);
      unit.limit_high_c = dice.between(25.5, 27);
      unit.start_cost = start_cost;
      (dice.chance(0.4)   ? unit.min_on_min
       : dice.chance(0.5) ? unit.min_off_min
                          : unit.min_start_gap_min) = dice.between(10, 45);
    });
    for (Step& step : day.schedule) {
      step.price_per_kwh = dice.between(0, 0.5);
      step.max_kw = dice.chance(0.3) ? dice.between(0, 5) : kInfinity;
    }
    const double best = best_total(day, start_cost);
    if (best == kInfinity) continue;
    ++possible;
    EXPECT_LE(total_of(run(day, usual()), start_cost), (houses == 1 ? 1.001 : 1.05) * best);
  }
  EXPECT_GE(possible, 16);
}

TEST(Paths, ACapBelowOneUnitsPowerIsACapOfZero) {
  const auto day_under = [](double cap_kw) {
    Case day = hot_day(1, 20, 0.25);
    each_house(day, [](Unit& unit) { unit.limit_high_c = 26; });
    for (size_t k = 0; k != 20; ++k) day.schedule[k].max_kw = k >= 10 && k < 14 ? cap_kw : kInfinity;
    return total_of(run(day, usual()), 0);
  };
  EXPECT_LT(day_under(0), kInfinity);
  EXPECT_NEAR(day_under(2), day_under(0), 1e-3 * day_under(0));
}

TEST(Paths, NoSimpleMethodHasABetterDayAtAnySizeOrStep) {
  for (const size_t houses : {3, 70, 600}) {
    for (const double hours : {0.25, 0.1}) {
      Case day = hot_day(houses, 24, hours);
      each_house(day, [](Unit& unit) {
        unit.min_off_min = 30;
        unit.start_cost = 0.5;
      });
      const double ours = total_of(run(day, usual()), 0.5);
      EXPECT_LT(ours, total_of(run(day, on_cpu()), 0.5)) << houses << " houses";
      EXPECT_LT(ours, total_of(run(day, on_cpu(Method::kPriorityStack)), 0.5)) << houses << " houses";
    }
  }
}

TEST(Paths, ALargeFleetGivesTheSameDayOnAnyNumberOfThreads) {
  Case day = hot_day(2000, 8, 0.25);
  each_house(day, [](Unit& unit) { unit.min_on_min = 20; });
  const auto penalty = [&](int threads) {
    return run(day, {.backend = BackendKind::kCpu, .threads = threads}).totals.penalty;
  };
  EXPECT_EQ(penalty(1), penalty(3));
}

TEST(Paths, ALimitThatBeginsAtAStepsEndHoldsThen) {
  for (const double side : {1, -1}) {
    Case day = hot_day(1, 6, 0.5);
    day.fleet.profiles = {{"home", {{0}}}};
    Setting strict;
    (side > 0 ? strict.limit_high_c : strict.limit_low_c) = 24 - 2 * side;
    for (Step& step : day.schedule) step.max_kw = kInfinity;
    day.schedule[5].settings = {strict};
    strict.share = 0;
    day.schedule[4].settings = {{}, strict};
    std::vector<double> temp_c;
    run(day, usual(), [&](const StepRecord& record) { temp_c.push_back(record.temp_c[0]); });
    EXPECT_GE(side * (24 - temp_c[4]), 2);
  }
}

}  // namespace
}  // namespace switchfleet
