#include "host/simulate/ledger.hpp"

#include <algorithm>
#include <numeric>

namespace switchfleet {
namespace {

/// A unit's own node takes power / cooling. The rates of a link are in the inverse ratio of its ends' capacitances,
/// which gives those of the passive nodes.
std::vector<float> electric_capacitances(const Model& model) {
  const std::vector<Unit>& units = model.fleet().units;
  std::vector<float> kwh_per_c(units.size());
  std::vector<Index> reached;
  for (Index node = 0; node != units.size(); ++node) {
    if (units[node].cooling_c_per_h == 0) continue;
    kwh_per_c[node] = static_cast<float>(-units[node].power_kw / units[node].cooling_c_per_h);
    reached.push_back(node);
  }
  for (size_t next = 0; next != reached.size(); ++next) {
    const Index node = reached[next];
    for (const Neighbour& other : model.clusters().neighbours(node)) {
      const double back = kwh_per_c[other.node] == 0 ? model.rate(other.node, node) : 0;
      if (back == 0) continue;
      kwh_per_c[other.node] = static_cast<float>(kwh_per_c[node] * other.rate / back);
      if (kwh_per_c[other.node] != 0) reached.push_back(other.node);
    }
  }
  return kwh_per_c;
}

}  // namespace

Ledger::Ledger(const Model& model, Ranks& ranks) : ranks_(ranks), kwh_per_c_(electric_capacitances(model)) {
  if (ranks.count() > 1 || model.fleet().groups.empty()) return;
  for (const Group& group : model.fleet().groups) groups_.push_back({group.name});
  group_of_ = model.groups_by_node();
  rooms_ = model.rooms();
}

double Ledger::stored_kwh(std::span<const double> temp_c) const {
  return ranks_.total(std::inner_product(temp_c.begin(), temp_c.end(), kwh_per_c_.begin(), 0.0));
}

void Ledger::add(std::span<const GroupStep> groups, double hours) {
  for (size_t i = 0; i != groups_.size(); ++i) {
    groups_[i].peak_kw = std::max(groups_[i].peak_kw, groups[i].power_kw);
    groups_[i].energy_kwh += groups[i].power_kw * hours;
  }
}

std::vector<GroupStep> Ledger::sum_held_step(std::span<const double> power_kw, std::span<const std::uint8_t> running,
                                             std::span<const double> start_c, std::span<const double> end_c) {
  std::vector<GroupStep> sums(groups_.size() + 1, {0, 0, 0});
  std::vector<double> rooms(sums.size());
  peak_kw_.resize(group_of_.size());
  for (size_t node = 0; node != group_of_.size(); ++node) {
    GroupStep& sum = sums[group_of_[node]];
    if (running[node] != 0) {
      sum.power_kw += power_kw[node];
      sum.units_on += 1;
      peak_kw_[node] = std::max(peak_kw_[node], power_kw[node]);
    }
    if (!rooms_[node]) continue;
    sum.temp_c += (start_c[node] + end_c[node]) / 2;
    rooms[group_of_[node]] += 1;
  }
  sums.pop_back();
  for (size_t i = 0; i != sums.size(); ++i) sums[i].temp_c = rooms[i] > 0 ? sums[i].temp_c / rooms[i] : kNotGiven;
  return sums;
}

void Ledger::close(std::span<const double> temp_c, std::optional<double> own_peaks_kw, Totals& totals) const {
  totals.groups = groups_;
  totals.stored_kwh = stored_kwh(temp_c) - level_kwh_;
  if (!own_peaks_kw && has_groups()) own_peaks_kw = std::reduce(peak_kw_.begin(), peak_kw_.end());
  if (own_peaks_kw && totals.peak_kw > 0) totals.diversity_factor = ranks_.total(*own_peaks_kw) / totals.peak_kw;
}

}  // namespace switchfleet
