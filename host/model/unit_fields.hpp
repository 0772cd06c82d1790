#pragma once

#include <array>

#include "switchfleet/fleet.hpp"

namespace switchfleet {

/// A number of Unit, under the name of its column.
struct UnitField {
  const char* name;
  double Unit::*member;
};

inline constexpr std::array<UnitField, 14> kUnitFields{{{"temp_c", &Unit::temp_c},
                                                        {"power_kw", &Unit::power_kw},
                                                        {"ambient_c", &Unit::ambient_c},
                                                        {"low_c", &Unit::low_c},
                                                        {"high_c", &Unit::high_c},
                                                        {"weight", &Unit::weight},
                                                        {"leak_per_h", &Unit::leak_per_h},
                                                        {"cooling_c_per_h", &Unit::cooling_c_per_h},
                                                        {"drift_c_per_h", &Unit::drift_c_per_h},
                                                        {"shutdown_per_h", &Unit::shutdown_per_h},
                                                        {"min_on_min", &Unit::min_on_min},
                                                        {"min_off_min", &Unit::min_off_min},
                                                        {"limit_low_c", &Unit::limit_low_c},
                                                        {"limit_high_c", &Unit::limit_high_c}}};

}  // namespace switchfleet
