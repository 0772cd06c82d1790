// The numbers of the public structs by name, for the readers, the writers and Python.
#pragma once

#include <array>

#include "switchfleet/fleet.hpp"
#include "switchfleet/readings.hpp"

namespace switchfleet {

/// A number of Unit, under the name of its column.
struct UnitField {
  const char* name;
  double Unit::*member;
};

/// The fields of format 1 come first.
inline constexpr size_t kFirstUnitFields = 14;
inline constexpr std::array<UnitField, 31> kUnitFields{{{"temp_c", &Unit::temp_c},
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
                                                        {"min_start_gap_min", &Unit::min_start_gap_min},
                                                        {"lag_min", &Unit::lag_min},
                                                        {"shed_c", &Unit::shed_c},
                                                        {"boost_c", &Unit::boost_c},
                                                        {"deadband_c", &Unit::deadband_c},
                                                        {"starts_on", &Unit::starts_on}}};

struct EstimateColumn {
  const char* name;
  double NodeEstimate::*member;
};
/// Those of release 1.0 come first.
inline constexpr size_t kFirstEstimateColumns = 5;
inline constexpr std::array<EstimateColumn, 17> kEstimateColumns{{{"bias_c_per_h", &NodeEstimate::bias_c_per_h},
                                                                  {"power_scale", &NodeEstimate::power_scale},
                                                                  {"power_scatter", &NodeEstimate::power_scatter},
                                                                  {"resolution_k", &NodeEstimate::resolution_k},
                                                                  {"doubted_c", &NodeEstimate::doubted_c},
                                                                  {"last_c", &NodeEstimate::last_c},
                                                                  {"lag_k", &NodeEstimate::lag_k},
                                                                  {"unmodelled_h", &NodeEstimate::unmodelled_h},
                                                                  {"unread_h", &NodeEstimate::unread_h},
                                                                  {"repeated_c", &NodeEstimate::repeated_c},
                                                                  {"repeated_h", &NodeEstimate::repeated_h},
                                                                  {"unseen_k", &NodeEstimate::unseen_k},
                                                                  {"odd_scale", &NodeEstimate::odd_scale},
                                                                  {"usual_scale", &NodeEstimate::usual_scale},
                                                                  {"surge_h", &NodeEstimate::surge_h},
                                                                  {"strikes", &NodeEstimate::strikes},
                                                                  {"timer_falls", &NodeEstimate::timer_falls}}};

struct ReadingColumn {
  const char* name;
  std::vector<double> Readings::*member;
};
inline constexpr std::array<ReadingColumn, 8> kReadingColumns{{{"temp_c", &Readings::temp_c},
                                                               {"power_kw", &Readings::power_kw},
                                                               {"available", &Readings::available},
                                                               {"forced", &Readings::forced},
                                                               {"on", &Readings::on},
                                                               {"minutes_in_state", &Readings::minutes_in_state},
                                                               {"setpoint_c", &Readings::setpoint_c},
                                                               {"cools", &Readings::cools}}};

struct MeteringField {
  const char* name;
  double Metering::*member;
};
inline constexpr std::array<MeteringField, 9> kMeteringFields{{{"left_h", &Metering::left_h},
                                                               {"spare_kwh", &Metering::spare_kwh},
                                                               {"surplus_kwh", &Metering::surplus_kwh},
                                                               {"min_kw", &Metering::min_kw},
                                                               {"max_kw", &Metering::max_kw},
                                                               {"power_kw", &Metering::power_kw},
                                                               {"hours_since", &Metering::hours_since},
                                                               {"is_measured", &Metering::is_measured},
                                                               {"other_kw", &Metering::other_kw}}};

struct SettingField {
  const char* name;
  double Setting::*member;
};

/// The last two hold 0 or 1.
inline constexpr std::array<SettingField, 10> kSettingFields{{{"low_c", &Setting::low_c},
                                                              {"high_c", &Setting::high_c},
                                                              {"weight", &Setting::weight},
                                                              {"limit_low_c", &Setting::limit_low_c},
                                                              {"limit_high_c", &Setting::limit_high_c},
                                                              {"ambient_c", &Setting::ambient_c},
                                                              {"gain_kw", &Setting::gain_kw},
                                                              {"drift_c_per_h", &Setting::drift_c_per_h},
                                                              {"available", &Setting::available},
                                                              {"forced", &Setting::forced}}};

}  // namespace switchfleet
