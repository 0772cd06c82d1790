// Finds what comes again at the same time each day in a log: heat gains, set-backs and forced periods.
#pragma once

#include <span>

#include "switchfleet/fit.hpp"

namespace switchfleet {

/// `heat_k` is by row: what the model lacked in the interval that ends there. The fit must have its model and its band.
/// Empty if nothing repeats.
std::vector<DailyRow> daily_profile(const Log& log, std::span<const double> heat_k, const Fit& fit);

/// The pattern of gains alone. Empty if there is none.
std::vector<double> daily_gain_by_row(const Log& log, std::span<const double> heat_k, double cooling_c_per_h);

}  // namespace switchfleet
