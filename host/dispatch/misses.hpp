// Finds what a decision missed, and who missed it.
#pragma once

#include "host/method/method.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {

/// Holds the best decision against the step's demands as they were given, and fills in the status and the misses.
void report_misses(const StepProblem& problem, const Step& step, StepResult& result);

/// Marks the misses that the solvers have proved unavoidable, and those that the locks alone put out of reach.
void mark_unavoidable(const StepProblem& problem, const Step& step, const Unavoidable& proved, StepResult& result);

}  // namespace switchfleet
