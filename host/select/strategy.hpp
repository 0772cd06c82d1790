// Which solvers a fleet gets. The thresholds are in host/tuning.hpp.
#pragma once

#include "host/model/partition.hpp"

namespace switchfleet {

struct FleetShape {
  int ranks = 1;
  size_t slots = 0;      ///< On this rank, like the limits and the sizes of blocks and clusters.
  size_t all_slots = 0;  ///< On all ranks, like the next three.
  size_t switches = 0;
  size_t rules = 0;
  bool is_cut = false;
  size_t limits = 0;
  size_t largest_block = 0;  ///< In switches, like the next.
  size_t largest_cluster = 0;
  size_t cluster_entries = 0;  ///< The sum over the nodes of the switches in their cluster.
};

/// All ranks must call it together.
FleetShape shape_of(const Fleet& fleet, const Clusters& clusters, const Packing& packing, const Partition& partition,
                    Ranks& ranks = lone_process());

struct Strategy {
  /// Q is measured over whole clusters on the host, for local search and for the hard limits of cut clusters.
  bool probes_clusters = false;
  /// Every step begins with the search for a feasible start. Otherwise that waits until a solver has found nothing.
  bool starts_feasible = false;
  /// A power band that the blocks' choices miss goes to that search too, and is not just widened to fit them.
  bool restores_power_band = false;
  /// Rules may go to Clp or Cbc as one program.
  bool solves_whole_programs = false;
  /// Several multipliers move by Newton's method before they move by descent.
  bool takes_newton_steps = false;
  /// The certified method tries its quadratic search before the one-shot solve.
  bool searches_directly = false;
  /// It starts from the feasible start, where there is one, in place of the one-shot decision.
  bool skips_one_shot = false;
  /// It closes a gap that stays open by trying every subset.
  bool enumerates = false;
  /// Budget::Limits::work, for one decision.
  double work = kHuge;
};

Strategy strategy_for(const FleetShape& shape, bool has_time_limit);

}  // namespace switchfleet
