#include "host/estimate/screening.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/model/sensors.hpp"
#include "host/model/validate.hpp"

namespace switchfleet {
namespace {

/// A reading this far from the prediction is named. One further still is a fault of the sensor.
constexpr double kSurprisingK = 20;
constexpr double kImpossibleK = 80;
/// What the model may have left out of a node's hottest state, such as a defrost heater.
constexpr double kUnmodelledK = 10;
constexpr double kRepeatedK = 5;
/// No room, cold store or tank lies outside these.
constexpr double kColdestC = -90;
constexpr double kHottestC = 120;
/// A prediction that has run for this long without a reading can refute none.
constexpr double kOldPredictionHours = 1;
/// A sensor is frozen once it has stood still for so long, and the model has moved by so much more than its noise.
constexpr double kFrozenHours = 0.5;
constexpr double kFrozenK = 2;
constexpr double kFrozenDeviations = 3;
/// So many readings that all look like Fahrenheit are no coincidence.
constexpr size_t kTellingCount = 3;

}  // namespace

Screening::Screening(const Fleet& fleet) {
  nodes_.reserve(fleet.units.size());
  for (const Unit& unit : fleet.units) {
    const double gain = std::max(unit.drift_c_per_h, 0.0) + std::max(-unit.cooling_c_per_h, 0.0);
    const double loss = std::max(-unit.drift_c_per_h, 0.0) + std::max(unit.cooling_c_per_h, 0.0);
    nodes_.push_back({unit.limit_low_c, unit.limit_high_c, static_cast<float>(unit.ambient_c),
                      static_cast<float>(gain > 0 ? gain / unit.leak_per_h : 0),
                      static_cast<float>(loss > 0 ? loss / unit.leak_per_h : 0),
                      static_cast<float>(std::isnan(unit.wander_sd_k) ? kUsualWanderK : unit.wander_sd_k)});
  }
}

double Screening::ambient_of(std::uint32_t node, const Step& now) const {
  constexpr double kIndoorsC = 20;
  const double ambient = now.ambient_c.value_or(nodes_[node].ambient_c);
  return std::isnan(ambient) ? kIndoorsC : ambient;
}

bool Screening::is_frozen(std::uint32_t node, double reading, State& state) const {
  NodeEstimate& own = state.estimate.nodes[node];
  const bool has_moved = std::exchange(own.repeated_c, reading) != reading;
  const auto is_beyond_noise = [&] {
    const double noise =
        2 * std::fmax(own.resolution_k, 0) + kFrozenDeviations * nodes_[node].wander_sd_k * std::sqrt(own.repeated_h);
    // Less evidence will do where a hard limit is at stake. The bias has by then explained some of the move away.
    const bool nears_limit = std::abs(own.unseen_k) > noise && passes_limit(node, reading + 2 * own.unseen_k);
    return own.repeated_h >= kFrozenHours && (nears_limit || std::abs(own.unseen_k) > kFrozenK + noise);
  };
  if (has_moved) own.repeated_h = own.unseen_k = 0;
  if (has_moved || std::isnan(own.last_c)) return false;
  // From then on the count stands, and the model runs by itself.
  if (is_beyond_noise()) return true;
  if (own.unmodelled_h > 0) return false;
  const double moved = state.temp_c[node] - own.last_c;
  own.repeated_h += state.estimate.hours_since_readings;
  own.unseen_k += moved;
  if (!is_beyond_noise()) return false;
  state.temp_c[node] += own.unseen_k - moved;
  return true;
}

void Screening::screen(const Step& now, std::span<double> temp_c, State& state, std::vector<Doubt>& doubts) const {
  size_t given = 0;
  size_t fahrenheit = 0;
  for (size_t i = 0; i != temp_c.size(); ++i) {
    given += std::isnan(temp_c[i]) ? 0 : 1;
    fahrenheit += looks_like_fahrenheit(temp_c[i], state.temp_c[i]) ? 1 : 0;
  }
  const bool all_fahrenheit = 10 * fahrenheit >= 9 * given;

  for (std::uint32_t i = 0; i != temp_c.size(); ++i) {
    const double reading = temp_c[i];
    if (std::isnan(reading)) continue;
    const double distance = std::abs(reading - state.temp_c[i]);
    double& doubted = state.estimate.nodes[i].doubted_c;
    Doubt doubt{i, Doubt::Kind::kSurprising, "temp_c", reading, true};
    const bool is_old = state.estimate.nodes[i].unread_h + state.estimate.hours_since_readings > kOldPredictionHours;
    const bool outranks =
        reading > kColdestC && reading < kHottestC && (is_old || std::abs(reading - doubted) <= kRepeatedK);
    // Hubs send 0 for a sensor that is offline. A rise to 0 may be a thaw, so only a fall counts.
    const double ambient = ambient_of(i, now), fall = state.temp_c[i] - reading;
    const bool is_dropout = reading == 0 && fall > kUnmodelledK;
    const bool is_too_cold = fall > kSurprisingK && state.estimate.nodes[i].has_sensor() &&
                             reading < ambient - nodes_[i].most_fall_k - kSurprisingK;
    if (is_dropout || ((distance > kImpossibleK || is_too_cold) && !outranks) || temperature_fault("", reading) ||
        (distance > kSurprisingK && is_sensor_code(reading))) {
      doubt.kind = Doubt::Kind::kImplausible;
      doubt.used = false;
    } else if (is_frozen(i, reading, state)) {
      doubt.kind = Doubt::Kind::kFrozen;
      doubt.used = false;
    } else if (looks_like_fahrenheit(reading, state.temp_c[i])) {
      // A freezer that has thawed looks just the same, so only the impossible and the whole file count against it.
      const bool alarms = passes_limit(i, reading);
      const bool possible = reading <= ambient + nodes_[i].most_rise_k + kUnmodelledK &&
                            (alarms || !all_fahrenheit || given < kTellingCount);
      const bool repeated = std::abs(reading - doubted) <= kRepeatedK && (alarms || !all_fahrenheit);
      doubt.kind = Doubt::Kind::kFahrenheit;
      doubt.used = possible || repeated;
    }
    if (doubt.kind != Doubt::Kind::kSurprising || distance > kSurprisingK) doubts.push_back(doubt);
    doubted = doubt.used || !std::isfinite(reading) ? kNotGiven : reading;
    if (!doubt.used) temp_c[i] = kNotGiven;
  }
}

}  // namespace switchfleet
