#include "switchfleet/dispatcher.hpp"
#include "switchfleet/run.hpp"
#include "tests/plan/houses.hpp"

namespace switchfleet {
namespace {

TEST(StartCosts, EachCostGivesTheBestDayByItsOwnMeasure) {
  const Case day = hot_day(20, 144, 1 / 12.0);
  const std::array costs{0.0, 0.3, 3.0};
  std::vector<Totals> days;
  for (const double cost : costs) days.push_back(run(day, {.backend = BackendKind::kCpu, .start_cost = cost}).totals);
  for (size_t own = 0; own != costs.size(); ++own) {
    const auto total = [&](const Totals& totals) {
      return totals.penalty + costs[own] * static_cast<double>(totals.starts);
    };
    EXPECT_EQ(std::ranges::min_element(days, {}, total) - days.begin(), static_cast<long>(own));
  }
}

TEST(StartCosts, OneNodeCyclesAsTheBestThermostatDoes) {
  // The swing is 1.5 T, so the ripple costs 2 (1.5 T)^2 / 12, and s / T + 0.375 T^2 is least at T = 1 for s = 0.75.
  const Unit unit{.id = "tank",
                  .power_kw = 1,
                  .temp_c = 0,
                  .low_c = -5,
                  .high_c = 5,
                  .cooling_c_per_h = 6,
                  .drift_c_per_h = 3,
                  .start_cost = 0.75};
  for (const Method method : {Method::kCertified, Method::kGreedy, Method::kPriorityStack}) {
    const Totals totals = run({{{unit}}, std::vector<Step>(1200, {.hours = 1 / 60.0})},
                              {.method = method, .backend = BackendKind::kCpu, .start_cost = 99})
                              .totals;
    EXPECT_NEAR(static_cast<double>(totals.starts), 20, 2) << name(method);
  }
}

TEST(StartCosts, TheBoundHoldsForThePayoffWithItsCharges) {
  for (std::uint64_t seed = 1; seed != 20; ++seed) {
    Dice dice(seed);
    Fleet fleet = random_fleet(dice, {3, 4, 5});
    State state = initial_state(fleet);
    for (size_t i = 0; i != fleet.units.size(); ++i) {
      fleet.units[i].start_cost = dice.between(0, 9);
      state.on[i] = dice.chance(0.5) ? Switch::kOn : Switch::kOff;
    }
    const auto decide = [&](Method method) {
      Dispatcher dispatcher(fleet, on_cpu(method));
      dispatcher.set_state(state);
      return dispatcher.decide({.hours = 0.1, .max_kw = 12});
    };
    const double best = decide(Method::kExhaustive).payoff;
    for (const Method method : {Method::kCertified, Method::kOneShot})
      EXPECT_GE(decide(method).upper_bound.value_or(-kInfinity), best - 1e-9);
    EXPECT_NEAR(decide(Method::kCertified).payoff, best, 1e-3 * std::abs(best));
  }
}

TEST(StartGap, EveryMethodKeepsIt) {
  Case day = hot_day(4, 100, 1 / 12.0);
  each_house(day, [](Unit& unit) {
    unit.min_start_gap_min = 40;
    unit.high_c = 23.2;
  });
  for (const Method method : {Method::kCertified, Method::kGreedy, Method::kPriorityStack, Method::kThermostat}) {
    std::vector<int> last_start(8, -99), was_on(8);
    int closest = 99;
    run(day, {.method = method, .backend = BackendKind::kCpu}, [&](const StepRecord& record) {
      for (size_t i = 0; i != 8; ++i) {
        const int now = static_cast<int>(record.index);
        if (std::exchange(was_on[i], record.on[i]) < record.on[i])
          closest = std::min(closest, now - std::exchange(last_start[i], now));
      }
    });
    EXPECT_EQ(closest, 8) << name(method);
  }
}

TEST(Thermostat, FollowsTheBandOfALinkedNode) {
  const Fleet fleet{{{.id = "air", .temp_c = 9, .low_c = 2, .high_c = 5},
                     {.id = "coil", .power_kw = 2, .temp_c = 0, .cooling_c_per_h = 9},
                     {.id = "blind", .power_kw = 5, .temp_c = 9, .cooling_c_per_h = 9}},
                    {{0, 1, 3, 3}}};
  const RunResult result = run({fleet, {Step{}}}, on_cpu(Method::kThermostat));
  EXPECT_EQ(result.steps[0].power_kw, 2);
  EXPECT_EQ(result.setup.units_without_band, 1U);
}

}  // namespace
}  // namespace switchfleet
