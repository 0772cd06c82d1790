// Plans keep every demand that can be kept, at any size, and say truly how far they looked and what they gave up.
#include "switchfleet/run.hpp"
#include "tests/plan/every_plan.hpp"
#include "tests/plan/houses.hpp"

namespace switchfleet {
namespace {

TEST(SharedRooms, ADayIsNearlyTheBestOfAllPlans) {
  for (const std::uint32_t coils : {2U, 3U}) {
    Case day = cold_rooms(1, coils, 12 / coils);
    day.schedule[2].max_kw = 2;
    EXPECT_LE(total_of(run(day, usual()), 0.5), best_total(day, 0.5) + 0.05) << "a tenth of a start, with " << coils;
  }
}

TEST(SharedRooms, ALongDayCostsFarLessThanWithNoLookAhead) {
  const Case day = cold_rooms(3, 3, 48);
  EXPECT_LT(total_of(run(day, usual()), 0.5), 0.5 * total_of(run(day, on_cpu()), 0.5));
}

TEST(SharedRooms, TheRoomsLimitOutranksThePowerBand) {
  for (const std::uint32_t coils : {2U, 3U, 4U}) {
    Case day = cold_rooms(1, coils, 30);
    for (size_t k = 6; k != 20; ++k) day.schedule[k].max_kw = 0;
    const RunResult result = run(day, usual());
    EXPECT_NE(result.totals.missed_steps, 0) << "the cap was too easy to show anything";
    for (const StepResult& step : result.steps) EXPECT_NE(step.status, Status::kLimitMissed) << coils;
  }
}

/// The priority stack runs under a deep cap. The demands are then drawn closely round what it did.
Case planted_day(size_t houses, bool has_rules) {
  constexpr size_t kHousesOnAFeeder = 6;
  Case day = hot_day(houses, 24, 0.25);
  each_house(day, [](Unit& unit) {
    unit.min_on_min = 30;
    unit.start_cost = 0.3;
  });
  for (size_t k = 12; k != 18; ++k) day.schedule[k].max_kw /= 3;
  std::vector<double> hottest(2 * houses, 0), most_kw(houses / kHousesOnAFeeder + 1, 0);
  const RunResult planted = run(day, on_cpu(Method::kPriorityStack), [&](const StepRecord& record) {
    std::vector<double> kw(most_kw.size());
    for (size_t house = 0; house != houses; ++house) {
      hottest[2 * house] = std::max(hottest[2 * house], record.temp_c[2 * house]);
      kw[house / kHousesOnAFeeder] += record.running[2 * house] * day.fleet.units[2 * house].power_kw;
    }
    std::ranges::transform(kw, most_kw, most_kw.begin(), std::ranges::max);
  });
  for (size_t k = 0; k != day.schedule.size(); ++k) day.schedule[k].max_kw = 1.02 * planted.steps[k].power_kw;
  for (std::uint32_t house = 0; house != houses; ++house) {
    day.fleet.units[size_t{2} * house].limit_high_c = hottest[size_t{2} * house] + 0.1;
    if (!has_rules) continue;
    if (house % kHousesOnAFeeder == 0)
      day.fleet.rules.push_back({.name = std::to_string(house), .max = 1.02 * most_kw[house / kHousesOnAFeeder]});
    day.fleet.rules.back().terms.push_back({2 * house, day.fleet.units[size_t{2} * house].power_kw});
  }
  return day;
}

TEST(Schedules, APlantedDayIsKeptAtEverySize) {
  for (const size_t houses : {20, 80, 600, 2000}) {
    for (const bool has_rules : {false, true})
      EXPECT_EQ(run(planted_day(houses, has_rules), usual()).totals.missed_steps, 0) << houses << " " << has_rules;
  }
}

TEST(Schedules, ACapGivenUpForALaterLimitIsNotCalledUnavoidable) {
  Case day = hot_day(1, 4, 0.25);
  day.fleet.units[0].limit_high_c = 26;
  day.fleet.units[0].temp_c = 24.5;
  day.fleet.units[0].leak_per_h = 0.5;
  day.fleet.units[0].min_off_min = 60;
  day.schedule[0].max_kw = 0;
  const StepResult first = run(day, usual()).steps[0];
  ASSERT_EQ(first.missed.size(), 1U);
  EXPECT_FALSE(first.missed[0].unavoidable);
  EXPECT_TRUE(says(std::string(first.missed[0].cause), {"later hard limit"}));
  EXPECT_GT(first.plan_iterations, 0);
  EXPECT_EQ(run(day, on_cpu()).steps[0].status, Status::kOk);
}

TEST(Schedules, LockoutsThatEndWithinAStepCostNothing) {
  for (const size_t houses : {8, 64}) {
    Case day = hot_day(houses, 36, 1.0 / 12);
    // With no history, a start gap would be timed from the first step.
    State start = initial_state(day.fleet);
    start.on.assign(start.on.size(), Switch::kOff);
    const double free = run_from(start, day, usual()).totals.penalty;
    each_house(day, [](Unit& unit) {
      unit.min_on_min = unit.min_off_min = 5;
      unit.min_start_gap_min = 10;
    });
    EXPECT_NEAR(run_from(start, day, usual()).totals.penalty, free, 0.01 * free);
  }
}

TEST(Sight, FollowsTheFleetsTimeConstantsAndIsReportedTruly) {
  const auto first_step = [](double cooling_c_per_h, double step_hours, double look_ahead_h = kNotGiven) {
    Unit unit = fridge("unit", 2);
    unit.cooling_c_per_h = cooling_c_per_h;
    unit.limit_high_c = 9;
    Options options = usual();
    options.look_ahead_h = look_ahead_h;
    return Dispatcher({{unit}}, options).decide(std::vector<Step>(1000, {.hours = step_hours}));
  };
  EXPECT_EQ(first_step(6.5, 0.25).look_ahead_h, 6);
  EXPECT_EQ(first_step(1, 0.25).horizon, 60);
  EXPECT_EQ(first_step(0.1, 0.25).look_ahead_h, 24);
  EXPECT_LT(first_step(150, 1.0 / 60).look_ahead_h, 3);
  EXPECT_EQ(first_step(150, 1.0 / 60, 6).horizon, 360);
}

TEST(Sight, APlanOfFastLoadsCoversAllTheHoursThatWereAskedFor) {
  Unit unit = fridge("unit", 2);
  unit.cooling_c_per_h = 150;
  unit.limit_high_c = 9;
  Loop loop = loop_for({{unit}}, {.backend = BackendKind::kCpu, .look_ahead_h = 6});
  loop.decide(timeline_of(std::vector<Step>(400, {.hours = 1.0 / 60})));
  const std::vector<double> hours = loop.planner().save().stage_hours;
  EXPECT_NEAR(std::reduce(hours.begin(), hours.end()), 6, 1e-9);
}

TEST(AtRest, AHeaterAndACoolerBothStayOffWithNoGap) {
  Case day{{}, std::vector<Step>(24, {.hours = 1.0 / 12, .ambient_c = 22})};
  day.fleet.units = {{.id = "room", .temp_c = 22, .low_c = 20, .high_c = 24, .leak_per_h = 1.0 / 15},
                     {.id = "heater", .power_kw = 3, .temp_c = 22, .cooling_c_per_h = -180},
                     {.id = "cooler", .power_kw = 3, .temp_c = 22, .cooling_c_per_h = 180}};
  day.fleet.links = {{1, 0, 40, 2.0 / 3}, {2, 0, 40, 2.0 / 3}};
  const Totals totals = run(day, usual()).totals;
  EXPECT_EQ(totals.energy_kwh, 0);
  EXPECT_EQ(totals.worst_gap, 0);
  EXPECT_GE(totals.penalty, 0);
  EXPECT_LT(totals.penalty, 1e-15);
}

}  // namespace
}  // namespace switchfleet
