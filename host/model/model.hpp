// A Model is a validated fleet, with what follows from it alone. It never changes, so any number of simulators, loops
// and threads may share one. Each node i obeys
//
//   x_i' = sum_j A_ij x_j + leak_i ambient + drift_i - cooling_i u_i,
//
// where A_ij is the rate of the link from i to j, and -A_ii is the node's leak and all its links together.
#pragma once

#include <optional>

#include "host/model/clusters.hpp"
#include "kernels/common/plan/zone.hpp"

namespace switchfleet {

/// What a fleet's nodes come to. A pass over a million takes as long as a sweep, so one pass finds all of it.
struct FleetFacts {
  // The highest of each.
  double loss_per_h = 0;  ///< See Model::loss.
  double rate_per_h = 0;  ///< See Model::fastest_rate.
  double shutdown_per_h = 0;
  double lockout_min = 0;
  double binding_lockout_min = 0;  ///< With shorter steps, a lockout can bind.
  double start_gap_min = 0;
  double power_scatter = 0;
  double start_cost = 0;

  double least_leak_per_h = kHuge;
  Index first_without_ambient = kNoIndex;

  // Sums.
  double switches = 0, power_kw = 0;
  double rooms = 0, weight = 0;
  double crossers = 0, log_crossing_hours = 0;  ///< See Model::crossing_hours.

  // Whether any node does.
  bool heats = false, cools = false;
  bool has_limits = false;
  bool has_limited_reach = false;
  bool has_dead_bands = false;
  bool power_follows_weather = false;
  bool follows_weather = false;
  bool lacks_comfort_band = false;  ///< Of the switched ones, like the next.
  bool lacks_start_cost = false;

  void add(const FleetFacts& more);
};

class Model {
 public:
  /// Throws InputError if the fleet is not valid. The fleet must outlive the model, but neither need outlive a
  /// Simulator or a Loop.
  explicit Model(const Fleet& fleet, int threads = 0);
  explicit Model(Fleet&&, int = 0) = delete;

  /// That any set-up from it may use, as in Options.
  [[nodiscard]] int threads() const { return threads_; }
  [[nodiscard]] const FleetFacts& facts() const { return facts_; }

  [[nodiscard]] const Fleet& fleet() const { return fleet_; }
  /// The same with kFarLimit on each node that has no hard limit, but whose profile may set one.
  [[nodiscard]] const Fleet& with_limit_rows() const { return with_limit_rows_ ? *with_limit_rows_ : fleet_; }
  [[nodiscard]] const Clusters& clusters() const { return clusters_; }
  [[nodiscard]] size_t nodes() const { return fleet_.units.size(); }

  /// -A_ii.
  [[nodiscard]] double loss(Index node) const { return fleet_.units[node].leak_per_h + linked(node); }
  /// Gershgorin's bound on the eigenvalues of A, from this node's row.
  [[nodiscard]] double fastest_rate(Index node) const { return fleet_.units[node].leak_per_h + 2 * linked(node); }
  /// A_ij. Either may be kNoIndex, which gives zero.
  [[nodiscard]] double rate(Index node, Index other) const;
  /// The block of A for a node and its partner, if it has one.
  [[nodiscard]] PairMatrix pair_rates(Index node, Index partner) const;

  /// A held forcing c takes a cluster from x to x + flow (rates x + c). Both are by columns, in the cluster's order.
  struct ExactStep {
    std::vector<double> rates, flow;
  };
  [[nodiscard]] ExactStep exact_step(size_t cluster, double hours) const;

  /// The node whose temperature and comfort band a unit's thermostat follows: its own if it has a comfort band, and
  /// otherwise the nearest that has one.
  [[nodiscard]] Index sensor(Index node) const { return sensors_.empty() ? node : sensors_[node]; }
  [[nodiscard]] bool all_sense_themselves() const { return sensors_.empty(); }
  /// Nor any in their cluster, so that a thermostat never runs them.
  [[nodiscard]] size_t units_without_band() const { return units_without_band_; }

  /// By node: whether it has a comfort band, or its profile may give one.
  [[nodiscard]] std::vector<bool> rooms() const;
  /// Places in Fleet::groups, or their count for a node that is in none.
  [[nodiscard]] std::vector<Index> groups_by_node() const;
  /// The id of one that leaks, so that every step must give an ambient.
  [[nodiscard]] std::optional<std::string> node_without_ambient() const;

 private:
  [[nodiscard]] double linked(Index node) const;
  /// About how long running takes its room across the comfort band, losses apart. Zero if it has no such room.
  [[nodiscard]] double crossing_hours(Index node) const;
  [[nodiscard]] FleetFacts facts_of(Index node) const;
  void find_sensors();

  const Fleet& fleet_;
  int threads_;
  std::optional<Fleet> with_limit_rows_;
  Clusters clusters_;
  FleetFacts facts_;
  std::vector<Index> sensors_;
  size_t units_without_band_ = 0;
};

}  // namespace switchfleet
