#include "switchfleet/run.hpp"
#include "tests/plan/every_plan.hpp"
#include "tests/plan/houses.hpp"

namespace switchfleet {
namespace {

Options bounded() {
  Options options = usual();
  options.day_bound = true;
  return options;
}

/// Some of its units lose their second node, and some heat. Steps differ in length.
Case short_day(Dice& dice, size_t houses, double start_cost) {
  Case day = hot_day(houses, 10 / houses, 0.25, dice.between(0.3, 6));
  std::erase_if(day.fleet.links, [&](const Link& /*link*/) { return dice.chance(0.3); });
  day.fleet.profiles = {{.name = "home", .sets_weights = true}};
  day.fleet.rules = {{.name = "feeder", .min = dice.chance(0.2) ? 0.5 : -kInfinity, .max = dice.between(1, 3)}};
  for (std::uint32_t node = 0; node != 2 * houses; node += 2) {
    Unit& unit = day.fleet.units[node];
    unit.temp_c = dice.between(21, 27);
    unit.start_cost = start_cost;
    unit.cooling_c_per_h *= dice.chance(0.3) ? -1 : 1;
    unit.rated_ambient_c = 30;
    unit.power_per_k = 0.02;
    for (double* minutes : {&unit.min_on_min, &unit.min_off_min, &unit.min_start_gap_min})
      *minutes = dice.chance(0.5) ? dice.between(10, 60) : 0;
    if (dice.chance(0.6)) day.fleet.profiles[0].followers.push_back({node, 2});
    day.fleet.rules[0].terms.push_back({node, dice.between(0.5, 1)});
  }
  for (Step& step : day.schedule) {
    step.hours = dice.chance(0.3) ? 0.5 : 0.25;
    step.price_per_kwh = dice.between(-0.2, 0.6);
    step.max_kw = dice.chance(0.4) ? dice.between(3, 8) : kInfinity;
    step.other_kw = dice.between(0, 1);
    step.outage = dice.chance(0.05);
    if (dice.chance(0.4))
      step.settings = {{.profile = 0, .low_c = 20, .high_c = 23, .weight = dice.between(0, 3), .gain_kw = 2}};
    if (dice.chance(0.1)) step.settings = {{.profile = 0, .forced = dice.chance(0.5) ? 1.0 : 0.0}};
  }
  return day;
}

TEST(DayBound, IsNeverAboveTheBestOfAllPlans) {
  int kept = 0, tight = 0;
  for (std::uint64_t seed = 0; seed != seed_count(150); ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const double start_cost = dice.between(0, 1);
    const Case day = short_day(dice, 1 + seed % 3, start_cost);
    State start = initial_state(day.fleet);
    for (size_t node = 0; node != start.on.size() && seed % 2 == 0; node += 2) {
      start.on[node] = dice.chance(0.5) ? Switch::kOn : Switch::kOff;
      start.minutes_in_state[node] = dice.between(0, 40);
    }
    const Totals totals = run_from(start, day, bounded()).totals;
    ASSERT_TRUE(totals.day_bound.has_value());
    const double best = best_total(day, start_cost, start);
    EXPECT_LE(*totals.day_bound, best);
    kept += best != kInfinity ? 1 : 0;
    tight += *totals.day_bound > best - 0.01 * std::abs(best) ? 1 : 0;
  }
  EXPECT_GE(kept, 75);
  EXPECT_GE(tight, 30) << "a bound that is far off shows nothing";
}

TEST(DayBound, ProvesAFleetsDayNearlyTheBest) {
  Case day = hot_day(200, 24, 0.25);
  each_house(day, [](Unit& unit) {
    unit.min_off_min = 20;
    unit.start_cost = 1;
  });
  for (size_t k = 10; k != 16; ++k) day.schedule[k].max_kw /= 3;
  const RunResult result = run(day, bounded());
  EXPECT_LT(result.totals.day_gap.value_or(1), 0.03);
  EXPECT_NEAR(result.totals.day_bound.value_or(0), (1 - result.totals.day_gap.value_or(1)) * total_of(result, 1), 1e-6);
  EXPECT_FALSE(run(day, usual()).totals.day_bound.has_value());
}

TEST(DayBound, SaysThatNothingIsProvedOfOtherFleets) {
  std::string warning;
  Options options = bounded();
  options.warn = [&](const std::string& text) { warning = text; };
  EXPECT_FALSE(run(cold_rooms(1, 2, 4), options).totals.day_bound.has_value());
  EXPECT_TRUE(says(warning, {"nothing is proved about the day", "one or two nodes"}));
  options.integrator = Integrator::kEuler;
  EXPECT_FALSE(run(hot_day(2, 4, 0.25), options).totals.day_gap.has_value());
  EXPECT_TRUE(says(warning, {"euler"}));
}

}  // namespace
}  // namespace switchfleet
