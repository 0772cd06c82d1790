#include "host/select/strategy.hpp"

#include <algorithm>

namespace switchfleet {
namespace {

/// Probing takes a sweep and a download for each switch of the largest cluster, and stores a number for each entry.
constexpr size_t kMostProbedSwitches = 1024;
constexpr size_t kMostProbedEntries = 20'000'000;
constexpr size_t kMostProbedSlots = 300'000;
/// The search for a feasible start is serial and on the host. Beyond these sizes it would be most of a step's time:
/// under rules, and under hard limits in clusters, whose rows are dense.
constexpr size_t kMostSlotsToStartUnderRules = 300'000;
constexpr size_t kMostSlotsToStartUnderLimits = 20'000;
/// In a larger fleet, the blocks' nearest choice is within a tiny share of the nearest that there is.
constexpr size_t kMostSlotsToRestorePowerBand = 5000;
/// Beyond this, Lagrangian decomposition is done before Cbc has left its root.
constexpr size_t kMostSlotsForAProgram = 5000;
/// With fewer, the dual function has too few pieces to be taken as smooth.
constexpr size_t kFewestSlotsForNewton = 2001;
/// From here on the quadratic search nearly always proves the gap, and the one-shot solve would be half the work.
constexpr size_t kFewestSwitchesToSearchDirectly = 250;
/// Beyond this, a one-shot solve under rules or limits is no cheap start.
constexpr size_t kMostSlotsForOneShotStart = 5000;
/// 2^25 subsets take a fraction of a second.
constexpr size_t kMostEnumeratedSwitches = 25;

/// In seconds. A small fleet gets a base that grows to a ceiling, and every fleet a share for each slot.
double work_for(size_t slots) {
  constexpr double kLeastBase = 0.3;
  constexpr double kBaseForASlot = 2e-3;
  constexpr double kMostBase = 1.2;
  constexpr double kWorkForASlot = 5e-5;
  const auto size = static_cast<double>(slots);
  return std::min(kLeastBase + kBaseForASlot * size, kMostBase) + kWorkForASlot * size;
}

}  // namespace

FleetShape shape_of(const Fleet& fleet, const Clusters& clusters, const Packing& packing, const Partition& partition,
                    Ranks& ranks) {
  FleetShape shape{.ranks = ranks.count(),
                   .slots = packing.slots,
                   .all_slots = ranks.share_of(packing.slots).all,
                   .switches = ranks.share_of(partition.blocks.member.size()).all,
                   .rules = fleet.rules.size(),
                   .is_cut = ranks.any(clusters.any_cut()),
                   .limits = partition.limited_slots.size()};
  for (size_t block = 0; block != partition.blocks.size(); ++block)
    shape.largest_block = std::max<size_t>(shape.largest_block, partition.blocks.size_of(block));
  for (size_t cluster = 0; cluster != clusters.count(); ++cluster) {
    const std::span nodes = clusters.nodes(cluster);
    const size_t switches = std::ranges::count_if(nodes, [&](Index node) { return is_switched(fleet.units[node]); });
    shape.largest_cluster = std::max(shape.largest_cluster, switches);
    shape.cluster_entries += switches * nodes.size();
  }
  return shape;
}

Strategy strategy_for(const FleetShape& shape, bool has_time_limit) {
  const bool is_alone = shape.ranks == 1;
  const bool probes = is_alone && shape.slots <= kMostProbedSlots && shape.largest_cluster <= kMostProbedSwitches &&
                      shape.cluster_entries <= kMostProbedEntries;
  // Under a time limit the feasible start may be all that there is time for, so no size is too large for it.
  const auto may_start = [&](size_t most_slots) { return has_time_limit || shape.slots <= most_slots; };
  const bool has_limits = shape.limits != 0;
  return {.probes_clusters = probes,
          .starts_feasible =
              is_alone &&
              ((probes && shape.is_cut && has_limits) || (shape.rules != 0 && may_start(kMostSlotsToStartUnderRules)) ||
               (has_limits && shape.largest_block > 1 && may_start(kMostSlotsToStartUnderLimits))),
          .restores_power_band = shape.all_slots <= kMostSlotsToRestorePowerBand,
          .solves_whole_programs = is_alone && shape.slots <= kMostSlotsForAProgram,
          .takes_newton_steps = shape.all_slots >= kFewestSlotsForNewton,
          .searches_directly =
              shape.switches >= kFewestSwitchesToSearchDirectly && shape.rules == 0 && !shape.is_cut && !has_time_limit,
          .skips_one_shot = has_time_limit || shape.all_slots > kMostSlotsForOneShotStart,
          .enumerates = shape.switches <= kMostEnumeratedSwitches && !has_time_limit,
          // Without rules the searches are short, and ranks spare themselves the exchanges that a limit takes.
          .work = is_alone || shape.rules != 0 ? work_for(shape.all_slots) : kHuge};
}

}  // namespace switchfleet
