// StartCosts turns each unit's start cost into a charge on changing its state in a step that is decided alone.
// See start_ops.hpp.
#pragma once

#include "host/plan/zones.hpp"
#include "host/resident/fleet_state.hpp"

namespace switchfleet {

class StartCosts {
 public:
  StartCosts(Context& context, const ResidentFleet& fleet, const FleetState& state, const ZoneModels& zones,
             const Fleet& given, const Options& options);

  /// On any rank.
  static bool are_given(const ResidentFleet& fleet, const Options& options);
  [[nodiscard]] bool are_given() const { return are_given_; }

  /// What being ON gains over being OFF, by slot, or null if starts are free.
  const double* bonus(double step_hours, bool is_last);
  /// In place of that where starts are free but a signal is followed. Units would otherwise switch as soon as each
  /// lockout ends, and leave none free to follow it.
  const double* hysteresis(const ResidentFleet& fleet, double step_hours);
  /// After bonus(), for the priority stack: how far past mid-band a unit should keep its state, with the bonus's sign.
  [[nodiscard]] const double* dead_band() const { return dead_band_.data(); }

 private:
  Backend& backend_;
  const FleetState& state_;
  const ZoneModels& zones_;
  bool wants_dead_band_;
  bool varies_weights_;
  bool are_given_;
  double step_hours_ = 0;  ///< For which the charges are known.
  Buffer<float> known_{backend_};
  Buffer<double> cost_{backend_}, bonus_{backend_}, dead_band_{backend_};
};

}  // namespace switchfleet
