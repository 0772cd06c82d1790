#include "host/estimate/switches.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/model/profiles.hpp"

namespace switchfleet {
namespace {

/// A reading counts for one strike if it covers this long. A device's own lockout may delay it that much.
constexpr double kStrikeMinutes = 5;
constexpr double kRetryMinutes = 40;
/// Between tries, the plan must not expect a dead unit back, or the others would store heat to make way for it.
constexpr double kWrittenOffMinutes = 1440;
/// A unit that has been silent for so long has not heard our commands either, so it has disobeyed none.
constexpr double kOutOfTouchHours = 0.3;
/// How far the thermostat's own sensor may be from ours.
constexpr double kThermostatToleranceK = 0.5;

void force(Index node, double minutes, State& state) {
  state.forced_min.resize(state.on.size());
  state.forced_min[node] = minutes;
}

/// A change that has no timer may have come just now, so its lockout starts now.
void take_switch(Index node, Switch shown, double minutes, State& state) {
  const Switch known = std::exchange(state.on[node], shown);
  const bool has_changed = known != shown && known != Switch::kUnknown;
  if (has_changed && !state.last_run_min.empty()) state.last_run_min[node] = 0;
  if (has_changed || !std::isnan(minutes)) state.minutes_in_state[node] = std::fmax(minutes, 0);
}

/// A timer may fall once for a late command, and once for a cut in the power. One that keeps falling while the switch
/// stands is the hub's own, and would hold the lockout for ever.
bool keeps_restarting(Index node, Switch shown, double minutes, State& state) {
  constexpr double kMostFalls = 2, kLeastFallMinutes = 2;
  double& falls = state.estimate.nodes[node].timer_falls;
  const double sign = shown == Switch::kOn ? 1 : -1;
  if (state.on[node] != shown || sign * falls < 0) falls = 0;
  if (state.on[node] != shown || !(minutes < state.minutes_in_state[node] - kLeastFallMinutes)) return false;
  falls = sign * std::min(sign * falls + 1, kMostFalls + 1);
  return sign * falls > kMostFalls;
}

}  // namespace

Switches::Switches(const Model& model) : profiles_(model.fleet().profiles.size()) {
  const Fleet& fleet = model.fleet();
  nodes_.reserve(model.nodes());
  for (Index node = 0; node != model.nodes(); ++node) {
    const Unit& unit = fleet.units[node];
    nodes_.push_back({own_thermostat(unit), model.sensor(node), kNoIndex, static_cast<float>(unit.low_c),
                      static_cast<float>(unit.high_c), static_cast<float>(unit.cooling_c_per_h),
                      static_cast<float>(model.loss(node)), static_cast<float>(unit.min_on_min),
                      has_lockout(unit, true) || has_lockout(unit, false)});
  }
  for (Index profile = 0; profile != profiles_; ++profile) {
    for (const Follower& follower : fleet.profiles[profile].followers) nodes_[follower.unit].profile = profile;
  }
}

bool Switches::thermostat_may_choose(Index node, bool on, double sensed_c, const ProfileTerms& sensors_profile) const {
  const Node& facts = nodes_[node];
  const double low = sensors_profile.low.over(nodes_[facts.sensor].low_c);
  const double high = sensors_profile.high.over(nodes_[facts.sensor].high_c);
  const double need = std::copysign(1.0F, facts.cooling) * (sensed_c - (low + high) / 2);
  const double slack = facts.thermostat.half_width((high - low) / 2) + kThermostatToleranceK;
  return on ? need - facts.thermostat.reach_c.shed > -slack : need + facts.thermostat.reach_c.boost < slack;
}

double Switches::extra_duty(Index node, double temp_c, const State& state) const {
  const Node& facts = nodes_[node];
  const double hours = state.estimate.hours_since_readings;
  const double effect = -facts.cooling * (facts.loss > 0 ? -std::expm1(-facts.loss * hours) / facts.loss : hours);
  return (temp_c - state.temp_c[node]) / effect;
}

/// If the temperature shows that the last change never took place, the command is late or lost, and must be repeated.
/// Holding the unit as it is would leave a device that is one step behind in opposite phase for good.
bool Switches::is_pending(Index node, Conduct conduct, const Readings& readings, const State& state) const {
  const double side = conduct == Conduct::kRunsUnbidden ? 1 : conduct == Conduct::kRestsUnbidden ? -1 : 0;
  return side * extra_duty(node, readings.temp_c[node], state) > 0.5 && std::isnan(readings.minutes_in_state[node]) &&
         state.minutes_in_state[node] <= 60 * state.estimate.hours_since_readings + kLockoutToleranceMin &&
         std::abs(state.estimate.nodes[node].strikes) < kMostStrikes - 1 - 1e-3 && (side < 0 || readings.on[node] != 0);
}

Switches::Conduct Switches::conduct(Index node, const Readings& readings, const Meters::Draw& draw,
                                    std::span<const ProfileTerms> profiles, const State& state) const {
  const double on = readings.on[node];
  if (state.on[node] == Switch::kUnknown || (std::isnan(on) && std::isnan(draw.metered_kw))) return Conduct::kUnknown;
  const bool was_on = state.on[node] == Switch::kOn;
  const bool runs =
      draw.is_clearly_running() || (std::isnan(draw.metered_kw) ? on != 0 : on != 0 && was_on && !draw.is_idle());
  if (runs == was_on && !(on == 1 && !was_on)) return Conduct::kObeys;
  const Index sensor = nodes_[node].sensor;
  const double sensed_c = std::isnan(readings.temp_c[sensor]) ? state.temp_c[sensor] : readings.temp_c[sensor];
  const ProfileTerms& profile = profile_of(node, profiles);
  const bool is_ours = profile.is_available && (state.available.empty() || state.available[node] != 0) &&
                       std::isnan(readings.forced[node]) && profile.forced_state() == kNotImposed;
  const bool has_been_out = state.estimate.nodes[sensor].unread_h >= kOutOfTouchHours;
  if (!is_ours || has_been_out || thermostat_may_choose(node, !was_on, sensed_c, profile_of(sensor, profiles)))
    return Conduct::kFollowsThermostat;
  if (!was_on) return Conduct::kRunsUnbidden;
  if (on == 0) return Conduct::kRestsUnbidden;
  return extra_duty(node, readings.temp_c[node], state) > -0.5 ? Conduct::kMeterIsDead : Conduct::kDead;
}

/// A unit that will not run is held OFF once its lockout allows, and tried again later. One that will not stop counts
/// as ON until it does.
void Switches::keep_score(Index node, Conduct conduct, const Step& now, State& state,
                          std::vector<Doubt>& doubts) const {
  double& strikes = state.estimate.nodes[node].strikes;
  constexpr double kOut = kMostStrikes - 1e-3;
  if (strikes <= -kOut) force(node, 0, state);
  const double strike = std::min(60 * state.estimate.hours_since_readings / kStrikeMinutes, 1.0);
  const bool is_on = state.on[node] == Switch::kOn;
  if (conduct == Conduct::kRunsUnbidden) {
    strikes = std::min(std::max(strikes, 0.0) + strike, kMostStrikes);
  } else if (conduct == Conduct::kRestsUnbidden || conduct == Conduct::kDead) {
    strikes = std::max(std::min(strikes, 0.0) - strike, -kMostStrikes);
  } else if (conduct == Conduct::kMeterIsDead) {
    strikes = std::min(strikes + strike, 0.0);
  } else if (conduct != Conduct::kUnknown && is_on == (strikes < 0)) {
    strikes = 0;
  }
  if (std::abs(strikes) < kOut) return;
  strikes = std::copysign(kMostStrikes, strikes);
  if (strikes > 0 && is_on) force(node, 60 * now.hours, state);
  const double minutes = state.minutes_in_state[node] + kLockoutToleranceMin;
  const bool has_failed = conduct == Conduct::kRestsUnbidden || conduct == Conduct::kDead;
  if (strikes < 0 && (is_on ? has_failed && minutes >= nodes_[node].min_on_min : minutes < kRetryMinutes))
    force(node, -kWrittenOffMinutes, state);
  doubts.push_back(
      {node, strikes < 0 ? Doubt::Kind::kDead : Doubt::Kind::kDisobedient, "on", strikes < 0 ? 0.0 : 1.0, true});
}

/// A unit that has started or stopped by itself may have run for all the time since the last reading. It is counted so,
/// as a metering period would otherwise spend what was never spared.
void Switches::add_power(const Meters::Draw& draw, Switch told, Conduct seen, bool runs, double late_share,
                         Deviation& deviation) {
  const double running_kw = !runs ? 0 : draw.is_idle() || std::isnan(draw.metered_kw) ? draw.expected_kw : draw.mean_kw;
  deviation.now_kw += std::isnan(draw.metered_kw) || seen == Conduct::kMeterIsDead ? running_kw : draw.metered_kw;
  if (told == Switch::kUnknown) return;
  const double share_before_stop = seen == Conduct::kFollowsThermostat ? 1 : seen == Conduct::kObeys ? late_share : 0;
  const double drawn_kw = runs ? running_kw : share_before_stop * draw.expected_kw;
  // A unit at rest may draw too: on standby, or for the refrigerant that is still boiling off.
  deviation.drawn_kw +=
      (runs ? drawn_kw : std::fmax(drawn_kw, draw.metered_kw)) - (told == Switch::kOn ? draw.expected_kw : 0);
  if (told == Switch::kOff && seen != Conduct::kFollowsThermostat) deviation.unplanned_kw += drawn_kw;
}

Switches::Deviation Switches::correct(const Readings& readings, std::span<const Meters::Draw> draws,
                                      const TimedStep& now, State& state, std::vector<Doubt>& doubts) const {
  std::vector<ProfileTerms> profiles(profiles_ + 1);
  blend(now.all_settings(), profiles);
  const double minutes = 60 * state.estimate.hours_since_readings;
  Deviation deviation;
  for (Index i = 0; i != nodes_.size(); ++i) {
    const Meters::Draw& draw = draws[i];
    if (std::isnan(draw.expected_kw)) continue;
    const ProfileTerms& profile = profile_of(i, profiles);
    const Conduct seen = conduct(i, readings, draw, profiles, state);
    const Switch told = state.on[i];
    const bool has_changed = seen == Conduct::kFollowsThermostat || seen == Conduct::kRunsUnbidden;
    // A meter stands in for the switch, but not in a first call, when no lockout can be timed from it.
    const bool is_lost =
        told == Switch::kUnknown && std::isfinite(state.minutes_in_state[i]) && !std::isnan(draw.metered_kw);
    const bool shows_on = draw.is_clearly_running() || readings.on[i] == 1;
    const double told_minutes = state.minutes_in_state[i];
    const bool pends = is_pending(i, seen, readings, state);
    if (pends) {
      state.minutes_in_state[i] = 0;
    } else if (!std::isnan(readings.on[i]) || has_changed || is_lost) {
      const Switch shown = shows_on ? Switch::kOn : Switch::kOff;
      const bool is_false = nodes_[i].has_lockout && seen == Conduct::kObeys &&
                            keeps_restarting(i, shown, readings.minutes_in_state[i], state);
      if (is_false) doubts.push_back({i, Doubt::Kind::kImplausible, "minutes_in_state", readings.minutes_in_state[i]});
      take_switch(i, shown, is_false ? kNotGiven : readings.minutes_in_state[i], state);
    }
    // Power with the switch OFF is a heater that has come on by itself. No command of ours will end it.
    if (readings.on[i] == 0 && shows_on) state.estimate.nodes[i].strikes = kMostStrikes;
    keep_score(i, seen, now, state, doubts);

    if (!std::isnan(readings.forced[i])) force(i, (readings.forced[i] != 0 ? 60 : -60) * now.hours, state);
    const bool is_forced = !std::isnan(readings.forced[i]) || profile.forced_state() != kNotImposed;
    if (is_forced || (seen != Conduct::kObeys && seen != Conduct::kUnknown))
      state.estimate.nodes[i].unmodelled_h = state.estimate.hours_since_readings + (is_forced ? now.hours : 0);

    const bool runs = (state.on[i] == Switch::kOn) != pends && seen != Conduct::kDead;
    const double late_min =
        told_minutes <= minutes + kLockoutToleranceMin ? std::fmax(told_minutes - readings.minutes_in_state[i], 0) : 0;
    add_power(draw, minutes != 0 ? told : Switch::kUnknown, seen, runs, late_min / minutes, deviation);
  }
  return deviation;
}

}  // namespace switchfleet
