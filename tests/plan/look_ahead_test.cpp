#include "host/plan/stages.hpp"
#include "switchfleet/dispatcher.hpp"
#include "switchfleet/generate.hpp"
#include "switchfleet/run.hpp"
#include "tests/loops.hpp"
#include "tests/plan/houses.hpp"

namespace switchfleet {
namespace {

double total_of(const Case& day, const Options& options) {
  const Totals totals = run(day, options).totals;
  EXPECT_EQ(totals.unconverged_steps, 0);
  EXPECT_EQ(totals.missed_steps, 0);
  return totals.penalty + totals.cost;
}

TEST(LookAhead, FurtherIsNoWorseForStiffHousesUnderHardLimits) {
  for (const double stiffness : {1, 40}) {
    Case day = hot_day(40, 96, 0.25, stiffness);
    each_house(day, [](Unit& unit) { unit.limit_high_c = 26; });
    for (size_t k = 0; k != 96; ++k) day.schedule[k].price_per_kwh = k >= 20 && k < 32 ? 0.9 : 0.1;
    const double usually = total_of(day, usual());
    EXPECT_LT(usually, total_of(day, on_cpu()));
    for (const int horizon : {24, 96})
      EXPECT_NEAR(total_of(day, on_cpu(Method::kCertified, horizon)), usually, 0.02 * usually);
  }
}

TEST(LookAhead, SeesSixHoursAtAnyStepUnlessToldOtherwise) {
  const std::vector<Step> minutes(1000, {.hours = 1 / 60.0});
  EXPECT_EQ(steps_in_sight(minutes, {}, {}), 360U);
  EXPECT_EQ(steps_in_sight(minutes, {.horizon = 12}, {}), 12U);
  EXPECT_EQ(steps_in_sight(minutes, {.look_ahead_h = 0.5}, {}), 30U);
  EXPECT_EQ(steps_in_sight(minutes, {.look_ahead_h = 0}, {}), 1U);
  EXPECT_EQ(steps_in_sight(std::vector<Step>(30, {.hours = 1}), {}, {}), 12U);
}

TEST(LookAhead, PreCoolsForHoursAtShortStepsWhetherOrNotTheRoomsAreWhole) {
  Case day = hot_day(30, 108, 1 / 12.0);
  for (size_t k = 48; k != 84; ++k) day.schedule[k].max_kw /= 3;
  const double whole = total_of(day, usual());
  EXPECT_LT(whole, 0.85 * total_of(day, on_cpu(Method::kCertified, 12)));
  EXPECT_NEAR(whole, total_of(day, on_cpu(Method::kCertified, 72)), 0.02 * whole);
  day.fleet.links.push_back({0, 2, 1e-6, 1e-6});
  EXPECT_NEAR(whole, total_of(day, usual()), 0.02 * whole);
}

TEST(LookAhead, ConvergesWhereManyCoilsShareOneHall) {
  Case day{{{{.id = "hall", .temp_c = 5, .ambient_c = 20, .low_c = 2, .high_c = 6, .leak_per_h = 0.2}}},
           std::vector<Step>(24)};
  for (std::uint32_t coil = 1; coil != 13; ++coil) {
    day.fleet.units.push_back({.id = "coil", .power_kw = 1, .temp_c = 4, .cooling_c_per_h = 30});
    day.fleet.links.push_back({coil, 0, 6, 0.1});
  }
  for (size_t k = 12; k != 18; ++k) day.schedule[k].max_kw = 0;
  EXPECT_LT(total_of(day, usual()), 0.7 * total_of(day, on_cpu()));
}

TEST(LookAhead, ALargeFleetStopsSoonerWithNoCliffOnAnyNumberOfThreads) {
  const auto first_steps = [](size_t units, int threads) {
    const Case day = generate(FleetKind::kTarget, units);
    Loop loop = loop_for(day.fleet, {.backend = BackendKind::kCpu, .threads = threads});
    return run(loop, timeline_of(day.schedule), {.steps = 6});
  };
  const RunResult just_under = first_steps(49'990, 2);
  const RunResult quick = first_steps(50'000, 2);
  EXPECT_LT(2 * quick.steps[0].plan_iterations, first_steps(2000, 2).steps[0].plan_iterations);
  EXPECT_NEAR(quick.steps[0].plan_iterations, just_under.steps[0].plan_iterations, 1);
  EXPECT_NEAR(quick.totals.penalty, just_under.totals.penalty, 5e-3 * just_under.totals.penalty);
  EXPECT_EQ(quick.totals.penalty, first_steps(50'000, 1).totals.penalty);
}

TEST(LookAhead, ALargeFleetsHastyPlanIsNearlyAsGoodAsAWellConvergedOne) {
  // Copies of one fleet under as many times its cap have the same best plan. The small one's has a stage for each step.
  constexpr std::uint32_t kCopies = 25;
  const Case small = generate(FleetKind::kTarget, 2000);
  Case large{{}, small.schedule};
  for (Step& step : large.schedule) step.max_kw *= kCopies;
  for (std::uint32_t first = 0; first != kCopies * 2000; first += 2000) {
    large.fleet.units.insert(large.fleet.units.end(), small.fleet.units.begin(), small.fleet.units.end());
    for (const Link& link : small.fleet.links)
      large.fleet.links.push_back({first + link.from, first + link.to, link.rate_per_h, link.rate_back_per_h});
  }
  const Totals converged = run(small, on_cpu(Method::kCertified, 24)).totals;
  EXPECT_EQ(converged.unconverged_steps, 0);
  EXPECT_LT(run(large, usual()).totals.penalty, 1.005 * kCopies * converged.penalty);
}

TEST(LookAhead, SaysSoWhenItHasNotConverged) {
  Case day = hot_day(30, 48, 0.25);
  for (size_t k = 8; k != 20; ++k) day.schedule[k].max_kw /= 4;
  Options hurried = usual();
  hurried.time_limit = 1e-9;
  EXPECT_FALSE(Dispatcher(day.fleet, hurried).decide(day.schedule).plan_converged);
}

TEST(Totals, CountTheDegreeHoursOutsideTheBands) {
  Unit idle = fridge("idle", 7);
  idle.leak_per_h = 0;
  EXPECT_EQ(run({{{idle}}, std::vector<Step>(4, {.max_kw = 0})}, usual()).totals.outside_band_c_h, 3);
}

}  // namespace
}  // namespace switchfleet
