#pragma once

#include <memory>
#include <optional>
#include <span>

#include "switchfleet/run.hpp"

namespace switchfleet {

struct SimulationOptions {
  /// First runs the thermostats for so long under the schedule's first day, repeated if need be, with no event.
  double warm_up_h = 0;
  bool noise = false;  ///< Under thermostats, adds each node's wander_sd_k.
  std::uint64_t seed = 1;
  bool trace = true;  ///< Whether an observer is given each node's switch and temperature. That is slow.
};

/// Runs every unit under its own thermostat, which switches at the true time. A step's power is its mean.
SWITCHFLEET_API RunResult simulate(const Case& input, const Options& options = {},
                                   const SimulationOptions& simulation = {}, const std::optional<State>& start = {},
                                   const StepObserver& observer = {});

/// The same under a plan, which has a 0 or 1 for each node in each of the schedule's first steps.
SWITCHFLEET_API RunResult simulate_plan(const Case& input, const std::vector<std::vector<std::uint8_t>>& plan,
                                        const Options& options = {}, const SimulationOptions& simulation = {},
                                        const std::optional<State>& start = {}, const StepObserver& observer = {});

/// Takes a case through its schedule a step at a time, under thermostats or under the caller's own switches.
class SWITCHFLEET_API Simulator {
 public:
  explicit Simulator(Case input, const Options& options = {}, const SimulationOptions& simulation = {},
                     const std::optional<State>& start = {});
  Simulator(Simulator&& other) noexcept;
  Simulator& operator=(Simulator&& other) noexcept;
  ~Simulator();

  /// Under the thermostats. `offset_c` shifts their set-points in this step: it has no value, one, or one for each
  /// node. Each step throws InputError once the schedule has ended.
  StepResult step(std::span<const double> offset_c = {});
  /// Under a 0 or 1 for each node, held over the step. A broken lockout is reported as a miss, unless
  /// `keeps_lockouts` leaves locked units as they are.
  StepResult impose(std::span<const std::uint8_t> on, bool keeps_lockouts = false);

  [[nodiscard]] std::size_t steps_done() const;
  /// By node: the units that are running now.
  [[nodiscard]] std::vector<std::uint8_t> on() const;
  /// Of the latest step, in the order of Fleet::groups.
  [[nodiscard]] std::span<const GroupStep> groups() const;
  [[nodiscard]] State state() const;
  void set_state(const State& state);
  /// Back to the first step and to the state after any warm-up. A seed replaces that of the noise.
  void reset(std::optional<std::uint64_t> seed = {});
  [[nodiscard]] Setup setup() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace switchfleet
