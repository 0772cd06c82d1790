// A lower bound on a whole day's total of penalty, cost and start costs. With any prices p for the power band and the
// rules, a day that keeps them has a total of at least
//
//   sum over the houses of (the least of its own total + p'its loads)  -  p'(the ends of the ranges that p points to).
//
// The path planner finds good prices, and a GridBound bounds each house.
#pragma once

#include "host/loop/loop.hpp"

namespace switchfleet {

/// As run() with no plant. With Options::day_bound it also fills in Totals::day_bound and day_gap, or warns why it
/// cannot.
RunResult run_and_bound(Loop& loop, const Model& model, Steps schedule, const Options& options,
                        const ChosenBackend& backend, RunHooks hooks);

}  // namespace switchfleet
