#include "host/offer/forecast.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/bias.hpp"
#include "kernels/common/condition_ops.hpp"
#include "kernels/common/fleet_ops.hpp"

namespace switchfleet {

Forecast::Forecast(const Case& input, const State& start, const Clusters& clusters)
    : input(input), start(start), clusters(clusters), own_(own_terms(input.fleet)), minutes_{0} {
  const size_t profiles = std::max<size_t>(input.fleet.profiles.size(), 1);
  profile_terms_.resize(steps() * profiles);
  for (size_t k = 0; k != steps(); ++k) {
    const Step& step = input.schedule[k];
    blend(step.settings, std::span(profile_terms_).subspan(k * profiles, profiles));
    bias_share_.push_back(mean_bias_left(minutes_.back() / 60, step.hours));
    minutes_.push_back(minutes_.back() + 60 * step.hours);
    ranges_.push_back({step.min_kw, step.max_kw});
    for (const Rule& rule : input.fleet.rules) ranges_.push_back({rule.min, rule.max});
    for (const RuleLimit& limit : step.limits) ranges_[k * rows() + 1 + limit.rule] = {limit.min, limit.max};
  }
  SparseRows rules;
  for (const Rule& rule : input.fleet.rules) {
    for (const Term& term : rule.terms) rules.add(term.unit, term.coefficient);
    rules.end_row();
  }
  columns_ = rules.transposed(input.fleet.units.size());
}

void Forecast::set_window(size_t first, size_t end, Direction direction) {
  first_ = first;
  end_ = end;
  side_ = direction == Direction::kDown ? 1 : -1;
}

NodeTerms Forecast::terms(Index node, size_t step) const {
  const Unit& unit = input.fleet.units[node];
  const Step& now = input.schedule[step];
  const ProfilesView profiles{own_.data() + node,
                              profile_terms_.data() + step * std::max<size_t>(input.fleet.profiles.size(), 1)};
  const NodeEstimate* estimate = start.estimate.nodes.empty() ? nullptr : &start.estimate.nodes[node];
  const WeatherTerms weather = weather_terms(unit);
  const double rated_kw = is_switched(unit) ? unit.power_kw : 0;
  NodeTerms terms{0, 0, 0, profiles.targets(0), {}, {}};
  op::SetConditions{.terms = &weather,
                    .rated_cooling = &unit.cooling_c_per_h,
                    .rated_power = &rated_kw,
                    .power_scale = estimate != nullptr ? &estimate->power_scale : nullptr,
                    .bias = estimate != nullptr ? &estimate->bias_c_per_h : nullptr,
                    .bias_share = bias_share_[step],
                    .common_ambient = now.ambient_c.has_value(),
                    .common_solar = now.solar_w_per_m2.has_value(),
                    .ambient_c = now.ambient_c.value_or(0),
                    .solar = now.solar_w_per_m2.value_or(0),
                    .cooling = &terms.cooling,
                    .power = &terms.power,
                    .gain = &terms.forcing,
                    .profiles = profiles}(0);
  terms.forcing += unit.drift_c_per_h + unit.leak_per_h * now.ambient_c.value_or(own_[node].ambient) +
                   profiles.warming(0, now.ambient_c.has_value(), now.ambient_c.value_or(0));

  ComfortTargets& targets = terms.targets;
  targets.is_available = targets.is_available && (start.available.empty() || start.available[node] != 0);
  const Range band{targets.middle - targets.comfort_half_width, targets.middle + targets.comfort_half_width};
  if (targets.limits.low == -kHuge) terms.edges.low = band.low;
  if (targets.limits.high == kHuge) terms.edges.high = band.high;
  // The plan keeps every edge that it can. The ceiling counts only those of a unit with no hard limit at all.
  const bool has_none = targets.limits.low == -kHuge && targets.limits.high == kHuge;
  terms.sure = has_none && is_switched(unit) && is_in_window(step) ? band : targets.limits;
  return terms;
}

Index Forecast::step_after(size_t step, double minutes) const {
  return static_cast<Index>(std::lower_bound(minutes_.begin() + static_cast<long>(step), minutes_.end(),
                                             minutes_[step] + minutes - kLockoutToleranceMin) -
                            minutes_.begin());
}

Timers Forecast::timers_at_start(Index node) const {
  const Unit& unit = input.fleet.units[node];
  const Switch on = start.on[node];
  const double passed = start.minutes_in_state[node];
  if (on == Switch::kUnknown || std::isnan(passed)) return {on};
  const bool is_on = on == Switch::kOn;
  const double last_run = is_on || start.last_run_min.empty() ? 0 : std::fmax(start.last_run_min[node], 0);
  return {on, step_after(0, (is_on ? unit.min_on_min : unit.min_off_min) - passed),
          step_after(0, unit.min_start_gap_min - last_run - passed)};
}

Timers Forecast::timers_after_change(Index node, size_t step, bool on) const {
  const Unit& unit = input.fleet.units[node];
  return {on ? Switch::kOn : Switch::kOff, step_after(step, on ? unit.min_on_min : unit.min_off_min),
          step_after(step, unit.min_start_gap_min)};
}

}  // namespace switchfleet
