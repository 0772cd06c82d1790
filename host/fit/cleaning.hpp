// Makes a log ready to fit: refuses what cannot be used, leaves out sensor spikes, and bridges the weather's gaps.
#pragma once

#include "switchfleet/fit.hpp"

namespace switchfleet {

/// Throws InputError.
void validate(const Log& log);

/// Returns the rows that held spikes.
std::vector<size_t> clean(Log& log);

/// Where a logger ran much faster for a while, joins those rows into ones as long as the rest.
void thin(Log& log);

}  // namespace switchfleet
