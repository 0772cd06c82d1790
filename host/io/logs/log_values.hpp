// From what a log's cells say to what `fit` needs: a duty for each row.
#pragma once

#include "host/io/feeds/series.hpp"
#include "switchfleet/fit.hpp"

namespace switchfleet {

/// Turns the hours run in each row into shares. Returns the line of the first that is longer than its row, or 0.
size_t run_times_to_duties(Log& log);

/// Each row's place between the unit's standby power and its running power.
std::vector<double> duties_from_power(std::span<const double> power_kw);

/// The mean, from each of these rising times to the next, of a value that holds until it changes.
std::vector<double> held_means(std::span<const Sample> changes, std::span<const Seconds> times);

}  // namespace switchfleet
