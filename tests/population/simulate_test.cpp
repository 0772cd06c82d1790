#include <numeric>

#include "switchfleet/generate.hpp"
#include "switchfleet/simulator.hpp"
#include "tests/population/thermostat_reference.hpp"
#include "tests/support.hpp"

namespace switchfleet {
namespace {

/// The same inputs, held as before, in steps of this length.
Case in_steps_of(int minutes, Case input) {
  std::vector<Step> steps;
  for (const Step& step : input.schedule) {
    for (long piece = 0; piece != std::lround(60 * step.hours / minutes); ++piece)
      steps.emplace_back(step).hours = minutes / 60.0;
  }
  return {std::move(input.fleet), steps};
}

Case for_hours(size_t hours, Fleet fleet) { return {std::move(fleet), std::vector(hours, Step{.hours = 1})}; }

/// It is ON for 4 ln(19/18) hours, and OFF for 4 ln(10/9).
Unit cooled_room() {
  return {.id = "room",
          .power_kw = 2,
          .temp_c = 23,
          .ambient_c = 32,
          .low_c = 22,
          .high_c = 23,
          .leak_per_h = 0.25,
          .cooling_c_per_h = 7,
          .starts_on = 1};
}

void expect_at_any_step_length(const Case& hourly, double energy_kwh, double starts,
                               std::optional<double> penalty = {}) {
  ASSERT_GT(starts, 100);
  for (const int minutes : {1, 15, 60}) {
    const Totals found = simulate(in_steps_of(minutes, hourly), on_cpu()).totals;
    const double energy_error = found.energy_kwh / energy_kwh - 1,
                 starts_error = static_cast<double>(found.starts) / starts - 1;
    EXPECT_NEAR(energy_error, 0, 1e-3) << minutes;
    EXPECT_NEAR(starts_error, 0, 5e-3) << minutes;
    EXPECT_NEAR(found.penalty / penalty.value_or(found.penalty), 1, 1e-2) << minutes;
    testing::Test::RecordProperty(
        "minutes_" + std::to_string(minutes),
        std::to_string(100 * energy_error) + "% of energy, " + std::to_string(100 * starts_error) + "% of starts");
  }
}

void expect_reference(Case hourly, const std::vector<size_t>& sensor = {}) {
  for (Unit& unit : hourly.fleet.units) {
    if (std::isnan(unit.starts_on)) unit.starts_on = 0;
  }
  ThermostatReference reference(hourly.fleet, sensor);
  for (const Step& step : hourly.schedule) reference.take(step, 0.25);
  expect_at_any_step_length(hourly, reference.energy_kwh, reference.starts, reference.penalty);
}

Case hourly(FleetKind kind, size_t units, int days = 1) {
  return generate_population(kind, {.units = units, .days = days, .step_minutes = 60});
}

TEST(Thermostats, OneRoomCyclesAsTheClosedFormSaysAtAnyStepLength) {
  const double on_h = 4 * std::log(19.0 / 18), cycle_h = on_h + 4 * std::log(10.0 / 9);
  const double cycles = std::floor(240 / cycle_h);
  for (const int minutes : {1, 15, 60}) {
    double hottest = 0, coldest = 100;
    const auto watch = [&](const StepRecord& record) {
      hottest = std::max(hottest, record.temp_c[0]);
      coldest = std::min(coldest, record.temp_c[0]);
    };
    const Totals found =
        simulate(in_steps_of(minutes, for_hours(240, {{cooled_room()}})), on_cpu(), {}, {}, watch).totals;
    EXPECT_NEAR(found.energy_kwh / (2 * (cycles * on_h + std::min(on_h, 240 - cycles * cycle_h))), 1, 1e-4);
    EXPECT_EQ(found.starts, cycles);
    EXPECT_LE(hottest, 23.001);
    EXPECT_GE(coldest, 21.999);
  }
}

TEST(Thermostats, HousesFollowTheFineReference) { expect_reference(hourly(FleetKind::kHouses, 12)); }

/// The reference's ticks overshoot a tank's edge by enough to change whether a later draw starts it.
TEST(Thermostats, TanksWithDrawsFollowTheClosedForm) {
  const Case days = hourly(FleetKind::kTanks, 100, 2);
  double energy_kwh = 0, starts = 0;
  for (std::uint32_t i = 0; i != 100; ++i) {
    const Unit& tank = days.fleet.units[i];
    double temp_c = tank.temp_c;
    bool is_on = tank.starts_on == 1;
    for (const Step& step : days.schedule) {
      const auto draw = std::ranges::find(step.settings, i, &Setting::profile);
      const double gain =
          draw != step.settings.end() ? draw->gain_kw / days.fleet.profiles[i].followers[0].capacitance_kwh_per_c : 0;
      for (double left = 1; left > 0;) {
        const double steady_c = tank.ambient_c + (gain - (is_on ? tank.cooling_c_per_h : 0)) / tank.leak_per_h;
        const double to_edge =
            std::log((temp_c - steady_c) / ((is_on ? tank.high_c : tank.low_c) - steady_c)) / tank.leak_per_h;
        const bool switches = to_edge >= 0 && to_edge < left;
        const double hours = switches ? to_edge : left;
        temp_c = steady_c + (temp_c - steady_c) * std::exp(-tank.leak_per_h * hours);
        energy_kwh += is_on ? hours * tank.power_kw : 0;
        starts += switches && !is_on ? 1 : 0;
        is_on = is_on != switches;
        left -= hours;
      }
    }
  }
  expect_at_any_step_length(days, energy_kwh, starts);
}

TEST(Thermostats, LinkedFridgesFollowTheFineReference) {
  expect_reference(for_hours(48, generate(FleetKind::kTarget, 20).fleet));
}
TEST(Thermostats, FadingCoolingFollowsTheFineReference) {
  expect_reference(for_hours(48, generate(FleetKind::kTransient, 10).fleet));
}

TEST(Thermostats, ShiftsOutagesAndLongLockoutsFollowTheFineReference) {
  Case day = hourly(FleetKind::kHouses, 12);
  for (size_t node = 0; node < 24; node += 4) {
    day.fleet.units[node].min_on_min = 11;
    day.fleet.units[node].min_start_gap_min = 37;
  }
  for (const size_t k : {9, 10}) day.schedule[k].offset_c = 2;
  day.schedule[12].offset_c = -1;
  for (const size_t k : {15, 16}) day.schedule[k].outage = true;
  expect_reference(day);
}

TEST(Thermostats, AThermostatThatSensesAnotherNodeFollowsTheFineReference) {
  // A coil with its air, and the same with goods as a third node.
  Fleet fleet;
  std::vector<size_t> sensor;
  for (std::uint32_t i = 0; i != 6; ++i) {
    const auto coil = static_cast<std::uint32_t>(fleet.units.size());
    fleet.units.push_back({.id = "coil", .power_kw = 1, .temp_c = 2, .cooling_c_per_h = 60.0 + i});
    fleet.units.push_back({.id = "air", .temp_c = 2, .ambient_c = 20, .low_c = 1, .high_c = 3, .leak_per_h = 0.4});
    fleet.links.push_back({coil, coil + 1, 12, 4});
    if (i % 2 == 1) {
      fleet.units.push_back({.id = "goods", .temp_c = 2});
      fleet.links.push_back({coil + 1, coil + 2, 1, 0.3});
    }
    sensor.resize(fleet.units.size(), coil + 1);
  }
  expect_reference(for_hours(48, fleet), sensor);
}

TEST(Thermostats, AnEdgeThatIsCrossedAndLeftWithinAStepStillSwitches) {
  // A warm mass lifts the air past its edge for a few minutes, and the cold outside then takes it back.
  Unit air = cooled_room();
  air.temp_c = 22.9, air.ambient_c = 10, air.leak_per_h = 0.6, air.starts_on = 0;
  const Case input = for_hours(1, {{air, {.id = "mass", .temp_c = 28}}, {{0, 1, 3, 6}}});
  ThermostatReference reference(input.fleet);
  reference.take(input.schedule[0], 0.05);
  ASSERT_EQ(reference.starts, 1);
  EXPECT_NEAR(simulate(input, on_cpu()).totals.energy_kwh / reference.energy_kwh, 1, 2e-3);
}

TEST(Thermostats, NoDeadBandAndNoLockoutStillEnds) {
  Unit room = cooled_room();
  room.deadband_c = 0;
  // It holds 22.5 C, so its duty is 0.25 * 9.5 / 7.
  EXPECT_NEAR(simulate(for_hours(100, {{room}}), on_cpu()).totals.energy_kwh / (200 * 0.25 * 9.5 / 7), 1, 3e-3);
}

TEST(Thermostats, ProfilesMoveTheBandForceTheUnitAndSetLimits) {
  Case input = for_hours(6, {{cooled_room()}, {}, {}, {{"day", {{0}}}}});
  for (const size_t k : {1, 2}) input.schedule[k].settings = {{.low_c = 25, .high_c = 26}};
  input.schedule[3].settings = {{.limit_high_c = 26, .forced = 0}};
  input.schedule[4].settings = {{.ambient_c = 10}};
  std::vector<double> temp_c;
  const RunResult day =
      simulate(input, on_cpu(), {}, {}, [&](const StepRecord& record) { temp_c.push_back(record.temp_c[0]); });
  EXPECT_NEAR(temp_c[2], 25.5, 0.501);
  EXPECT_EQ(day.steps[3].power_kw, 0);
  ASSERT_EQ(day.steps[3].status, Status::kLimitMissed);
  EXPECT_NEAR(day.steps[3].missed[0].amount, 32 - (32 - temp_c[2]) * std::exp(-0.25) - 26, 1e-3);
  EXPECT_LT(temp_c[4], 21.9);
  EXPECT_EQ(day.totals.missed_steps, 1);
}

TEST(Thermostats, GroupsAddUpToTheFleetAndEachIsAsItWouldBeAlone) {
  const Case day = generate_population(FleetKind::kHouses, {.units = 100, .groups = 3});
  std::vector<double> last_group_kw;
  const RunResult all = simulate(day, on_cpu(), {.trace = false}, {}, [&](const StepRecord& record) {
    EXPECT_TRUE(record.temp_c.empty());
    EXPECT_NEAR(record.groups[0].power_kw + record.groups[1].power_kw + record.groups[2].power_kw,
                record.result.power_kw, 1e-9);
    EXPECT_NEAR(record.groups[1].temp_c, 24, 1);
    last_group_kw.push_back(record.groups[2].power_kw);
  });
  EXPECT_EQ(all.totals.groups[2].peak_kw, std::ranges::max(last_group_kw));
  double own_peaks_kw = 0, last_group_kwh = 0;
  for (std::uint32_t house = 0; house != 100; ++house) {
    const Link& link = day.fleet.links[house];
    const Fleet alone{{day.fleet.units[link.from], day.fleet.units[link.to]},
                      {{0, 1, link.rate_per_h, link.rate_back_per_h}}};
    const Totals own = simulate({alone, day.schedule}, on_cpu()).totals;
    own_peaks_kw += own.peak_kw;
    last_group_kwh += link.from >= day.fleet.groups[2].units[0] ? own.energy_kwh : 0;
  }
  EXPECT_NEAR(all.totals.groups[2].energy_kwh / last_group_kwh, 1, 1e-6);
  EXPECT_NEAR(*all.totals.diversity_factor * all.totals.peak_kw / own_peaks_kw, 1, 1e-6);
}

TEST(Thermostats, NoiseFollowsItsSeedAndItsDeviationOnAnyThreads) {
  Case input{{std::vector(4000, Unit{.id = "still", .temp_c = 20, .wander_sd_k = 0.3})}, std::vector(16, Step{})};
  const auto ends = [&](std::uint64_t seed, int threads) {
    Simulator simulator(input, {.backend = BackendKind::kCpu, .threads = threads}, {.noise = true, .seed = seed});
    while (simulator.steps_done() != 16) simulator.step();
    return simulator.state().temp_c;
  };
  const std::vector<double> first = ends(1, 1);
  EXPECT_EQ(first, ends(1, 3));
  EXPECT_NE(first, ends(2, 1));
  double variance = 0;
  for (const double temp_c : first) variance += std::pow(temp_c - 20, 2) / 4000;
  EXPECT_NEAR(std::sqrt(variance), 0.3 * std::sqrt(4.0), 0.03);
}

TEST(Thermostats, AWarmUpIsTheFirstDayWithoutItsEventsAndEndsAtThatDaysEnd) {
  const Case day = hourly(FleetKind::kHouses, 5);
  Case with_events = day;
  with_events.schedule[20].outage = true;
  with_events.schedule[21].offset_c = 3;
  Case by_hand{day.fleet, {day.schedule.begin() + 17, day.schedule.end()}};
  by_hand.schedule[0].hours = 0.5;
  by_hand.schedule.insert(by_hand.schedule.end(), day.schedule.begin(), day.schedule.end());
  Simulator stepped(by_hand, on_cpu());
  while (stepped.steps_done() != by_hand.schedule.size()) stepped.step();
  EXPECT_EQ(Simulator(with_events, on_cpu(), {.warm_up_h = 30.5}).state().temp_c, stepped.state().temp_c);
}

TEST(Simulator, HandsItsTimersBetweenThermostatsAndSwitches) {
  Unit room = cooled_room();
  room.min_off_min = 20;
  Simulator simulator({{{room}}, std::vector(4, Step{})}, on_cpu());
  EXPECT_NEAR(simulator.step().power_kw, 2 * 4 * std::log(19.0 / 18) / 0.25, 1e-4);
  const State stopped = simulator.state();
  EXPECT_NEAR(stopped.minutes_in_state[0], 15 - 240 * std::log(19.0 / 18), 1e-3);
  const std::vector<std::uint8_t> on{1};
  const StepResult kept = simulator.impose(on, true);
  EXPECT_EQ(kept.power_kw, 0);
  EXPECT_EQ(kept.status, Status::kOk);
  simulator.set_state(stopped);
  EXPECT_EQ(simulator.impose(on).missed.at(0).kind, Miss::Kind::kLockout);
  // It is now below its band, unless its set-point is lowered.
  EXPECT_EQ(simulator.step(std::vector{-5.0}).power_kw, 2);
  EXPECT_TRUE(says(refusal([&] { simulator.step(); }), {"all 4 steps", "reset"}));
  simulator.reset();
  EXPECT_TRUE(says(refusal([&] { simulator.step(std::vector{1.0, 2.0}); }), {"offset_c", "2 entries"}));
  EXPECT_TRUE(says(refusal([&] { simulator.step(std::vector{kNotGiven}); }), {"offset_c[0]"}));
  simulator.step();
  EXPECT_EQ(simulator.state().temp_c, stopped.temp_c);
}

TEST(Simulator, AnOutageStopsEveryMethodAndAPlan) {
  Case day = generate(FleetKind::kTarget, 20);
  day.schedule.resize(4);
  for (Unit& unit : day.fleet.units) unit.min_on_min = 60;
  day.schedule[2].outage = true;
  for (const Method method : {Method::kCertified, Method::kThermostat, Method::kPriorityStack, Method::kOneShot}) {
    const RunResult found = run(day, on_cpu(method, 4));
    EXPECT_EQ(found.steps[2].power_kw, 0) << name(method);
    EXPECT_EQ(found.steps[2].status, Status::kOk) << name(method);
  }
  EXPECT_EQ(simulate_plan(day, std::vector(3, std::vector<std::uint8_t>(20, 1)), on_cpu()).steps[2].power_kw, 0);
}

TEST(Simulator, EnergyLessWhatIsStoredIsWhatLeakedIn) {
  // With no leak, all that a unit does is stored, in the air or in a mass of three times its capacitance.
  Unit air = cooled_room();
  air.leak_per_h = 0;
  const Case input = for_hours(2, {{air, {.id = "mass", .temp_c = 23}}, {{0, 1, 3, 1}}});
  for (const Totals& totals :
       {simulate(input, on_cpu()).totals, simulate_plan(input, {{1, 0}, {0, 0}}, on_cpu()).totals}) {
    EXPECT_GT(totals.energy_kwh, 0.3);
    EXPECT_NEAR(*totals.stored_kwh / totals.energy_kwh, 1, 1e-3);
  }
}

TEST(Simulator, ATargetIsFollowedAndNotSeenAhead) {
  Case input;
  Dice dice(1);
  double mean_kw = 0;
  for (int i = 0; i != 400; ++i) {
    Unit& unit = input.fleet.units.emplace_back(cooled_room());
    unit.temp_c = dice.between(22, 23), unit.power_kw = dice.between(3, 6), unit.starts_on = dice.chance(0.34) ? 1 : 0;
    unit.min_on_min = unit.min_off_min = 3;
    mean_kw += 0.34 * unit.power_kw;
  }
  for (int k = 0; k != 450; ++k)
    input.schedule.push_back({.hours = 4.0 / 3600, .target_kw = mean_kw * (1 + 0.1 * std::sin(k / 13.0))});
  const RunResult whole = run(input, on_cpu(Method::kCertified, kUsualHorizon));
  EXPECT_LT(*whole.totals.tracking_rms_kw, 0.03 * 0.2 * mean_kw);
  EXPECT_EQ(whole.totals.missed_steps, 0);
  input.schedule.resize(20);
  input.schedule[19].target_kw = 0;
  const RunResult changed = run(input, on_cpu(Method::kCertified, kUsualHorizon));
  for (size_t k = 0; k != 19; ++k) EXPECT_EQ(changed.steps[k].power_kw, whole.steps[k].power_kw);
}

}  // namespace
}  // namespace switchfleet
