#include "host/estimate/meters.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/statistics.hpp"
#include "kernels/common/condition_ops.hpp"

namespace switchfleet {
namespace {

/// Below this share of its power, a unit is idling, with a fan at most. Above the other, its meter is at fault.
constexpr double kRunningShare = 0.25;
constexpr double kImpossibleShare = 20;
/// The share of a reading's surprise that the unit's power takes, and that its scatter takes.
constexpr double kPowerGain = 0.5;
constexpr double kScatterGain = 0.05;
/// The scatter assumed of a meter that is new to us.
constexpr double kUsualScatter = 0.005;
/// A surprise counts for at most this many scatters, so that one spike does not widen the margin for hours.
constexpr double kMostScatters = 6;
constexpr double kLeastScatter = 5e-4;

/// A step's ambient is its mean, so the ambient at its start lies on the line back from the next step's.
double ambient_at_start(std::span<const Step> upcoming) {
  constexpr double kMostChangeK = 1;
  const Step& now = upcoming.front();
  if (!now.ambient_c || upcoming.size() == 1 || !upcoming[1].ambient_c) return now.ambient_c.value_or(kNotGiven);
  const double change = (*upcoming[1].ambient_c - *now.ambient_c) * now.hours / (now.hours + upcoming[1].hours);
  return *now.ambient_c - std::clamp(change, -kMostChangeK, kMostChangeK);
}

void track_scatter(double& scatter, double surprise) {
  const double counted = std::min(std::abs(surprise), kMostScatters * std::max(scatter, kLeastScatter));
  scatter = std::sqrt(scatter * scatter + kScatterGain * (counted * counted - scatter * scatter));
}

}  // namespace

Meters::Meters(const Fleet& fleet) {
  nodes_.reserve(fleet.units.size());
  for (const Unit& unit : fleet.units) {
    nodes_.push_back({unit.power_kw, static_cast<float>(unit.ambient_c), static_cast<float>(unit.rated_ambient_c),
                      static_cast<float>(unit.power_per_k), static_cast<float>(unit.power_per_k2),
                      static_cast<float>(unit.power_scatter)});
  }
}

double Meters::ratio(std::uint32_t node, double reading, double ambient_c, const State& state) const {
  const Node& facts = nodes_[node];
  if (state.on[node] == Switch::kOff || !(facts.power_kw > 0)) return kNotGiven;
  const double warmer = (std::isnan(ambient_c) ? facts.ambient_c : ambient_c) - facts.rated_ambient_c;
  const double expected = facts.power_kw * state.estimate.nodes[node].power_scale *
                          (std::isnan(warmer) ? 1 : weather_factor(warmer, facts.power_per_k, facts.power_per_k2));
  return reading >= kRunningShare * expected ? reading / expected : kNotGiven;
}

void Meters::correct(std::span<const double> power_kw, std::span<const Step> upcoming, State& state,
                     std::vector<Doubt>& doubts) const {
  Estimate& estimate = state.estimate;
  const bool is_repeat = estimate.hours_since_readings == 0;
  const double ambient_c = ambient_at_start(upcoming);
  std::vector<double> ratios(power_kw.size());
  std::vector<double> outdoors;
  for (std::uint32_t i = 0; i != ratios.size(); ++i) {
    const bool is_new = std::isnan(estimate.nodes[i].power_scatter);
    ratios[i] = is_repeat && !is_new ? kNotGiven : ratio(i, power_kw[i], ambient_c, state);
    if (ratios[i] > kImpossibleShare) {
      doubts.push_back({i, Doubt::Kind::kImplausible, "power_kw", power_kw[i]});
      ratios[i] = kNotGiven;
    }
    if (!is_new && !std::isnan(ratios[i]) && nodes_[i].follows_weather()) outdoors.push_back(ratios[i]);
  }

  // What the running units share is an error in the weather, which holds for those that are OFF too.
  double shared = 1;
  if (!outdoors.empty()) {
    const auto count = static_cast<double>(outdoors.size());
    shared += std::clamp(median(outdoors) - 1, -0.1, 0.1) * (count - 1) / count;
    if (std::isnan(estimate.shared_scatter)) estimate.shared_scatter = kUsualScatter;
    track_scatter(estimate.shared_scatter, shared - 1);
  }
  for (std::uint32_t i = 0; i != ratios.size(); ++i) {
    NodeEstimate& node = estimate.nodes[i];
    const double common = nodes_[i].follows_weather() ? shared : 1;
    const double surprise = ratios[i] / common - 1;
    node.power_scale *= common;
    if (std::isnan(surprise)) continue;
    if (std::isnan(node.power_scatter)) {
      node.power_scale *= 1 + surprise;
      node.power_scatter = std::max<double>(nodes_[i].power_scatter, kUsualScatter);
      continue;
    }
    // A rise beyond the scatter is believed at once, as the cap is what matters.
    const bool has_risen = surprise > kMostScatters * node.power_scatter && surprise < 1;
    node.power_scale *= 1 + (has_risen ? 1 : kPowerGain) * std::min(surprise, 1.0);
    track_scatter(node.power_scatter, surprise);
  }
}

}  // namespace switchfleet
