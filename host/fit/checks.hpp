// What a fitted model must do besides predicting. Under a thermostat, a wrong model can beat "no change" too.
#pragma once

#include "host/fit/search.hpp"
#include "host/fit/unit_fit.hpp"

namespace switchfleet {

/// Sets the fit's off_temp_c and balance, and adds what is doubtful to the findings. Returns whether the log identifies
/// the leak, the effect and the rest. Throws InputError if it shows no effect of the sign that the unit must have.
bool check_model(const History& history, const RoomFit& room, const Residuals& left, Fit& fit,
                 std::vector<Finding>& findings);

}  // namespace switchfleet
