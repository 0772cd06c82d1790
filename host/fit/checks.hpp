// What a fitted model must do besides predicting. Under a thermostat, a wrong model can beat "no change" too.
#pragma once

#include "host/fit/search.hpp"
#include "host/fit/unit_fit.hpp"

namespace switchfleet {

/// A load that is kept this far from its surroundings is a tank, a cold store, or a house in winter.
inline constexpr double kFarFromAmbientK = 15;

/// Sets the fit's off_temp_c and balance, and adds what is doubtful to the findings. Throws InputError if the model is
/// not physical, or its sign is in doubt.
void check_model(const History& history, const RoomFit& room, const Residuals& left, const FitOptions& options,
                 Fit& fit, std::vector<Finding>& findings);

}  // namespace switchfleet
