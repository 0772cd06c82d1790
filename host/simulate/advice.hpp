// Warnings of a case that is valid, but that will not do what its author is likely to expect.
#pragma once

#include "host/model/model.hpp"
#include "host/model/timeline.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {

/// Each warning names one node or step, and the remedy. `holds_switches` if units keep their state over whole steps.
void warn_of_case(const Model& model, Steps schedule, const Options& options, bool holds_switches);

/// Says how thermostats start, if many have no history.
std::optional<std::string> note_of_cold_start(const Fleet& fleet);

/// `dispatches` if a method chose the switches.
std::string warning_of_far_outside(const Step& step, const StepResult& result, bool dispatches);

}  // namespace switchfleet
