// Takes a simulator through a whole schedule, and adds up the totals.
#pragma once

#include "host/simulate/ledger.hpp"
#include "host/simulate/resident_simulator.hpp"

namespace switchfleet {

struct RunHooks {
  StepObserver observer{};
  /// Told of each step as it ends, at no cost. The run stops if it returns false.
  std::function<bool(size_t index, const StepResult&)> goes_on{};
  size_t steps = SIZE_MAX;     ///< The most to run.
  Ledger* ledger = nullptr;    ///< Completes the totals, and gives the observer its groups.
  bool observes_nodes = true;  ///< If not, a Population gives the observer no switches or temperatures.
};

Totals totals_of(std::span<const StepResult> steps);

/// `take_step` moves the simulator over the step with that index.
RunResult run_steps(ResidentSimulator& simulator, Steps steps, const RunHooks& hooks,
                    const std::function<StepResult(size_t)>& take_step);

RunResult replay(ResidentSimulator& simulator, Steps schedule, const Plan& plan, const RunHooks& hooks = {});

/// For the step that the simulator has just taken from these temperatures.
std::vector<GroupStep> groups_of_step(ResidentSimulator& simulator, Ledger& ledger, std::span<const double> start_c);

}  // namespace switchfleet
