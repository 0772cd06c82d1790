#include "switchfleet/controller.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "host/io/table/time_column.hpp"
#include "host/scenario/scenario_set.hpp"
#include "switchfleet/generate.hpp"
#include "tests/loops.hpp"
#include "tests/plan/houses.hpp"

namespace switchfleet {
namespace {

constexpr int kCallMinutes = 10;
constexpr int kLockoutMinutes = 15;
constexpr Seconds kFirstMidnight = 20'454 * kDay;

std::string time_at(int minute) { return format_stamp({kFirstMidnight + Seconds{60} * minute}); }

std::vector<Step> schedule_at(int minute, double max_kw) {
  std::vector<Step> steps;
  for (int k = 0; k != 8; ++k)
    steps.push_back({.time = time_at(minute + k * kCallMinutes), .hours = kCallMinutes / 60.0, .max_kw = max_kw});
  return steps;
}

Unit room_heater(int number) {
  return {.id = fmt::format("room-{}", number),
          .power_kw = 2,
          .temp_c = 20,
          .ambient_c = 5,
          .low_c = 19,
          .high_c = 21,
          .leak_per_h = 0.1,
          .cooling_c_per_h = -4,
          .min_on_min = kLockoutMinutes,
          .min_off_min = kLockoutMinutes,
          .sensor_sd_k = 0.02};
}

/// A heater whose own thermostat takes over when its command expires. That keeps the lockouts, but commands bypass
/// them.
struct Device {
  enum class Fault { kNone, kDead, kStuckSensor };

  void run_minute(int minute) {
    const bool is_commanded = minute < until;
    const bool wanted = is_commanded ? commanded_on : temp_c < (on ? 21 : 19);
    if (wanted != on && (is_commanded || minute - switched_at >= kLockoutMinutes)) {
      broken_lockouts += minute - switched_at < kLockoutMinutes ? 1 : 0;
      on = wanted;
      switched_at = minute;
    }
    temp_c += (0.1 * (5 - temp_c) + (on && fault != Fault::kDead ? 4 : 0)) / 60;
    if (minute >= mended_at) fault = Fault::kNone;
    if (fault != Fault::kStuckSensor) shown_c = std::round(100 * temp_c) / 100;
  }

  double temp_c = 20, shown_c = 20;
  bool on = false, commanded_on = false;
  int until = 0, switched_at = -1000, mended_at = -1000, broken_lockouts = 0;
  Fault fault = Fault::kNone;
};

Readings readings_of(const std::vector<Device>& devices) {
  Readings readings;
  for (const Device& device : devices) {
    readings.temp_c.push_back(device.shown_c);
    readings.power_kw.push_back(device.on && device.fault != Device::Fault::kDead ? 2 : 0);
    readings.on.push_back(device.on ? 1 : 0);
  }
  return readings;
}

void obey(const LiveResult& result, std::vector<Device>& devices) {
  for (const UnitCommand& command : result.commands) {
    devices[command.unit].commanded_on = command.mode == UnitCommand::Mode::kBoost;
    devices[command.unit].until =
        static_cast<int>((parse_given_time("", command.until, {}).wall - kFirstMidnight + 59) / 60);
  }
}

TEST(Controller, KeepsEveryLockoutAndTakesBackEverySoundUnitThroughThirtyDaysOfFaults) {
  const std::filesystem::path state =
      std::filesystem::path(testing::TempDir()) / fmt::format("switchfleet-{}.csv", getpid());
  const Case input{{{room_heater(0), room_heater(1), room_heater(2), room_heater(3)}}, {}};
  std::vector<Device> devices(input.fleet.units.size());
  Controller controller(input, on_cpu(Method::kCertified, 4), state);
  Dice dice(seed_count(1));
  int back_at = -1000;
  std::array<int, 2> named{};
  for (int minute = 0; minute != 30 * 1440; ++minute) {
    if (minute % kCallMinutes == 0 && minute >= back_at) {
      if (dice.chance(0.01)) controller = Controller(input, on_cpu(Method::kCertified, 4), state);
      controller.set_schedule(schedule_at(minute, 6));
      const LiveResult result = controller.step({time_at(minute), readings_of(devices)});
      obey(result, devices);
      for (const Doubt& doubt : result.doubts) {
        ASSERT_LT(minute, std::max(devices[doubt.unit].mended_at, back_at) + 60)
            << name(doubt.kind) << ' ' << doubt.unit;
        ++named[doubt.kind == Doubt::Kind::kDead ? 0 : 1];
      }
      for (size_t i = 0; i != devices.size(); ++i) {
        if (minute < std::max(devices[i].mended_at, back_at) + 60) continue;
        ASSERT_NEAR(result.start.temp_c[i], devices[i].temp_c, 0.1) << minute;
        // A room that is still cold from its fault is being heated.
        ASSERT_TRUE(devices[i].temp_c > 17 || result.on[i] != 0 || result.start.minutes_in_state[i] < kLockoutMinutes)
            << minute;
      }
      if (dice.chance(0.004)) back_at = minute + static_cast<int>(dice.between(15, 900));
      if (Device& device = devices[dice.below(4)]; dice.chance(0.008) && device.fault == Device::Fault::kNone) {
        device.fault = dice.chance(0.5) ? Device::Fault::kDead : Device::Fault::kStuckSensor;
        device.mended_at = minute + static_cast<int>(dice.between(60, 480));
      }
    }
    for (Device& device : devices) device.run_minute(minute);
  }
  std::filesystem::remove(state);
  for (const Device& device : devices) EXPECT_EQ(device.broken_lockouts, 0);
  EXPECT_GT(std::min(named[0], named[1]), 20);
}

/// Houses with lockouts, limits and noise; or linked fridges under rules, which take the relaxed plan.
Case noisy_day(bool has_houses) {
  Case day = has_houses ? hot_day(12, 12, 1.0 / 12) : generate(FleetKind::kCustom, 30);
  day.schedule.resize(12);
  for (size_t k = 0; k != day.schedule.size(); ++k)
    day.schedule[k].time = time_at(static_cast<int>(k) * (has_houses ? 5 : 15));
  for (Unit& unit : day.fleet.units) {
    if (std::isnan(unit.power_kw)) continue;
    std::tie(unit.sensor_sd_k, unit.wander_sd_k, unit.bias_sd_k_per_h) = std::tuple(0.05, 0.2, 0.3);
    if (has_houses) std::tie(unit.min_on_min, unit.limit_high_c, unit.power_scatter) = std::tuple(10, 27, 0.02);
  }
  return day;
}

/// The plant's power in each step. `controller` gives the one that makes each call.
std::vector<double> drive(const Case& day, const ScenarioSet& set, const std::function<Controller&()>& controller) {
  RandomPlant plant(set.plants(), set.plants().shared_errors(0), {}, {make_cpu_backend(1), ""});
  std::vector<double> power_kw;
  for (const Step& step : day.schedule) {
    const Readings* readings = plant.readings();
    const LiveResult live = controller().step({.time = step.time,
                                               .readings = readings != nullptr ? *readings : Readings{},
                                               .starts_afresh = readings == nullptr});
    power_kw.push_back(plant.apply(step, live.on).power_kw);
  }
  return power_kw;
}

TEST(Controller, DecidesAsTheScenariosDoOnTheSameReadingsAndAsANewOneOnItsFile) {
  const std::filesystem::path file = std::filesystem::path(testing::TempDir()) / fmt::format("same-{}.csv", getpid());
  for (const bool has_houses : {true, false}) {
    const Case day = noisy_day(has_houses);
    const Timeline schedule = timeline_of(day.schedule);
    Options options = usual();
    options.metering_period_min = 30;
    const ScenarioSet set(sample_of({day.fleet, schedule}, initial_state(day.fleet), 2000),
                          {.count = 1, .opt_outs_per_day = 2, .lost_command_share = 0.2}, options);
    Controller controller(day, options);
    const auto same = [&]() -> Controller& { return controller; };
    EXPECT_EQ(drive(day, set, same), set.run(0, schedule).power_kw);

    controller = Controller(day, options, file);
    const std::vector<double> kept = drive(day, set, same);
    EXPECT_EQ(kept, drive(day, set, [&]() -> Controller& { return controller = Controller(day, options, file); }));
  }
  std::filesystem::remove(file);
}

TEST(Controller, SetsAsideValuesThatAFileCouldNotHoldAndNeedsNoLabels) {
  Controller controller({{{room_heater(0), room_heater(1)}}, std::vector<Step>(2)}, on_cpu(), {}, {.decimal = "comma"});
  const LiveResult live = controller.step({.readings = {.temp_c = {15.125, kInfinity}, .on = {0.5, 0}}});
  EXPECT_EQ(live.start.temp_c, (std::vector{15.125, 20.0}));
  ASSERT_EQ(live.doubts.size(), 2U);
  EXPECT_TRUE(live.doubts[0].column == "on" && live.doubts[1].kind == Doubt::Kind::kUnreadable);
  EXPECT_EQ(live.commands.at(0).until, "");
}

TEST(Controller, LeavesTheStateAloneIfTheDecisionCannotBeDelivered) {
  Controller controller({{{room_heater(0)}}, schedule_at(0, 2)}, on_cpu());
  const auto fail = [](const LiveResult& /*result*/) { throw MachineError("no broker"); };
  EXPECT_TRUE(
      says(refusal<MachineError>([&] { controller.step({.time = time_at(0), .readings = {{15}}, .deliver = fail}); }),
           {"no broker"}));
  EXPECT_EQ(controller.step({time_at(10), {{25}}}).on[0], 0);
  EXPECT_EQ(controller.step({time_at(20), {{15}}}).on[0], 0);  // Its lockout is kept in memory.
}

}  // namespace
}  // namespace switchfleet
