// The numbers of a Unit, a NodeEstimate and a Setting by name, for the readers, the writers and Python.
#pragma once

#include <array>

#include "switchfleet/fleet.hpp"

namespace switchfleet {

/// A number of Unit, under the name of its column.
struct UnitField {
  const char* name;
  double Unit::*member;
};

/// The fields of format 1 come first.
inline constexpr size_t kFirstUnitFields = 14;
inline constexpr std::array<UnitField, 26> kUnitFields{{{"temp_c", &Unit::temp_c},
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
                                                        {"limit_high_c", &Unit::limit_high_c},
                                                        {"rated_ambient_c", &Unit::rated_ambient_c},
                                                        {"cooling_per_k", &Unit::cooling_per_k},
                                                        {"power_per_k", &Unit::power_per_k},
                                                        {"power_per_k2", &Unit::power_per_k2},
                                                        {"power_scatter", &Unit::power_scatter},
                                                        {"sun_c_per_h", &Unit::sun_c_per_h},
                                                        {"usual_solar_w_per_m2", &Unit::usual_solar_w_per_m2},
                                                        {"sensor_sd_k", &Unit::sensor_sd_k},
                                                        {"wander_sd_k", &Unit::wander_sd_k},
                                                        {"bias_sd_k_per_h", &Unit::bias_sd_k_per_h},
                                                        {"start_cost", &Unit::start_cost},
                                                        {"min_start_gap_min", &Unit::min_start_gap_min}}};

struct EstimateColumn {
  const char* name;
  double NodeEstimate::*member;
};
inline constexpr std::array<EstimateColumn, 5> kEstimateColumns{{{"bias_c_per_h", &NodeEstimate::bias_c_per_h},
                                                                 {"power_scale", &NodeEstimate::power_scale},
                                                                 {"power_scatter", &NodeEstimate::power_scatter},
                                                                 {"resolution_k", &NodeEstimate::resolution_k},
                                                                 {"doubted_c", &NodeEstimate::doubted_c}}};

struct SettingField {
  const char* name;
  double Setting::*member;
};

inline constexpr std::array<SettingField, 9> kSettingFields{{{"low_c", &Setting::low_c},
                                                             {"high_c", &Setting::high_c},
                                                             {"weight", &Setting::weight},
                                                             {"limit_low_c", &Setting::limit_low_c},
                                                             {"limit_high_c", &Setting::limit_high_c},
                                                             {"ambient_c", &Setting::ambient_c},
                                                             {"gain_kw", &Setting::gain_kw},
                                                             {"drift_c_per_h", &Setting::drift_c_per_h},
                                                             {"available", &Setting::available}}};

}  // namespace switchfleet
