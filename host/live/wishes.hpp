// What residents have set at their thermostats outranks the case.
#pragma once

#include <span>
#include <vector>

#include "host/model/timeline.hpp"
#include "switchfleet/readings.hpp"

namespace switchfleet {

struct Wishes {
  std::vector<double> shift_c;    ///< By node: from its comfort band to the set-point. Empty if no band moves.
  std::vector<Doubt> left_alone;  ///< The units that the case no longer describes.
};

/// `shifted_c` is how far the fleet's bands have been moved already, or empty.
Wishes wishes_in(const Readings& readings, const Fleet& fleet, std::span<const double> shifted_c, const TimedStep& now);

}  // namespace switchfleet
