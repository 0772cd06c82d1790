#include "host/estimate/estimator.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "host/estimate/predictor.hpp"
#include "host/model/bias.hpp"
#include "host/model/unit_fields.hpp"
#include "host/model/validate.hpp"
#include "host/support/statistics.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// For a case written by hand: an exact sensor, and errors of gain in proportion to what the unit can do.
constexpr double kUsualBiasShare = 0.1;
constexpr double kLeastUsualBias = 0.1;
/// A reading more standard deviations than this from its prediction is an event in the air, such as an open door.
constexpr double kEventDeviations = 4;
/// The covariance is moved on in pieces no longer than this. After the longest wait, the air is taken as unknown.
constexpr double kPieceHours = 0.5;
constexpr double kLongestWaitHours = 6;
constexpr double kLongestUnreadHours = 1;
/// A reading that has stood still while the model moved by this much teaches nothing until it moves.
constexpr double kStillK = 1;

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

/// With every column at full length. Throws InputError.
Readings filled(Readings readings, size_t nodes) {
  validate(readings, nodes);
  for (const ReadingColumn& column : kReadingColumns) (readings.*column.member).resize(nodes, kNotGiven);
  for (std::vector<double>* switches : {&readings.on, &readings.forced}) {
    for (double& value : *switches) value = std::isnan(value) ? value : value != 0 ? 1 : 0;
  }
  return readings;
}

/// Corrects the metering period's account, the other load, and the margin for what no decision foresaw.
void settle_power(const Switches::Deviation& deviation, const Readings& readings, State& state, const Step& now) {
  constexpr double kGain = 0.05;
  // At the default margin this takes a quarter of the cap. More would starve the fleet for hours after one mishap.
  constexpr double kMostUnplannedShare = 0.07;
  Estimate& estimate = state.estimate;
  // What the meter last showed fades only in the plan. Its silence is no sign that the other load has gone.
  estimate.other_error_kw /= other_error_left(std::min(estimate.hours_since_readings, kLongestWaitHours));
  double other_surprise_kw = 0;
  if (std::isfinite(readings.site_kw)) {
    const double planned_kw = state.metering.hours_since > 0 ? state.metering.other_kw : now.other_kw;
    const double error_kw = readings.site_kw - deviation.now_kw - planned_kw;
    if (estimate.other_error_kw != 0) other_surprise_kw = error_kw - estimate.other_error_kw;
    state.metering.power_kw += (error_kw - std::exchange(estimate.other_error_kw, error_kw)) / 2;
  }
  state.metering.power_kw += deviation.drawn_kw;
  state.metering.is_measured = std::isfinite(readings.site_kw) || any_given(readings.power_kw) ? 1 : 0;
  // A cap of zero has no margin, and must not erase the one that was learnt.
  if (estimate.hours_since_readings == 0 || now.max_kw <= 0) return;
  const double squares = std::pow(deviation.unplanned_kw, 2) + std::pow(other_surprise_kw, 2);
  estimate.unplanned_kw = std::sqrt(std::lerp(std::pow(estimate.unplanned_kw, 2), squares, kGain));
  estimate.unplanned_kw = std::min(estimate.unplanned_kw, kMostUnplannedShare * now.max_kw);
  if (estimate.unplanned_kw < 1e-3) estimate.unplanned_kw = 0;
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

Estimator::Estimator(const Model& model)
    : nodes_(model.nodes()),
      links_(model.fleet().links),
      screening_(model.fleet()),
      meters_(model.fleet()),
      switches_(model) {
  const auto given_or = [](double value, double usual) {
    return static_cast<float>(std::isnan(value) ? usual : value);
  };
  for (std::uint32_t i = 0; i != nodes_.size(); ++i) {
    const Unit& unit = model.fleet().units[i];
    Node& node = nodes_[i];
    node.loss = model.loss(i);
    node.sensor_sd_k = given_or(unit.sensor_sd_k, 0);
    node.wander_sd_k = given_or(unit.wander_sd_k, kUsualWanderK);
    node.bias_sd_k_per_h =
        given_or(unit.bias_sd_k_per_h, std::max(kUsualBiasShare * std::abs(unit.cooling_c_per_h), kLeastUsualBias));
    node.lag_h = static_cast<float>(unit.lag_min / 60);
    node.rounds = !std::isnan(unit.sensor_sd_k);
    node.switched = !std::isnan(unit.power_kw);
    node.cluster = model.clusters().cluster_of(i);
  }
}

std::vector<Doubt> Estimator::observe(const Readings& given, Steps upcoming, State& state) const {
  Readings readings = filled(given, nodes_.size());
  if (upcoming.empty()) throw InputError("readings need the step that starts now; give at least one");
  state.estimate.nodes.resize(nodes_.size());
  if (!given.available.empty()) state.available.resize(nodes_.size(), 1);
  for (size_t i = 0; i != given.available.size(); ++i) {
    if (!std::isnan(given.available[i])) state.available[i] = given.available[i] != 0 ? 1 : 0;
  }

  std::vector<Doubt> doubts;
  std::vector<double>& temp_c = readings.temp_c;
  if (!given.temp_c.empty()) name_missing(temp_c, state, doubts);
  const std::vector<Meters::Draw> draws = meters_.read(readings.power_kw, upcoming, state, doubts);
  settle_power(switches_.correct(readings, draws, upcoming.front(), state, doubts), readings, state, upcoming.front());
  meters_.correct(draws, state, doubts);
  screening_.screen(upcoming.front(), temp_c, state, doubts);

  std::vector<bool> sensed(nodes_.size());
  for (size_t i = 0; i != sensed.size(); ++i)
    sensed[i] = state.estimate.nodes[i].has_sensor() || !std::isnan(temp_c[i]);
  const std::vector<RoomRates> room = rooms(sensed);
  std::vector<double> mass_change(nodes_.size(), kNotGiven);
  for (std::uint32_t i = 0; i != nodes_.size(); ++i) {
    NodeEstimate& own = state.estimate.nodes[i];
    const double hours = state.estimate.hours_since_readings;
    if (sensed[i]) {
      mass_change[i] = filter(i, room[i], temp_c[i], state);
      own.last_c = state.temp_c[i];
      own.unread_h = std::isnan(temp_c[i]) ? own.unread_h + hours : 0;
    }
    own.unmodelled_h = own.unmodelled_h > hours + 1e-6 ? own.unmodelled_h - hours : 0;
  }
  correct_masses(sensed, mass_change, state);
  for (size_t i = 0; i != given.last_run_min.size(); ++i) {
    state.last_run_min.resize(nodes_.size());
    if (!std::isnan(given.last_run_min[i])) state.last_run_min[i] = given.last_run_min[i];
  }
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
    rooms[node].mass_leak += rate * std::max(0.0, nodes_[other].loss - back);
  });
  for (size_t i = 0; i != rooms.size(); ++i) {
    // A neighbour with its own sensor is known, like the ambient.
    rooms[i].leak = std::max(0.0, nodes_[i].loss - rooms[i].rate);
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
  const LagMove lag = lag_move(facts.lag_h, state.estimate.hours_since_readings);
  if (!std::isnan(estimate.last_c))
    estimate.lag_k = lag.decay * estimate.lag_k - lag.share * (state.temp_c[node] - estimate.last_c);
  if (std::isnan(reading)) return kNotGiven;

  estimate.resolution_k = facts.rounds ? resolution_of(reading, estimate.resolution_k) : 0;
  const double sensor_variance =
      std::max(noise.sensor_sd_k * noise.sensor_sd_k, estimate.resolution_k * estimate.resolution_k / 12);
  // After a defrost, a lost command or a long silence, a surprise is the air's alone.
  const bool is_modelled = estimate.unmodelled_h == 0 && estimate.unread_h < kLongestUnreadHours;
  const bool may_be_frozen = std::abs(estimate.unseen_k) > std::max(kStillK, 2 * estimate.resolution_k);
  double sensor = state.temp_c[node] + estimate.lag_k;
  double mass_change = kNotGiven;
  // A second reading of the same moment says nothing new about what is hidden.
  if (is_first || state.estimate.hours_since_readings > 0) {
    if (!is_modelled) covariance(kAir, kAir) += unread_covariance(noise)(kAir, kAir);
    const auto [gain, variance] = correct(covariance, std::max(sensor_variance, 1e-8));
    const double most = kEventDeviations * std::sqrt(variance);
    const double surprise = std::clamp(reading - sensor, -most, most);
    sensor = is_first ? reading : sensor + gain[kAir] * surprise;
    mass_change = may_be_frozen ? 0 : gain[kMass] * surprise;
    if (is_modelled && !may_be_frozen) estimate.bias_c_per_h += gain[kBias] * surprise;
    estimate.covariance = pack(covariance);
  }
  // The filter may smooth a reading by its noise and no more, and never across a hard limit.
  const double reach = 2 * std::sqrt(sensor_variance);
  sensor = screening_.passes_limit(node, reading) ? reading : std::clamp(sensor, reading - reach, reading + reach);
  state.temp_c[node] = sensor - estimate.lag_k;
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
