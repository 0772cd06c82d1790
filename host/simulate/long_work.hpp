// Sweeps cannot be cut short, so a step whose sweeps alone will take long is announced, or refused.
#pragma once

#include "host/resident/resident_fleet.hpp"

namespace switchfleet {

/// The warning, or nothing. Throws InputError if the time limit would be passed many times over.
std::optional<std::string> warning_of_long_work(const ResidentFleet& fleet, const Sweep& job, double time_limit);

}  // namespace switchfleet
