// Finds the room that best explains a log. Levenberg-Marquardt searches the rates and the noises, and for each of them
// the gains follow by linear least squares (variable projection).
#pragma once

#include <functional>

#include "host/fit/replay.hpp"

namespace switchfleet {

struct RoomFit {
  RoomRates rates;
  RoomNoise noise;
  ByGain gains = ByGain::Zero();
  /// The geometric mean of the errors at each reach, by which two models compare.
  double error = kInfinity;

  // Standard errors. Those of the rates are shares of them.
  RoomRates rate_errors;
  ByGain gain_errors = ByGain::Zero();
};

RoomFit fit_one_node(Replay& training, const std::function<void()>& poll);
RoomFit fit_two_nodes(Replay& training, const RoomFit& one, const std::function<void()>& poll);

}  // namespace switchfleet
