// Takes a simulator through a whole schedule, and adds up the totals.
#pragma once

#include "host/simulate/simulator.hpp"
#include "switchfleet/run.hpp"

namespace switchfleet {

struct RunHooks {
  StepObserver observer{};
  /// Told of each step as it ends, at no cost. The run stops if it returns false.
  std::function<bool(size_t index, const StepResult&)> goes_on{};
  size_t steps = SIZE_MAX;  ///< The most to run.
};

Totals totals_of(std::span<const StepResult> steps);

/// `take_step` moves the simulator over the step with that index.
RunResult run_steps(Simulator& simulator, size_t steps, const RunHooks& hooks,
                    const std::function<StepResult(size_t)>& take_step);

RunResult replay(Simulator& simulator, Steps schedule, const Plan& plan, const RunHooks& hooks = {});

}  // namespace switchfleet
