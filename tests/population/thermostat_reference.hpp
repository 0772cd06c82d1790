// Thermostats by the plainest means: RK4 in double precision, in steps of a fraction of a second, with each thermostat
// read before each. It shares no code with the product.
#pragma once

#include <algorithm>
#include <cmath>

#include "switchfleet/fleet.hpp"

namespace switchfleet {

class ThermostatReference {
 public:
  /// sensor[i] is the node that unit i senses. Empty: each senses itself.
  explicit ThermostatReference(const Fleet& fleet, std::vector<size_t> sensor = {})
      : fleet_(fleet), sensor_(std::move(sensor)) {
    for (const Unit& unit : fleet.units) {
      temp_c.push_back(unit.temp_c);
      switches_.push_back({unit.starts_on == 1});
    }
  }

  void take(const Step& step, double tick_seconds) {
    const auto ticks = static_cast<int>(std::ceil(3600 * step.hours / tick_seconds));
    const double h = step.hours / ticks;
    hold(step);
    for (int tick = 0; tick != ticks; ++tick) {
      for (size_t i = 0; i != temp_c.size(); ++i) read_thermostat(step, i, h);
      std::vector<double>& x = temp_c;
      sum_ = at_ = x;
      for (const auto& [from, to, weight] :
           {std::array{0.0, 0.5, 1.0}, {0.5, 0.5, 2.0}, {0.5, 1.0, 2.0}, {1.0, 0.0, 1.0}}) {
        find_slopes(from * h);
        for (size_t i = 0; i != x.size(); ++i) {
          sum_[i] += h * weight / 6 * slope_[i];
          at_[i] = x[i] + h * to * slope_[i];
        }
      }
      x.swap(sum_);
      for (Switch& own : switches_) own.hours += h;
    }
  }

  std::vector<double> temp_c;
  double energy_kwh = 0, penalty = 0, starts = 0;

 private:
  struct Switch {
    bool is_on;
    double hours = 1e6, last_run = 0;
  };
  struct Held {
    double gain, cooling, power;
  };

  void hold(const Step& step) {
    held_.clear();
    for (const Unit& unit : fleet_.units) {
      const double ambient_c = step.ambient_c.value_or(std::isnan(unit.ambient_c) ? 0 : unit.ambient_c);
      const double warmer = std::isnan(unit.rated_ambient_c) ? 0 : ambient_c - unit.rated_ambient_c;
      held_.push_back(
          {unit.leak_per_h * ambient_c + unit.drift_c_per_h + unit.sun_c_per_h * step.solar_w_per_m2.value_or(0) / 1000,
           unit.cooling_c_per_h * (1 + unit.cooling_per_k * warmer), unit.power_kw * (1 + unit.power_per_k * warmer)});
    }
  }

  void read_thermostat(const Step& step, size_t i, double h) {
    const Unit& unit = fleet_.units[i];
    if (!std::isnan(unit.low_c))
      penalty += h * 2 * unit.weight * std::pow(temp_c[i] - (unit.low_c + unit.high_c) / 2, 2);
    if (std::isnan(unit.power_kw)) return;
    const size_t at = sensor_.empty() ? i : sensor_[i];
    const Unit& room = fleet_.units[at];
    const double half = (std::isnan(unit.deadband_c) ? room.high_c - room.low_c : unit.deadband_c) / 2;
    const double need =
        std::copysign(1.0, unit.cooling_c_per_h) * (temp_c[at] - (room.low_c + room.high_c) / 2 - step.offset_c);
    Switch& own = switches_[i];
    const double least_min =
        own.is_on ? unit.min_on_min : std::max(unit.min_off_min, unit.min_start_gap_min - 60 * own.last_run);
    const bool wants = 60 * own.hours < least_min - 1e-9 ? own.is_on : need > (own.is_on ? -half : half);
    if (const bool is_on = wants && !step.outage; is_on != own.is_on) {
      starts += is_on ? 1 : 0;
      own = {is_on, 0, is_on ? own.last_run : own.hours};
    }
    if (own.is_on) energy_kwh += h * held_[i].power;
  }

  void find_slopes(double after) {
    slope_.resize(at_.size());
    for (size_t i = 0; i != at_.size(); ++i) {
      const double fade = fleet_.units[i].shutdown_per_h;
      const double share = switches_[i].is_on ? 1 : fade > 0 ? std::exp(-fade * (switches_[i].hours + after)) : 0;
      slope_[i] = held_[i].gain - fleet_.units[i].leak_per_h * at_[i] - share * held_[i].cooling;
    }
    for (const Link& link : fleet_.links) {
      slope_[link.from] += link.rate_per_h * (at_[link.to] - at_[link.from]);
      slope_[link.to] += link.rate_back_per_h * (at_[link.from] - at_[link.to]);
    }
  }

  const Fleet& fleet_;
  std::vector<size_t> sensor_;
  std::vector<Switch> switches_;
  std::vector<Held> held_;
  std::vector<double> at_, sum_, slope_;
};

}  // namespace switchfleet
