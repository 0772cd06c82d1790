#include "host/model/model.hpp"

#include <algorithm>

#include "host/model/profiles.hpp"
#include "host/model/step_integrals.hpp"
#include "host/model/validate.hpp"

namespace switchfleet {

Model::Model(const Fleet& fleet) : fleet_((validate(fleet), fleet)), clusters_(fleet) {
  if (std::ranges::any_of(fleet.profiles, &Profile::sets_limits))
    with_limit_rows_ = switchfleet::with_limit_rows(fleet);
  if (std::ranges::any_of(fleet.units, [](const Unit& unit) { return is_switched(unit) && std::isnan(unit.low_c); }))
    find_sensors();
}

double Model::linked(Index node) const {
  double sum = 0;
  for (const Neighbour& neighbour : clusters_.neighbours(node)) sum += neighbour.rate;
  return sum;
}

double Model::rate(Index node, Index other) const {
  if (node == kNoIndex) return 0;
  if (node == other) return -loss(node);
  const std::span<const Neighbour> neighbours = clusters_.neighbours(node);
  const auto found = std::ranges::lower_bound(neighbours, other, {}, &Neighbour::node);
  return found != neighbours.end() && found->node == other ? found->rate : 0;
}

PairMatrix Model::pair_rates(Index node, Index partner) const {
  return {{{{rate(node, node), rate(partner, node)}}, {{rate(node, partner), rate(partner, partner)}}}};
}

Model::ExactStep Model::exact_step(size_t cluster, double hours) const {
  const std::span<const Index> nodes = clusters_.nodes(cluster);
  const Eigen::Index size = std::ssize(nodes);
  const Eigen::MatrixXd a = Eigen::MatrixXd::NullaryExpr(
      size, size, [&](Eigen::Index i, Eigen::Index j) { return rate(nodes[i], nodes[j]); });
  StepIntegrals<Eigen::Dynamic> integrals;
  integrals.compute(a, Eigen::VectorXd::Zero(size), hours);
  const Eigen::MatrixXd& flow = *integrals.matrices()[static_cast<size_t>(StepMatrix::kFlow)];
  return {{a.data(), a.data() + a.size()}, {flow.data(), flow.data() + flow.size()}};
}

/// A breadth-first search from all the nodes that have a comfort band.
std::vector<bool> Model::rooms() const {
  std::vector<bool> rooms;
  for (const Unit& unit : fleet_.units) rooms.push_back(!std::isnan(unit.low_c));
  for (const Profile& profile : fleet_.profiles) {
    for (const Follower& follower : profile.followers) {
      if (profile.sets_weights) rooms[follower.unit] = true;
    }
  }
  return rooms;
}

std::vector<Index> Model::groups_by_node() const {
  const auto none = static_cast<Index>(fleet_.groups.size());
  std::vector<Index> group_of(nodes(), none);
  for (Index group = 0; group != none; ++group) {
    for (const Index node : fleet_.groups[group].units) group_of[node] = group;
  }
  for (Index node = 0; node != nodes(); ++node) {
    const Index sensed = sensor(node);
    if (group_of[sensed] == none && !is_switched(fleet_.units[sensed])) group_of[sensed] = group_of[node];
  }
  return group_of;
}

std::optional<std::string> Model::node_without_ambient() const {
  const auto found = std::ranges::find_if(
      fleet_.units, [](const Unit& unit) { return unit.leak_per_h > 0 && std::isnan(unit.ambient_c); });
  return found != fleet_.units.end() ? std::optional(found->id) : std::nullopt;
}

void Model::find_sensors() {
  sensors_.assign(nodes(), kNoIndex);
  std::vector<Index> reached;
  for (Index node = 0; node != nodes(); ++node) {
    if (!std::isnan(fleet_.units[node].low_c)) reached.push_back(sensors_[node] = node);
  }
  // In a cluster with no comfort band of its own, a profile may give one.
  std::vector<bool> has_band(clusters_.count());
  for (const Index node : reached) has_band[clusters_.cluster_of(node)] = true;
  for (const Profile& profile : fleet_.profiles) {
    for (const Follower& follower : profile.followers) {
      if (!has_band[clusters_.cluster_of(follower.unit)]) reached.push_back(sensors_[follower.unit] = follower.unit);
    }
  }
  for (size_t next = 0; next != reached.size(); ++next) {
    for (const Neighbour& neighbour : clusters_.neighbours(reached[next])) {
      if (sensors_[neighbour.node] != kNoIndex) continue;
      sensors_[neighbour.node] = sensors_[reached[next]];
      reached.push_back(neighbour.node);
    }
  }
  for (Index node = 0; node != nodes(); ++node) {
    const bool has_switch = is_switched(fleet_.units[node]);
    if (has_switch && sensors_[node] == kNoIndex) ++units_without_band_;
    if (!has_switch || sensors_[node] == kNoIndex) sensors_[node] = node;
  }
}

}  // namespace switchfleet
