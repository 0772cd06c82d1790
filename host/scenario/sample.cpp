#include "host/scenario/sample.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/clusters.hpp"
#include "host/support/disjoint_sets.hpp"

namespace switchfleet {
namespace {

/// A cluster whose largest unit has more than this many times the mean power is drawn more often, in proportion.
constexpr double kLargeUnit = 2;

double rated_kw(const Fleet& fleet) {
  double sum = 0;
  for (const Unit& unit : fleet.units) sum += std::fmax(unit.power_kw, 0);
  return sum;
}

struct Draw {
  std::vector<Index> place;   ///< By node: in the sample, or kNoIndex.
  std::vector<double> scale;  ///< By node: the usual chance of being drawn over its own.
};

/// A small rule could not be shared out, so it is taken whole too.
Draw draw_nodes(const Fleet& fleet, double share, double mean_kw, size_t largest_whole_rule) {
  DisjointSets groups(fleet.units.size());
  for (const Link& link : fleet.links) groups.join(link.from, link.to);
  for (const Rule& rule : fleet.rules) {
    for (size_t i = 1; i < rule.terms.size() && rule.terms.size() <= largest_whole_rule; ++i)
      groups.join(rule.terms[0].unit, rule.terms[i].unit);
  }
  std::vector<double> chance(fleet.units.size(), share);
  for (Index node = 0; node != chance.size(); ++node) {
    double& own = chance[groups.find(node)];
    own = std::fmax(own, std::min(share * fleet.units[node].power_kw / (kLargeUnit * mean_kw), 1.0));
  }
  std::vector<Index> place(fleet.units.size(), kNoIndex);
  std::vector<double> scale(fleet.units.size());
  // The golden ratio's multiples are spread evenly, and keep step with no period in the fleet's order.
  constexpr double kGoldenRatio = 0.6180339887498949;
  Index taken = 0;
  for (Index node = 0, group = 0; node != place.size(); ++node) {
    const Index first = groups.find(node);
    if (first == node ? std::fmod(kGoldenRatio * group++, 1) < chance[node] : place[first] != kNoIndex)
      place[node] = taken++;
    scale[node] = share / chance[first];
  }
  return {place, scale};
}

/// Drops the entries whose `member` has no new place, and gives the others theirs.
template <class Entry>
void renumber(std::vector<Entry>& entries, std::uint32_t Entry::*member, std::span<const Index> place) {
  std::erase_if(entries, [&](const Entry& entry) { return place[entry.*member] == kNoIndex; });
  for (Entry& entry : entries) entry.*member = place[entry.*member];
}

double reach_of(const Rule& rule) {
  double sum = 0;
  for (const Term& term : rule.terms) sum += std::abs(term.coefficient);
  return sum;
}

void share_out(CaseView whole, const Draw& draw, FleetSample& sample) {
  const std::span<const Index> place = draw.place;
  Fleet& fleet = sample.input.fleet;
  std::vector<Index> rule_place, profile_place;
  std::vector<double> rule_share;
  for (Rule rule : whole.fleet.rules) {
    const double reach = reach_of(rule);
    for (Term& term : rule.terms) term.coefficient *= draw.scale[term.unit];
    renumber(rule.terms, &Term::unit, place);
    const double share = reach_of(rule) / reach;
    rule_place.push_back(share > 0 ? static_cast<Index>(fleet.rules.size()) : kNoIndex);
    if (!(share > 0)) continue;
    fleet.rules.push_back({rule.name, rule.terms, share * rule.min, share * rule.max});
    rule_share.push_back(share);
  }
  for (Profile profile : whole.fleet.profiles) {
    renumber(profile.followers, &Follower::unit, place);
    profile_place.push_back(profile.followers.empty() ? kNoIndex : static_cast<Index>(fleet.profiles.size()));
    if (!profile.followers.empty()) fleet.profiles.push_back(std::move(profile));
  }
  for (TimedStep step : whole.schedule) {
    step.store_settings();
    renumber(step.limits, &RuleLimit::rule, rule_place);
    renumber(step.settings, &Setting::profile, profile_place);
    for (RuleLimit& limit : step.limits)
      limit = {limit.rule, rule_share[limit.rule] * limit.min, rule_share[limit.rule] * limit.max};
    for (double* kw : {&step.min_kw, &step.max_kw, &step.other_kw}) *kw *= sample.power_share;
    if (step.target_kw) *step.target_kw *= sample.power_share;
    sample.input.schedule.push_back(std::move(step));
  }
}

}  // namespace

FleetSample sample_of(CaseView input, const State& start, size_t most_units) {
  const auto count = [](const Fleet& fleet) {
    return static_cast<double>(std::ranges::count_if(fleet.units, is_switched));
  };
  const double units = count(input.fleet);
  const auto most = static_cast<double>(most_units);
  const Draw draw =
      draw_nodes(input.fleet, units > most ? most / 2 / units : 1, rated_kw(input.fleet) / units, most_units / 8);
  const std::vector<Index>& place = draw.place;
  FleetSample sample;
  for (Index node = 0; node != place.size(); ++node) {
    if (place[node] != kNoIndex) sample.nodes.push_back(node);
  }
  if (sample.nodes.size() == place.size())
    return {{input.fleet, {input.schedule.begin(), input.schedule.end()}}, start, sample.nodes};
  const auto pick = [&]<class T>(const std::vector<T>& all) {
    std::vector<T> some;
    for (size_t i = 0; i != sample.nodes.size() && !all.empty(); ++i) some.push_back(all[sample.nodes[i]]);
    return some;
  };
  Fleet& fleet = sample.input.fleet = {pick(input.fleet.units), input.fleet.links};
  renumber(fleet.links, &Link::from, place);
  renumber(fleet.links, &Link::to, place);
  double scaled_units = 0;
  for (size_t i = 0; i != fleet.units.size(); ++i) {
    Unit& unit = fleet.units[i];
    const double scale = draw.scale[sample.nodes[i]];
    for (double* value : {&unit.power_kw, &unit.weight, &unit.start_cost}) *value *= scale;
    scaled_units += is_switched(unit) ? scale : 0;
  }
  sample.unit_share = (scaled_units > 0 ? scaled_units : 1) / units;
  sample.power_share = rated_kw(fleet) > 0 ? rated_kw(fleet) / rated_kw(input.fleet) : sample.unit_share;
  share_out(input, draw, sample);
  const Estimate& estimate = start.estimate;
  sample.start = {pick(start.temp_c),
                  pick(start.on),
                  pick(start.minutes_in_state),
                  {pick(estimate.nodes), estimate.hours_since_readings, estimate.shared_scatter,
                   sample.power_share * estimate.unplanned_kw, sample.power_share * estimate.other_error_kw},
                  pick(start.last_run_min),
                  pick(start.available),
                  pick(start.forced_min)};
  return sample;
}

}  // namespace switchfleet
