// A floor under the level of a fleet of houses. With prices p that add up to one over the window, any plan's level is
// at least the sum of p times its power, less the outer bands' prices times their ends. So it is at least that sum with
// each house on its cheapest path, or on a relaxation of it. Rules are left out, which can only lower the floor.
#pragma once

#include "host/offer/trial.hpp"

namespace switchfleet {

/// In degC: a bound allows a plan this far past a limit, which covers the integrators' error.
inline constexpr double kSlackInLimits = 1e-4;

/// On side times the level. It holds for the plans that miss no limit or band by more than `plan` does.
double floor_of_houses(const Forecast& forecast, const Plan& plan, std::span<const double> band_kw,
                       const OfferWork& work);

}  // namespace switchfleet
