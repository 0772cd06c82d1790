#include "host/offer/forecast.hpp"

#include <algorithm>
#include <cmath>

#include "host/plan/zones.hpp"

namespace switchfleet {
namespace {

NodeEstimate estimate_of(const State& state, Index node) {
  return state.estimate.nodes.empty() || node == kNoIndex ? NodeEstimate{} : state.estimate.nodes[node];
}

std::vector<PathStart> starts_in(const State& state, const PathFleet& fleet) {
  std::vector<PathStart> starts;
  for (const PathUnit& unit : fleet.units) {
    const Index node = unit.zone.slot;
    const int on = state.on[node] == Switch::kUnknown ? kUnknownSwitch : state.on[node] == Switch::kOn ? 1 : 0;
    starts.push_back({ZonesView::of(unit.zone, state.temp_c.data()),
                      {{estimate_of(state, node).bias_c_per_h, estimate_of(state, unit.zone.partner).bias_c_per_h}},
                      estimate_of(state, node).power_scale,
                      timers_of(unit.lockouts, on, std::fmin(state.minutes_in_state[node], kHuge),
                                state.last_run_min.empty() ? 0 : std::fmax(state.last_run_min[node], 0)),
                      state.available.empty() || state.available[node] != 0,
                      state.forced_min.empty() ? 0 : state.forced_min[node]});
  }
  return starts;
}

std::vector<Range> ranges_of(CaseView input) {
  std::vector<Range> ranges;
  for (const Step& step : input.schedule) {
    ranges.push_back({step.min_kw, step.max_kw});
    const size_t first_rule = ranges.size();
    for (const Rule& rule : input.fleet.rules) ranges.push_back({rule.min, rule.max});
    for (const RuleLimit& limit : step.limits) ranges[first_rule + limit.rule] = {limit.min, limit.max};
  }
  return ranges;
}

}  // namespace

Forecast::Forecast(const Model& model, Steps schedule, const State& start, const Options& options)
    : model(model),
      input(model.fleet(), schedule),
      start(start),
      clusters(model.clusters()),
      fleet(model, {}, options, lone_process()),
      is_all_houses(std::ranges::all_of(
          fleet.units,
          [&](const PathUnit& unit) { return unit.shutdown == 0 && is_whole_cluster(unit.zone, clusters); })),
      starts(starts_in(start, fleet)),
      ranges(ranges_of(input)),
      nodes_(node_models(input.fleet)),
      stages_(input.schedule, {}, input.fleet.profiles.size(), 0, 0) {}

void Forecast::set_window(size_t first, size_t end, Direction direction) {
  window_ = {first, end, direction == Direction::kDown ? 1.0 : -1.0};
}

bool Forecast::is_ever_forced(size_t unit) const {
  const Index profile = fleet.units[unit].own.own.profile;
  for (size_t k = 0; profile != kNoIndex && k != steps(); ++k) {
    if (stages_.profile_steps.terms[stages_.profile_steps.places[k * stages_.profiles + profile]].forced_state() !=
        kNotImposed)
      return true;
  }
  return starts[unit].forced_min != 0 || std::ranges::any_of(input.schedule, &Step::outage);
}

StoredPlan Forecast::as_stored(const Plan& plan) const {
  StoredPlan stored{.paths = std::vector<std::uint8_t>(nodes_.size() * steps()),
                    .path_multiplier = std::vector<double>(steps())};
  for (size_t k = 0; k != steps(); ++k) {
    stored.stage_hours.push_back(hours(k));
    for (size_t node = 0; node != nodes_.size(); ++node) stored.paths[node * steps() + k] = plan[k][node];
  }
  return stored;
}

OfferTerms Forecast::terms(Index node, size_t step) const {
  const NodeEstimate estimate = estimate_of(start, node);
  NodeTerms terms =
      nodes_[node].in(stages_.horizon(), static_cast<int>(step), estimate.bias_c_per_h, estimate.power_scale);
  terms.targets.is_available = terms.targets.is_available && (start.available.empty() || start.available[node] != 0);
  if (!start.forced_min.empty())
    terms.targets.forced = forced_state(start.forced_min[node], stages_.stages[step].starts_min, terms.targets.forced);
  if (input.schedule[step].outage) terms.targets.forced = 0;
  // The plan keeps every edge that it can. The ceiling counts only those of a unit with no hard limit at all.
  const Range limits = terms.targets.step_limits;
  const bool has_none = limits.low == -kHuge && limits.high == kHuge;
  const Range edges = band_edges(terms.targets);
  return {terms, edges, has_none && is_switched(input.fleet.units[node]) && is_in_window(step) ? edges : limits};
}

}  // namespace switchfleet
