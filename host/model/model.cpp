#include "host/model/model.hpp"

#include <algorithm>

#include "host/model/profiles.hpp"
#include "host/model/step_integrals.hpp"
#include "host/model/validate.hpp"
#include "host/support/parallel.hpp"

namespace switchfleet {

void FleetFacts::add(const FleetFacts& more) {
  using F = FleetFacts;
  SWITCHFLEET_UNROLL
  for (const auto highest : {&F::loss_per_h, &F::rate_per_h, &F::shutdown_per_h, &F::lockout_min,
                             &F::binding_lockout_min, &F::start_gap_min, &F::power_scatter, &F::start_cost})
    this->*highest = std::max(this->*highest, more.*highest);
  least_leak_per_h = std::min(least_leak_per_h, more.least_leak_per_h);
  first_without_ambient = std::min(first_without_ambient, more.first_without_ambient);
  SWITCHFLEET_UNROLL
  for (const auto sum : {&F::switches, &F::power_kw, &F::rooms, &F::weight, &F::crossers, &F::log_crossing_hours})
    this->*sum += more.*sum;
  SWITCHFLEET_UNROLL
  for (const auto any : {&F::heats, &F::cools, &F::has_limits, &F::has_limited_reach, &F::has_dead_bands,
                         &F::power_follows_weather, &F::follows_weather, &F::lacks_comfort_band, &F::lacks_start_cost})
    this->*any |= more.*any;
}

Model::Model(const Fleet& fleet, int threads)
    : fleet_((validate(fleet, threads), fleet)), threads_(threads), clusters_(fleet, threads) {
  if (std::ranges::any_of(fleet.profiles, &Profile::sets_limits))
    with_limit_rows_ = switchfleet::with_limit_rows(fleet);
  constexpr size_t kNodesInAPart = 16384;
  std::vector<FleetFacts> parts(nodes() / kNodesInAPart + 1);
  in_pieces(nodes(), kNodesInAPart, threads, [&](Piece piece) {
    FleetFacts part;
    for (size_t node = piece.first; node != piece.last; ++node) part.add(facts_of(static_cast<Index>(node)));
    parts[piece.first / kNodesInAPart] = part;
  });
  for (const FleetFacts& part : parts) facts_.add(part);
  if (facts_.lacks_comfort_band) find_sensors();
}

double Model::crossing_hours(Index node) const {
  const Unit& unit = fleet_.units[node];
  if (unit.cooling_c_per_h == 0) return 0;
  if (!std::isnan(unit.low_c)) return (unit.high_c - unit.low_c) / std::abs(unit.cooling_c_per_h);
  for (const Neighbour& neighbour : clusters_.neighbours(node)) {
    const Unit& room = fleet_.units[neighbour.node];
    const double back = rate(neighbour.node, node);
    if (std::isnan(room.low_c) || back == 0) continue;
    // The two move together, at a rate that their capacitances share out, once the room has caught up.
    const double both = neighbour.rate + back;
    return (room.high_c - room.low_c) / (std::abs(unit.cooling_c_per_h) * back / both) + 1 / both;
  }
  return 0;
}

FleetFacts Model::facts_of(Index node) const {
  const Unit& unit = with_limit_rows().units[node];
  const bool has_switch = is_switched(unit);
  const bool is_weighted = !std::isnan(unit.low_c) && unit.weight > 0;
  const bool power_follows_weather = unit.power_per_k != 0 || unit.power_per_k2 != 0;
  const double crossing = std::min(crossing_hours(node), 1e6);
  return {.loss_per_h = loss(node),
          .rate_per_h = fastest_rate(node),
          .shutdown_per_h = has_switch ? unit.shutdown_per_h : 0,
          .lockout_min = std::max({unit.min_on_min, unit.min_off_min, unit.min_start_gap_min}),
          .binding_lockout_min = std::max({unit.min_on_min, unit.min_off_min, unit.min_start_gap_min / 2}),
          .start_gap_min = unit.min_start_gap_min,
          .power_scatter = unit.power_scatter,
          .start_cost = has_switch && unit.start_cost > 0 ? unit.start_cost : 0,
          .least_leak_per_h = unit.leak_per_h,
          .first_without_ambient = unit.leak_per_h > 0 && std::isnan(unit.ambient_c) ? node : kNoIndex,
          .switches = has_switch ? 1.0 : 0.0,
          .power_kw = has_switch ? unit.power_kw : 0,
          .rooms = is_weighted ? 1.0 : 0.0,
          .weight = is_weighted ? unit.weight : 0,
          .crossers = crossing > 0 ? 1.0 : 0.0,
          .log_crossing_hours = crossing > 0 ? std::log(static_cast<float>(crossing)) : 0,
          .heats = unit.cooling_c_per_h<0, .cools = unit.cooling_c_per_h> 0,
          .has_limits = unit.limit_low_c != -kInfinity || unit.limit_high_c != kInfinity,
          .has_limited_reach = has_limited_reach(unit),
          .has_dead_bands = !std::isnan(unit.deadband_c),
          .power_follows_weather = power_follows_weather,
          .follows_weather = power_follows_weather || unit.cooling_per_k != 0 || unit.sun_c_per_h != 0,
          .lacks_comfort_band = has_switch && std::isnan(unit.low_c),
          .lacks_start_cost = has_switch && std::isnan(unit.start_cost)};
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
  const Index node = facts_.first_without_ambient;
  return node != kNoIndex ? std::optional(fleet_.units[node].id) : std::nullopt;
}

/// A breadth-first search from all the nodes that have a comfort band.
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
