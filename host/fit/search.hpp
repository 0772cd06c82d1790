// Finds the room that best explains a log. Levenberg-Marquardt searches the rates and the noises, and for each of them
// the gains follow by linear least squares (variable projection).
#pragma once

#include <functional>

#include "host/fit/replay.hpp"

namespace switchfleet {

/// Which parts a room has, besides its air and its links.
struct RoomShape {
  bool has_mass = false;
  bool has_lag = false;
};

struct RoomFit : RoomModel {
  RoomShape shape;
  ByGain gains = ByGain::Zero();
  /// The geometric mean of the errors at each lead, by which two models compare.
  double error = kInfinity;

  // Standard errors. Those of the rates are shares of them.
  RoomRates rate_errors;
  ByGain gain_errors = ByGain::Zero();
  std::vector<double> link_errors;
  bool rests_at_bound = false;  ///< The log alone would put its rest above Physics::most_rest_k.

  // Where the search ended.
  Eigen::VectorXd parameters;
  std::array<double, kLeads> weights{};
};

/// Of the options, these heed the poll alone.
RoomFit fit_one_node(Replay& training, const FitOptions& options);
RoomFit fit_two_nodes(Replay& training, const RoomFit& one, const FitOptions& options);
/// The same room with a lag, if that predicts clearly better.
RoomFit try_lag(Replay& training, const RoomFit& room, const FitOptions& options);
/// Goes on from a model that was found on part of the log.
RoomFit refit(Replay& whole, const RoomFit& start, const FitOptions& options);

}  // namespace switchfleet
