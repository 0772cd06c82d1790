#include "host/select/strategy.hpp"

#include <algorithm>

#include "host/tuning.hpp"

namespace switchfleet {
namespace {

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
  const bool probes = is_alone && shape.slots <= tuning::kMostProbedSlots &&
                      shape.largest_cluster <= tuning::kMostProbedSwitches &&
                      shape.cluster_entries <= tuning::kMostProbedEntries;
  // Under a time limit the feasible start may be all that there is time for, so no size is too large for it.
  const auto may_start = [&](size_t most_slots) { return has_time_limit || shape.slots <= most_slots; };
  const bool has_limits = shape.limits != 0;
  return {.probes_clusters = probes,
          .starts_feasible =
              is_alone && ((probes && shape.is_cut && has_limits) ||
                           (shape.rules != 0 && may_start(tuning::kMostSlotsToStartUnderRules)) ||
                           (has_limits && shape.largest_block > 1 && may_start(tuning::kMostSlotsToStartUnderLimits))),
          .restores_power_band = shape.all_slots <= tuning::kMostSlotsToRestorePowerBand,
          .solves_whole_programs = is_alone && shape.slots <= tuning::kMostSlotsForAProgram,
          .takes_newton_steps = shape.all_slots >= tuning::kFewestSlotsForNewton,
          .searches_directly = shape.switches >= tuning::kFewestSwitchesToSearchDirectly && shape.rules == 0 &&
                               !shape.is_cut && !has_time_limit,
          .skips_one_shot = has_time_limit || shape.all_slots > tuning::kMostSlotsForOneShotStart,
          .enumerates = shape.switches <= tuning::kMostEnumeratedSwitches && !has_time_limit,
          // Without rules the searches are short, and ranks spare themselves the exchanges that a limit takes.
          .work = is_alone || shape.rules != 0 ? work_for(shape.all_slots) : kHuge};
}

}  // namespace switchfleet
