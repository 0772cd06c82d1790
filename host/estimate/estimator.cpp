#include "host/estimate/estimator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "host/estimate/predictor.hpp"
#include "host/model/disjoint_sets.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// For a case written by hand: an exact sensor, and errors of gain in proportion to what the unit can do.
constexpr double kUsualWanderK = 0.3;
constexpr double kUsualBiasShare = 0.1;
constexpr double kLeastUsualBias = 0.1;
/// A reading more standard deviations than this from its prediction is an event in the air, such as an open door.
constexpr double kEventDeviations = 4;
/// The covariance is moved on in pieces no longer than this. After the longest wait, the air is taken as unknown.
constexpr double kPieceHours = 0.5;
constexpr double kLongestWaitHours = 6;

/// The steps in which thermostats report, coarsest first: whole and half degrees of either scale, then finer ones.
struct Grid {
  double step_k;
  double origin_c;
};
constexpr std::array<Grid, 7> kGrids{
    {{1, 0}, {1 / 1.8, -32 / 1.8}, {0.5, 0}, {0.5 / 1.8, -32 / 1.8}, {0.25, 0}, {0.2, 0}, {0.1, 0}}};

/// The coarsest step, up to `most_k`, of which the reading is a multiple. Zero if there is none.
double resolution_of(double reading, double most_k) {
  for (const Grid& grid : kGrids) {
    if (!(grid.step_k > most_k + 1e-3) && std::abs(std::remainder(reading - grid.origin_c, grid.step_k)) < 0.006)
      return grid.step_k;
  }
  return 0;
}

Eigen::Matrix3d unpack(const std::array<double, 6>& c) {
  return Eigen::Matrix3d{{c[0], c[1], c[2]}, {c[1], c[3], c[4]}, {c[2], c[4], c[5]}};
}

std::array<double, 6> pack(const Eigen::Matrix3d& c) {
  return {std::max(c(0, 0), 0.0), c(0, 1), c(0, 2), std::max(c(1, 1), 0.0), c(1, 2), std::max(c(2, 2), 0.0)};
}

void wait(const RoomRates& room, const RoomNoise& noise, double hours, Eigen::Matrix3d& covariance) {
  if (hours > kLongestWaitHours) covariance = unread_covariance(noise);
  if (hours > kLongestWaitHours || hours <= 0) return;
  const int pieces = static_cast<int>(std::ceil(hours / kPieceHours));
  const RoomMove move = room_move(room, noise, hours / pieces);
  for (int piece = 0; piece != pieces; ++piece) predict(move, covariance);
}

/// Calls visit(node, neighbour, rate, rate back) for both directions of every link.
template <class Visit>
void each_way(std::span<const Link> links, const Visit& visit) {
  for (const Link& link : links) {
    visit(link.from, link.to, link.rate_per_h, link.rate_back_per_h);
    visit(link.to, link.from, link.rate_back_per_h, link.rate_per_h);
  }
}

}  // namespace

Estimator::Estimator(const Fleet& fleet)
    : nodes_(fleet.units.size()), links_(fleet.links), screening_(fleet), meters_(fleet) {
  DisjointSets clusters(nodes_.size());
  each_way(links_, [&](std::uint32_t node, std::uint32_t other, double rate, double /*back*/) {
    nodes_[node].linked += static_cast<float>(rate);
    clusters.join(node, other);
  });
  const auto given_or = [](double value, double usual) {
    return static_cast<float>(std::isnan(value) ? usual : value);
  };
  for (std::uint32_t i = 0; i != nodes_.size(); ++i) {
    const Unit& unit = fleet.units[i];
    Node& node = nodes_[i];
    node.leak = static_cast<float>(unit.leak_per_h);
    node.sensor_sd_k = given_or(unit.sensor_sd_k, 0);
    node.wander_sd_k = given_or(unit.wander_sd_k, kUsualWanderK);
    node.bias_sd_k_per_h =
        given_or(unit.bias_sd_k_per_h, std::max(kUsualBiasShare * std::abs(unit.cooling_c_per_h), kLeastUsualBias));
    node.rounds = !std::isnan(unit.sensor_sd_k);
    node.switched = !std::isnan(unit.power_kw);
    node.cluster = clusters.find(i);
  }
}

std::vector<Doubt> Estimator::observe(const Readings& readings, std::span<const Step> upcoming, State& state) const {
  for (const auto& [name, values] :
       {std::pair{"temp_c", &readings.temp_c}, {"power_kw", &readings.power_kw}, {"available", &readings.available}}) {
    if (values->empty() || values->size() == nodes_.size()) continue;
    throw InputError(fmt::format("the readings' {} has {} entries; give one for each of the {} nodes, or none", name,
                                 values->size(), nodes_.size()));
  }
  if (upcoming.empty()) throw InputError("readings need the step that starts now; give at least one");
  state.estimate.nodes.resize(nodes_.size());
  if (!readings.available.empty()) state.available.resize(nodes_.size(), 1);
  for (size_t i = 0; i != readings.available.size(); ++i) {
    if (!std::isnan(readings.available[i])) state.available[i] = readings.available[i] != 0 ? 1 : 0;
  }
  std::vector<double> temp_c = readings.temp_c;
  temp_c.resize(nodes_.size(), kNotGiven);

  std::vector<Doubt> doubts;
  if (!readings.temp_c.empty()) name_missing(temp_c, state, doubts);
  screening_.screen(upcoming.front(), temp_c, state, doubts);
  meters_.correct(readings.power_kw, upcoming, state, doubts);

  std::vector<bool> sensed(nodes_.size());
  for (size_t i = 0; i != sensed.size(); ++i)
    sensed[i] = state.estimate.nodes[i].has_sensor() || !std::isnan(temp_c[i]);
  const std::vector<RoomRates> room = rooms(sensed);
  std::vector<double> mass_change(nodes_.size(), kNotGiven);
  for (std::uint32_t i = 0; i != nodes_.size(); ++i) {
    if (sensed[i]) mass_change[i] = filter(i, room[i], temp_c[i], state);
  }
  correct_masses(sensed, mass_change, state);
  state.estimate.hours_since_readings = 0;
  std::ranges::stable_sort(doubts, {}, &Doubt::unit);
  return doubts;
}

std::vector<RoomRates> Estimator::rooms(const std::vector<bool>& sensed) const {
  std::vector<RoomRates> rooms(nodes_.size());
  each_way(links_, [&](std::uint32_t node, std::uint32_t other, double rate, double back) {
    if (sensed[other]) return;
    rooms[node].rate += rate;
    rooms[node].rate_back += rate * back;
    rooms[node].mass_leak += rate * std::max(0.0, nodes_[other].leak + nodes_[other].linked - back);
  });
  for (size_t i = 0; i != rooms.size(); ++i) {
    // A neighbour with its own sensor is known, like the ambient.
    rooms[i].leak = std::max(0.0, nodes_[i].leak + nodes_[i].linked - rooms[i].rate);
    if (rooms[i].rate == 0) continue;
    rooms[i].rate_back /= rooms[i].rate;
    rooms[i].mass_leak /= rooms[i].rate;
  }
  return rooms;
}

double Estimator::filter(std::uint32_t node, const RoomRates& room, double reading, State& state) const {
  const Node& facts = nodes_[node];
  NodeEstimate& estimate = state.estimate.nodes[node];
  const RoomNoise noise{facts.sensor_sd_k, facts.wander_sd_k, facts.bias_sd_k_per_h};
  const bool is_first = !estimate.has_sensor();
  Eigen::Matrix3d covariance = is_first ? unread_covariance(noise) : unpack(estimate.covariance);
  if (!is_first) wait(room, noise, state.estimate.hours_since_readings, covariance);
  estimate.covariance = pack(covariance);
  if (std::isnan(reading)) return kNotGiven;

  estimate.resolution_k = facts.rounds ? resolution_of(reading, estimate.resolution_k) : 0;
  const double sensor_variance =
      std::max(noise.sensor_sd_k * noise.sensor_sd_k, estimate.resolution_k * estimate.resolution_k / 12);
  double& air = state.temp_c[node];
  double mass_change = kNotGiven;
  // A second reading of the same moment says nothing new about what is hidden.
  if (is_first || state.estimate.hours_since_readings > 0) {
    const auto [gain, variance] = correct(covariance, std::max(sensor_variance, 1e-8));
    const double most = kEventDeviations * std::sqrt(variance);
    const double surprise = std::clamp(reading - air, -most, most);
    air = is_first ? reading : air + gain[kAir] * surprise;
    mass_change = gain[kMass] * surprise;
    estimate.bias_c_per_h += gain[kBias] * surprise;
    estimate.covariance = pack(covariance);
  }
  // The filter may smooth a reading by its noise and no more, and never across a hard limit.
  const double reach = 2 * std::sqrt(sensor_variance);
  air = screening_.passes_limit(node, reading) ? reading : std::clamp(air, reading - reach, reading + reach);
  return mass_change;
}

/// A node between several rooms takes their corrections in the shares in which it follows them.
void Estimator::correct_masses(const std::vector<bool>& sensed, std::span<const double> change, State& state) const {
  std::vector<std::array<double, 2>> sums(nodes_.size());
  each_way(links_, [&](std::uint32_t node, std::uint32_t room, double rate, double /*back*/) {
    if (sensed[node] || std::isnan(change[room])) return;
    sums[node][0] += rate * change[room];
    sums[node][1] += rate;
  });
  for (size_t i = 0; i != sums.size(); ++i) {
    if (sums[i][1] > 0) state.temp_c[i] += sums[i][0] / sums[i][1];
  }
}

/// A reading is missed if the node has had one, or if a unit's whole cluster is run blind.
void Estimator::name_missing(std::span<const double> temp_c, const State& state, std::vector<Doubt>& doubts) const {
  std::vector<bool> watched(nodes_.size());
  for (size_t i = 0; i != nodes_.size(); ++i) {
    if (!std::isnan(temp_c[i]) || state.estimate.nodes[i].has_sensor()) watched[nodes_[i].cluster] = true;
  }
  for (std::uint32_t i = 0; i != nodes_.size(); ++i) {
    const bool wanted = state.estimate.nodes[i].has_sensor() || (nodes_[i].switched && !watched[nodes_[i].cluster]);
    if (wanted && std::isnan(temp_c[i]) && (state.available.empty() || state.available[i] != 0))
      doubts.push_back({i, Doubt::Kind::kMissing, "temp_c", kNotGiven});
  }
}

}  // namespace switchfleet
