// Takes an engine through a whole schedule, and adds up the totals.
#pragma once

#include "host/dispatch/engine.hpp"
#include "host/model/plan.hpp"
#include "switchfleet/run.hpp"

namespace switchfleet {

struct RunHooks {
  StepObserver observer{};
  std::function<void(size_t done)> progress{};
  const Plan* plan = nullptr;  ///< Replayed in place of deciding.
  size_t steps = SIZE_MAX;     ///< The most to run.
};

Totals totals_of(std::span<const StepResult> steps);

RunResult run(Engine& engine, std::span<const Step> schedule, const RunHooks& hooks = {});

}  // namespace switchfleet
