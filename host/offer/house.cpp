#include "host/offer/house.hpp"

#include <algorithm>

#include "kernels/common/fleet_ops.hpp"

namespace switchfleet {

std::optional<std::vector<Index>> House::units_of(const Forecast& forecast) {
  const std::vector<Unit>& units = forecast.input.fleet.units;
  std::vector<Index> found;
  for (Index node = 0; node != units.size(); ++node) {
    if (!is_switched(units[node])) continue;
    const auto nodes = forecast.clusters.nodes(forecast.clusters.cluster_of(node));
    const auto switches = std::ranges::count_if(nodes, [&](Index other) { return is_switched(units[other]); });
    if (nodes.size() > 2 || switches > 1 || units[node].shutdown_per_h > 0) return {};
    found.push_back(node);
  }
  return found;
}

void House::load(const Forecast& forecast, Index node) {
  const std::vector<Unit>& units = forecast.input.fleet.units;
  const auto neighbours = forecast.clusters.neighbours(unit = node);
  const Index partner = neighbours.empty() ? kNoIndex : neighbours[0].node;
  const double rate = partner != kNoIndex ? neighbours[0].rate : 0;
  const double back = partner != kNoIndex ? forecast.clusters.neighbours(partner)[0].rate : 0;
  const PairMatrix a{{{{-units[unit].leak_per_h - rate, back}},
                      {{rate, partner != kNoIndex ? -units[partner].leak_per_h - back : 0}}}};
  start = {{forecast.start.temp_c[unit], partner != kNoIndex ? forecast.start.temp_c[partner] : 0}};
  heat = {{1, back > 0 ? std::min(rate / back, 100.0) : 0}};
  timers = forecast.timers_at_start(unit);
  moves.resize(forecast.steps());
  PairMatrix flow{};
  for (size_t k = 0; k != moves.size(); ++k) {
    if (k == 0 || forecast.hours(k) != forecast.hours(k - 1)) flow = ZonesView::flows(a, forecast.hours(k)).end;
    Move& own = moves[k];
    own.nodes = {forecast.terms(unit, k),
                 partner != kNoIndex ? forecast.terms(partner, k) : NodeTerms{.targets = {0, kHuge, 0, {}, true}}};
    for (NodeTerms& terms : own.nodes) {
      if (!forecast.is_in_window(k)) terms.edges = {};
      if (!own.nodes[0].targets.is_available || !terms.targets.is_available)
        terms.targets.limits = terms.edges = terms.sure = {};
    }
    own.decay = PairMatrix::identity() + flow * a;
    own.drift = flow * Pair{{own.nodes[0].forcing, own.nodes[1].forcing}};
    own.push = flow.column[0] * -own.nodes[0].cooling;
    own.hours = forecast.hours(k);
    own.power = own.nodes[0].power;
    own.after_change = {forecast.timers_after_change(unit, k, false), forecast.timers_after_change(unit, k, true)};
  }
}

bool House::thermostat_runs(const Pair& x, const Timers& now, size_t step) const {
  const std::array<NodeTerms, 2>& nodes = moves[step].nodes;
  const size_t sensor = nodes[0].targets.comfort_half_width != kHuge ? 0 : 1;
  const double urgency = (nodes[0].cooling < 0 ? -1 : 1) * (x.at[sensor] - nodes[sensor].targets.middle) /
                         std::max(nodes[sensor].targets.comfort_half_width, 1e-9);
  const bool wanted = switchfleet::thermostat_runs(urgency, now.on == Switch::kUnknown ? kUnknownSwitch
                                                            : now.on == Switch::kOn    ? 1
                                                                                       : 0);
  return now.allow(wanted, static_cast<Index>(step)) ? wanted : !wanted;
}

}  // namespace switchfleet
