// Makes a log ready to fit: refuses what cannot be used, leaves out sensor spikes, and bridges the weather's gaps.
#pragma once

#include <array>

#include "host/support/quantities.hpp"
#include "switchfleet/fit.hpp"

namespace switchfleet {

struct LogQuantity {
  std::string_view name;
  std::vector<double> Log::*member;
  Quantity quantity;
};

inline constexpr std::array<LogQuantity, 4> kLogQuantities{{{"temp_c", &Log::temp_c, kLoadTemperature},
                                                            {"ambient_c", &Log::ambient_c, kLoadTemperature},
                                                            {"solar_w_per_m2", &Log::solar_w_per_m2, kSunshine},
                                                            {"power_kw", &Log::power_kw, kUnitPower}}};

/// Throws InputError.
void validate(const Log& log);

/// Returns the rows that held spikes, or values that cannot be.
std::vector<size_t> clean(Log& log);

/// Where a logger ran much faster for a while, joins those rows into ones as long as the rest.
void thin(Log& log);

}  // namespace switchfleet
