// The link graph, its connected clusters, and the patches into which large ones are cut.
#pragma once

#include <span>
#include <vector>

#include "kernels/common/basics.hpp"
#include "switchfleet/fleet.hpp"

namespace switchfleet {

struct Neighbour {
  Index node;
  double rate;  ///< How fast the node whose neighbour this is follows it.
};

class Clusters {
 public:
  explicit Clusters(const Fleet& fleet, int threads = 0);

  [[nodiscard]] size_t count() const { return start_.size() - 1; }
  /// In breadth-first order, so that like clusters get like patterns and neighbours lie close. A grid's are row by row.
  [[nodiscard]] std::span<const Index> nodes(size_t cluster) const {
    return {order_.data() + start_[cluster], order_.data() + start_[cluster + 1]};
  }
  /// Each once, with the rates of repeated links added. If j is a neighbour of i, then i is one of j.
  [[nodiscard]] std::span<const Neighbour> neighbours(Index node) const {
    return {neighbours_.data() + first_neighbour_[node], neighbours_.data() + first_neighbour_[node + 1]};
  }
  /// Zero unless it is small, and a grid whose nodes were given row by row. A chain is one row.
  [[nodiscard]] Index grid_columns(size_t cluster) const { return columns_[cluster]; }
  [[nodiscard]] Index place_in_cluster(Index node) const { return place_[node]; }
  [[nodiscard]] Index cluster_of(Index node) const { return cluster_[node]; }
  [[nodiscard]] bool has_switch(Index node) const { return has_switch_[node] != 0; }

  /// A cluster with more switched units than one search can hold is cut into connected patches.
  [[nodiscard]] bool is_cut(size_t cluster) const { return cut_[cluster]; }
  [[nodiscard]] bool any_cut() const { return any_cut_; }
  [[nodiscard]] Index patch_of(Index node) const { return patch_[node]; }
  [[nodiscard]] Index patch_count() const { return patches_; }

 private:
  void link(const Fleet& fleet, int threads);
  void connect();
  /// `order` is scratch.
  void order_small_cluster(size_t cluster, std::vector<Index>& order);
  /// Breadth first from the node with the most links, and among a node's neighbours by their links too.
  void order_from_hub(std::vector<Index>& nodes) const;
  [[nodiscard]] bool is_grid(std::span<const Index> nodes, Index columns) const;
  void cut();

  std::vector<size_t> first_neighbour_;
  std::vector<Neighbour> neighbours_;
  std::vector<Index> order_, start_, place_, cluster_, patch_, columns_;
  std::vector<std::uint8_t> has_switch_;
  std::vector<bool> cut_;
  Index patches_ = 0;
  bool any_cut_ = false;
};

inline bool is_switched(const Unit& unit) { return !std::isnan(unit.power_kw); }

/// Whether a unit in this state needs a timer.
inline bool has_lockout(const Unit& unit, bool on) {
  return (on ? unit.min_on_min : std::max(unit.min_off_min, unit.min_start_gap_min)) > 0;
}

}  // namespace switchfleet
