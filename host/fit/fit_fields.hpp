// The numbers of a Fit under their JSON keys, each with the field of Unit that it fills.
#pragma once

#include <array>

#include "switchfleet/fit.hpp"

namespace switchfleet {

struct FitField {
  const char* name;
  double Fit::*member;
  double Unit::*in_unit = nullptr;
};

inline constexpr std::array<FitField, 33> kFitFields{{
    {"leak_per_h", &Fit::leak_per_h, &Unit::leak_per_h},
    {"cooling_c_per_h", &Fit::cooling_c_per_h, &Unit::cooling_c_per_h},
    {"drift_c_per_h", &Fit::drift_c_per_h, &Unit::drift_c_per_h},
    {"rate_per_h", &Fit::rate_per_h},
    {"rate_back_per_h", &Fit::rate_back_per_h},
    {"rmse_c", &Fit::rmse_c},
    {"persistence_rmse_c", &Fit::persistence_rmse_c},
    {"rmse_4h_c", &Fit::rmse_4h_c},
    {"temp_c", &Fit::temp_c, &Unit::temp_c},
    {"mass_temp_c", &Fit::mass_temp_c},
    {"ambient_c", &Fit::ambient_c, &Unit::ambient_c},
    {"low_c", &Fit::low_c, &Unit::low_c},
    {"high_c", &Fit::high_c, &Unit::high_c},
    {"power_kw", &Fit::power_kw, &Unit::power_kw},
    {"rated_ambient_c", &Fit::rated_ambient_c, &Unit::rated_ambient_c},
    {"cooling_per_k", &Fit::cooling_per_k, &Unit::cooling_per_k},
    {"power_per_k", &Fit::power_per_k, &Unit::power_per_k},
    {"power_per_k2", &Fit::power_per_k2, &Unit::power_per_k2},
    {"power_scatter", &Fit::power_scatter, &Unit::power_scatter},
    {"sun_c_per_h", &Fit::sun_c_per_h, &Unit::sun_c_per_h},
    {"mass_sun_c_per_h", &Fit::mass_sun_c_per_h},
    {"usual_solar_w_per_m2", &Fit::usual_solar_w_per_m2, &Unit::usual_solar_w_per_m2},
    {"sensor_sd_k", &Fit::sensor_sd_k, &Unit::sensor_sd_k},
    {"wander_sd_k", &Fit::wander_sd_k, &Unit::wander_sd_k},
    {"bias_sd_k_per_h", &Fit::bias_sd_k_per_h, &Unit::bias_sd_k_per_h},
    {"starts_per_day", &Fit::starts_per_day},
    {"start_cost", &Fit::start_cost, &Unit::start_cost},
    {"off_temp_c", &Fit::off_temp_c},
    {"balance", &Fit::balance},
    {"defrost_c_per_h", &Fit::defrost_c_per_h},
    {"lag_min", &Fit::lag_min, &Unit::lag_min},
    {"disturbance_c_per_h", &Fit::disturbance_c_per_h},
    {"draw_leak_per_h", &Fit::draw_leak_per_h},
}};

}  // namespace switchfleet
