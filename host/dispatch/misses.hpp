// Finds what a decision missed, and who missed it.
#pragma once

#include "host/method/method.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {

/// Holds the best decision against the step's demands as they were given, and fills in the status and the misses.
void report_misses(const StepProblem& problem, const Step& step, StepResult& result);

}  // namespace switchfleet
