// Turns a decision into commands that expire, so that a dead controller leaves every unit on its own thermostat.
#pragma once

#include "host/simulate/resident_simulator.hpp"
#include "switchfleet/controller.hpp"

namespace switchfleet {

/// After a step's end, its commands expire over this long, so that the fleet does not rebound all at once.
inline constexpr double kReleaseMinutes = 30;

/// The simulator has just advanced by `step`, from `start` to `end`.
std::vector<UnitCommand> commands_for(ResidentSimulator& simulator, const Fleet& fleet, const TimedStep& step,
                                      const State& start, const State& end);

double lockout_left_min(const Unit& unit, const State& end, size_t node);

}  // namespace switchfleet
