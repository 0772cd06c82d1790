#include "switchfleet/controller.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "host/io/table/time_column.hpp"
#include "tests/support.hpp"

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
