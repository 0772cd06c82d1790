#include "host/estimate/meters.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/support/statistics.hpp"
#include "kernels/common/condition_ops.hpp"

namespace switchfleet {
namespace {

/// Above this share of its power, a unit's meter is at fault.
constexpr double kImpossibleShare = 20;
/// The share of a reading's surprise that the unit's power takes, and that its scatter takes.
constexpr double kPowerGain = 0.5;
constexpr double kScatterGain = 0.05;
constexpr double kSpikyScatter = 0.1;  ///< Of a unit whose reading and rating count alike.
/// The scatter assumed of a meter that is new to us.
constexpr double kUsualScatter = 0.005;
/// A surprise counts for at most this many scatters, so that one spike does not widen the margin for hours.
constexpr double kMostScatters = 6;
constexpr double kLeastScatter = 5e-4;
/// A reading is odd if it is so far below the unit's power, or above it, as a share; and beyond so many scatters.
constexpr double kOddlyLow = 0.2;
constexpr double kOddlyHigh = 0.5;
constexpr double kOddScatters = 3;
/// A compressor, and a meter's mean, take this long to come up.
constexpr double kStartingMinutes = 2;
/// A surge may come back when the unit next starts, so it is counted for this long after it was last seen.
constexpr double kSurgeHours = 1;

/// A step's ambient is its mean, so the ambient at its start lies on the line back from the next step's.
double ambient_at_start(Steps upcoming) {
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

/// A surge, such as auxiliary heat, counts in full at once, and leaves nothing behind. Returns whether there is one.
bool follow_surge(NodeEstimate& node, double over_usual, double hours) {
  const double usual = std::isnan(node.usual_scale) ? node.power_scale : node.usual_scale;
  const bool surges =
      over_usual > 1 + (std::isnan(node.power_scatter) ? 1 : std::max(kOddlyHigh, kOddScatters * node.power_scatter));
  if (surges) {
    node.power_scale = usual * over_usual;
    node.usual_scale = usual;
    node.surge_h = 0;
  } else if (!std::isnan(node.usual_scale) && (!std::isnan(over_usual) || (node.surge_h += hours) > kSurgeHours)) {
    node.power_scale = usual;
    node.usual_scale = kNotGiven;
    node.surge_h = 0;
  }
  return surges;
}

/// A low reading would let too many units run, so it counts only once the next confirms it.
bool is_unconfirmed(NodeEstimate& node, double ratio, double minutes_running) {
  const bool is_low = ratio < 1 - std::fmax(kOddlyLow, kOddScatters * node.power_scatter);
  if (is_low && minutes_running < kStartingMinutes) return true;
  const double last = std::exchange(node.odd_scale, is_low ? ratio * node.power_scale : kNotGiven);
  return is_low && !(std::abs(node.odd_scale / last - 1) < kOddlyLow);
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

std::vector<Meters::Draw> Meters::read(std::span<const double> power_kw, Steps upcoming, const State& state,
                                       std::vector<Doubt>& doubts) const {
  const double ambient_c = ambient_at_start(upcoming);
  std::vector<Draw> draws;
  draws.reserve(nodes_.size());
  for (std::uint32_t i = 0; i != nodes_.size(); ++i) {
    const Node& facts = nodes_[i];
    const NodeEstimate& node = state.estimate.nodes[i];
    const double warmer = (std::isnan(ambient_c) ? facts.ambient_c : ambient_c) - facts.rated_ambient_c;
    const double rated =
        facts.power_kw *
        (std::isnan(warmer) ? 1 : weather_factor<double>(warmer, facts.power_per_k, facts.power_per_k2));
    Draw draw{rated * node.power_scale, rated * (std::isnan(node.usual_scale) ? node.power_scale : node.usual_scale),
              rated > 0 ? power_kw[i] : kNotGiven};
    if (draw.metered_kw > kImpossibleShare * draw.usual_kw) {
      doubts.push_back({i, Doubt::Kind::kImplausible, "power_kw", std::exchange(draw.metered_kw, kNotGiven)});
    }
    const double trust = 1 / (1 + std::pow(facts.power_scatter / kSpikyScatter, 2));
    draw.mean_kw = std::lerp(rated, draw.metered_kw, draw.metered_kw > 2 * rated ? 1 : trust);
    draws.push_back(draw);
  }
  return draws;
}

void Meters::correct(std::span<const Draw> draws, State& state, std::vector<Doubt>& doubts) const {
  Estimate& estimate = state.estimate;
  const bool is_repeat = estimate.hours_since_readings == 0;
  std::vector<double> ratios(draws.size(), kNotGiven);
  std::vector<double> outdoors;
  for (std::uint32_t i = 0; i != ratios.size(); ++i) {
    NodeEstimate& node = estimate.nodes[i];
    const bool is_new = std::isnan(node.power_scatter);
    const double ratio =
        state.on[i] == Switch::kOff || draws[i].is_idle() ? kNotGiven : draws[i].metered_kw / draws[i].usual_kw;
    if (follow_surge(node, ratio, estimate.hours_since_readings)) {
      doubts.push_back({i, Doubt::Kind::kSurprising, "power_kw", draws[i].metered_kw, true});
    } else if (std::isnan(ratio) || (is_repeat && !(is_new && std::isnan(node.odd_scale)))) {
      continue;
    } else if (is_unconfirmed(node, draws[i].mean_kw / draws[i].usual_kw, state.minutes_in_state[i])) {
      doubts.push_back({i, Doubt::Kind::kSurprising, "power_kw", draws[i].metered_kw, false});
    } else {
      ratios[i] = draws[i].mean_kw / draws[i].usual_kw;
      if (!is_new && nodes_[i].follows_weather()) outdoors.push_back(ratios[i]);
    }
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
    node.usual_scale *= common;
    if (std::isnan(surprise)) continue;
    if (std::isnan(node.power_scatter)) {
      node.power_scale *= 1 + surprise;
      // A device that reports just its rating has no meter, and so shows no more scatter than one that reports nothing.
      node.power_scatter = std::max<double>(nodes_[i].power_scatter, std::abs(surprise) < 1e-9 ? 0 : kUsualScatter);
      continue;
    }
    // A rise beyond the scatter is believed at once, as the cap is what matters.
    const bool has_risen = surprise > kMostScatters * node.power_scatter && surprise < 1;
    node.power_scale *= 1 + (has_risen ? 1 : kPowerGain) * std::min(surprise, 1.0);
    track_scatter(node.power_scatter, draws[i].metered_kw / draws[i].usual_kw / common - 1);
  }
}

}  // namespace switchfleet
