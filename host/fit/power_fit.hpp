// Learns a unit's power, and how it follows the ambient, from its log.
#pragma once

#include "switchfleet/fit.hpp"

namespace switchfleet {

/// Sets the power's fields about fit.rated_ambient_c. It leaves them alone if the log shows no power.
void fit_power(const Log& log, Fit& fit);

}  // namespace switchfleet
