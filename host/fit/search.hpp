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

  // Where the search ended.
  Eigen::VectorXd parameters;
  std::array<double, kReaches> weights{};
};

/// Of the options, these heed the mode and the poll.
RoomFit fit_one_node(Replay& training, const FitOptions& options);
RoomFit fit_two_nodes(Replay& training, const RoomFit& one, const FitOptions& options);
/// Goes on from a model that was found on part of the log.
RoomFit refit(Replay& whole, const RoomFit& start, const FitOptions& options);

}  // namespace switchfleet
