// The whole job on a plant of another kind: log its thermostats, fit, and then run it live through two shed events.
#include <numeric>

#include "switchfleet/dispatcher.hpp"
#include "switchfleet/fit.hpp"
#include "tests/estimate/plant.hpp"

namespace switchfleet {
namespace {

constexpr int kStepMinutes = 5;
constexpr int kLogSteps = 8 * 288;
constexpr int kLiveSteps = 2 * 288;

double hours_at(int step, int minute = 0) { return (step * kStepMinutes + minute) / 60.0; }
bool in_event(int step) { return step % 288 >= 15 * 12 && step % 288 < 18 * 12; }

std::vector<Log> log_thermostats(std::vector<House>& houses, Dice& dice) {
  std::vector<Log> logs;
  for (House& house : houses) {
    Log& log = logs.emplace_back(Log{std::to_string(logs.size())});
    for (int step = 0; step != kLogSteps; ++step) {
      log.hours.push_back(hours_at(step));
      log.temp_c.push_back(house.sensor(dice));
      log.ambient_c.push_back(weather_at(hours_at(step, 2)).ambient_c);
      log.solar_w_per_m2.push_back(weather_at(hours_at(step, 2)).solar);
      log.cool_setpoint_c.push_back(house.setpoint_c);
      int minutes_on = 0;
      double energy = 0;
      for (int minute = 0; minute != kStepMinutes; ++minute) {
        house.follow_thermostat();
        minutes_on += house.on ? 1 : 0;
        energy += house.power_kw(weather_at(hours_at(step, minute)));
        house.run_minute(hours_at(step, minute));
      }
      log.on.push_back(minutes_on / double{kStepMinutes});
      log.power_kw.push_back(std::round(100 * energy / kStepMinutes) / 100);
    }
  }
  return logs;
}

struct Score {
  double rms_c = 0;
  double event_rms_c = 0;
  double event_share_used = 0;
  int steps_over = 0;
  int starts = 0;
};

/// `decide` gets the readings and the steps from now on, and sets each house's switch.
template <class Decide>
Score run_live(std::vector<House> houses, std::span<const Step> schedule, const Decide& decide) {
  Dice dice(7);
  Score score;
  const auto samples = static_cast<double>(houses.size() * kLiveSteps * kStepMinutes);
  for (int k = 0; k != kLiveSteps; ++k) {
    Readings readings;
    std::vector<bool> was_on;
    for (const House& house : houses) {
      readings.temp_c.push_back(house.sensor(dice));
      readings.power_kw.push_back(house.power_kw(weather_at(hours_at(kLogSteps + k))));
      was_on.push_back(house.on);
    }
    decide(readings, schedule.subspan(k), houses);
    double power = 0;
    for (size_t i = 0; i != houses.size(); ++i) {
      score.starts += houses[i].on && !was_on[i] ? 1 : 0;
      for (int minute = 0; minute != kStepMinutes; ++minute) {
        power += houses[i].power_kw(weather_at(hours_at(kLogSteps + k, minute))) / kStepMinutes;
        houses[i].run_minute(hours_at(kLogSteps + k, minute));
        const double square = std::pow(houses[i].air - houses[i].setpoint_c, 2) / samples;
        score.rms_c += square;
        score.event_rms_c += in_event(k) ? 8 * square : 0;
      }
    }
    score.steps_over += power > schedule[k].max_kw ? 1 : 0;
    score.event_share_used += in_event(k) ? 8 * power / schedule[k].max_kw / kLiveSteps : 0;
  }
  score.rms_c = std::sqrt(score.rms_c);
  score.event_rms_c = std::sqrt(score.event_rms_c);
  return score;
}

/// Runs the warmest houses while their highest power fits, and favours those that are ON.
Score run_stack(const std::vector<House>& start, std::span<const Step> schedule, double hysteresis_k) {
  std::vector<double> temp_c(start.size(), 24);
  return run_live(start, schedule,
                  [&](const Readings& readings, std::span<const Step> upcoming, std::vector<House>& houses) {
                    std::vector<std::pair<double, size_t>> order;
                    for (size_t i = 0; i != houses.size(); ++i) {
                      if (!std::isnan(readings.temp_c[i])) temp_c[i] = readings.temp_c[i];
                      order.emplace_back(houses[i].setpoint_c - temp_c[i] - (houses[i].on ? 1 : -1) * hysteresis_k, i);
                    }
                    std::ranges::sort(order);
                    double room = upcoming[0].max_kw;
                    for (const auto& [ease, i] : order) {
                      houses[i].on = true;
                      const double power = houses[i].power_kw({*upcoming[0].ambient_c, 0});
                      houses[i].on = ease < 0 && power <= room;
                      room -= houses[i].on ? power : 0;
                    }
                  });
}

Score run_dispatcher(const std::vector<House>& start, std::span<const Step> schedule, const Fleet& fleet) {
  std::vector<size_t> node_of;
  for (size_t node = 0; node != fleet.units.size(); ++node) {
    if (!std::isnan(fleet.units[node].power_kw)) node_of.push_back(node);
  }
  Dispatcher dispatcher(fleet, {.backend = BackendKind::kCpu});
  return run_live(
      start, schedule, [&](const Readings& readings, std::span<const Step> upcoming, std::vector<House>& houses) {
        Readings by_node{std::vector(fleet.units.size(), kNotGiven), std::vector(fleet.units.size(), kNotGiven)};
        for (size_t i = 0; i != houses.size(); ++i) {
          by_node.temp_c[node_of[i]] = readings.temp_c[i];
          by_node.power_kw[node_of[i]] = readings.power_kw[i];
        }
        dispatcher.observe(by_node, upcoming);
        EXPECT_EQ(dispatcher.decide(upcoming).status, Status::kOk);
        for (size_t i = 0; i != houses.size(); ++i) houses[i].on = dispatcher.on()[node_of[i]] != 0;
        dispatcher.advance();
      });
}

TEST(ScenarioSet, BeatsAPriorityStackInTheEventAndKeepsTheCapOnHousesThatAreNotItsModel) {
  Dice dice(1);
  std::vector<House> houses;
  for (int i = 0; i != 24; ++i) houses.emplace_back(dice);
  std::vector<Fit> fits;
  for (const Log& log : log_thermostats(houses, dice)) {
    fits.push_back(fit(log));
    EXPECT_NEAR(fits.back().power_per_k, 0.014, 0.001);
    EXPECT_LT(fits.back().rmse_c, 0.6 * fits.back().persistence_rmse_c);
  }
  const double installed = std::accumulate(houses.begin(), houses.end(), 0.0,
                                           [](double sum, const House& house) { return sum + house.rated_kw; });
  std::vector<Step> schedule;
  for (int k = 0; k != kLiveSteps + 96; ++k) {
    // The forecast is off by a degree, and knows nothing of the clouds.
    const Weather truth = weather_at(hours_at(kLogSteps + k, 2));
    const double clear = 720 * std::max(0.0, std::cos((hours_at(k) - 13) * std::numbers::pi / 12));
    schedule.push_back({.hours = hours_at(1),
                        .max_kw = (in_event(k) ? 0.36 : 0.8) * installed,
                        .ambient_c = truth.ambient_c + std::sin(k / 60.0),
                        .solar_w_per_m2 = clear});
  }

  const Score ours = run_dispatcher(houses, schedule, fitted_fleet(fits));
  EXPECT_EQ(ours.steps_over, 0);
  EXPECT_GT(ours.event_share_used, 0.97);
  // Comfort is bought with starts, so the rival lies between the two stacks whose cycles are nearest to ours in length.
  Score wide, narrow;
  for (int tenths = 15; tenths != 0 && narrow.starts < ours.starts; --tenths)
    wide = std::exchange(narrow, run_stack(houses, schedule, 0.1 * tenths));
  const double share = (1.0 / ours.starts - 1.0 / narrow.starts) / (1.0 / wide.starts - 1.0 / narrow.starts);
  EXPECT_LT(ours.rms_c, 0.95 * std::lerp(narrow.rms_c, wide.rms_c, share));
  EXPECT_LT(ours.event_rms_c, 0.95 * std::lerp(narrow.event_rms_c, wide.event_rms_c, share));
  Fleet free_starts = fitted_fleet(fits);
  for (Unit& unit : free_starts.units) unit.start_cost = kNotGiven;
  const Score eager = run_dispatcher(houses, schedule, free_starts);
  const Score eager_stack = run_stack(houses, schedule, 0.4);
  EXPECT_LT(eager.rms_c, 0.95 * eager_stack.rms_c);
  EXPECT_LT(eager.event_rms_c, 0.85 * eager_stack.event_rms_c);
  const Score thermostats =
      run_live(houses, schedule, [](const Readings&, std::span<const Step>, std::vector<House>& own) {
        std::ranges::for_each(own, &House::follow_thermostat);
      });
  double logged_starts = 0;
  for (const Fit& found : fits) logged_starts += found.starts_per_day * kLiveSteps / 288;
  EXPECT_LT(ours.starts, 1.15 * logged_starts);
  EXPECT_GT(ours.starts, 0.7 * thermostats.starts);
}

}  // namespace
}  // namespace switchfleet
