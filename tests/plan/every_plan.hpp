// The best day, by trying every plan.
#pragma once

#include "tests/loops.hpp"

namespace switchfleet {

/// Infinite for a day with a miss.
inline double total_of(const RunResult& result, double start_cost) {
  const Totals& totals = result.totals;
  return totals.missed_steps != 0 ? kInfinity
                                  : totals.penalty + totals.cost + start_cost * static_cast<double>(totals.starts);
}

/// Each plan is replayed, so lockouts and limits mean just what they do in a run.
inline double best_total(const Case& day, double start_cost, const std::optional<State>& given = {}) {
  std::vector<size_t> units;
  for (size_t node = 0; node != day.fleet.units.size(); ++node) {
    if (is_switched(day.fleet.units[node])) units.push_back(node);
  }
  ResidentSimulator simulator = simulator_for(day.fleet, {}, make_cpu_backend(1));
  const Timeline schedule = timeline_of(day.schedule);
  const State start = given.value_or(initial_state(day.fleet));
  double best = kInfinity;
  for (size_t bits = 0; bits != size_t{1} << (units.size() * day.schedule.size()); ++bits) {
    Plan plan(day.schedule.size(), std::vector<std::uint8_t>(day.fleet.units.size()));
    for (size_t at = 0; at != units.size() * plan.size(); ++at)
      plan[at / units.size()][units[at % units.size()]] = bits >> at & 1;
    simulator.set_state(start);
    best = std::min(best, total_of(replay(simulator, schedule, plan), start_cost));
  }
  return best;
}

}  // namespace switchfleet
