// No miss of our own making.
#include "switchfleet/dispatcher.hpp"
#include "switchfleet/run.hpp"
#include "tests/plan/houses.hpp"

namespace switchfleet {
namespace {

State free_timers(const Fleet& fleet) {
  State state = initial_state(fleet);
  for (size_t i = 0; i != state.on.size(); ++i) state.on[i] = state.temp_c[i] > 24 ? Switch::kOn : Switch::kOff;
  return state;
}

void expect_only_the_look_ahead_to_meet(const Case& day, const State& start) {
  EXPECT_GT(run_from(start, day, on_cpu()).totals.missed_steps, 0);
  EXPECT_EQ(run_from(start, day, usual()).totals.missed_steps, 0);
}

TEST(OwnMisses, StartsNoLockoutThatALaterCapFloorOrRuleCannotBear) {
  for (const size_t houses : {1, 40}) {
    for (const int demand : {0, 1, 2}) {
      SCOPED_TRACE(testing::Message() << houses << " houses, demand " << demand);
      Case day = hot_day(houses, 5, 0.25);
      Rule rule{"feeder", {}};
      double installed = 0;
      each_house(day, [&](Unit& unit) {
        unit.temp_c = demand == 1 ? 21 : 28;
        unit.min_on_min = unit.min_off_min = 40;
        rule.terms.push_back({static_cast<std::uint32_t>(2 * rule.terms.size()), unit.power_kw});
        installed += unit.power_kw;
      });
      day.fleet.rules = {rule};
      for (Step& step : day.schedule) step.max_kw = kInfinity;
      if (demand == 0) day.schedule[2].max_kw = 0.2 * installed;
      if (demand == 1) day.schedule[2].min_kw = 0.8 * installed;
      if (demand == 2) day.schedule[2].limits = {{0, -kInfinity, 0.2 * installed}};
      State start = initial_state(day.fleet);
      start.on.assign(start.on.size(), demand == 1 ? Switch::kOn : Switch::kOff);
      expect_only_the_look_ahead_to_meet(day, start);
    }
  }
}

TEST(OwnMisses, StartsNoLockoutThatRunsIntoAHardLimit) {
  for (const double direction : {1, -1}) {
    Case day = hot_day(10, 60, 1 / 12.0);
    each_house(day, [&](Unit& unit) {
      unit.cooling_c_per_h *= direction;
      (direction > 0 ? unit.limit_high_c : unit.limit_low_c) = 24 + 0.9 * direction;
      unit.temp_c = 24;
      unit.min_off_min = 15;
      unit.min_start_gap_min = 40;
    });
    for (Step& step : day.schedule) step = {.hours = step.hours, .ambient_c = 24 + 13 * direction};
    expect_only_the_look_ahead_to_meet(day, free_timers(day.fleet));
  }
}

TEST(OwnMisses, ALaterHardLimitOutranksThisStepsBand) {
  Case day{{{fridge("case", 2), {.id = "goods", .temp_c = 2, .limit_high_c = 4}}, {{0, 1, 0.8, 0.5}}},
           std::vector<Step>(20, {.max_kw = 0})};
  const RunResult result = run(day, usual());
  EXPECT_GT(result.totals.missed_steps, 0);
  EXPECT_EQ(result.steps[2].status, Status::kOk);
  for (const StepResult& step : result.steps) EXPECT_NE(step.status, Status::kLimitMissed);
}

TEST(OwnMisses, FollowsANarrowBandFromRealTimersAndNamesTheCauseWithoutThem) {
  Case day = hot_day(300, 25, 1 / 60.0);
  each_house(day, [](Unit& unit) { unit.min_on_min = unit.min_off_min = 10; });
  for (size_t k = 0; k != day.schedule.size(); ++k) {
    day.schedule[k].min_kw = day.schedule[k].max_kw * (0.7 + 0.12 * std::sin(static_cast<double>(k) / 2));
    day.schedule[k].max_kw = day.schedule[k].min_kw + 1;
  }
  EXPECT_EQ(run_from(free_timers(day.fleet), day, usual()).totals.missed_steps, 0);
  EXPECT_TRUE(says(std::string(run(day, usual()).steps[1].missed.at(0).cause), {"no history", "--state"}));
}

}  // namespace
}  // namespace switchfleet
