// The Loop is the one control loop: readings in, then estimate, plan and decide, and commands out. `run`, scenarios,
// offers, the Controller and the Dispatcher all drive it. Its simulator holds what it believes of the fleet.
#pragma once

#include "host/estimate/estimator.hpp"
#include "host/loop/backend_choice.hpp"
#include "host/method/step_solver.hpp"
#include "host/plan/look_ahead.hpp"
#include "host/simulate/schedule_run.hpp"

namespace switchfleet {

class Loop {
 public:
  /// A loop that is to take readings needs an estimator, which several may share. It keeps no reference to the model.
  Loop(const Model& model, const Options& options, ChosenBackend backend, Ranks& ranks = lone_process(),
       std::shared_ptr<const Estimator> estimator = {});

  struct Estimated {
    State state;
    std::vector<Doubt> doubts;
  };
  struct Turn {
    Estimated start;  ///< Empty without readings.
    StepResult result;
  };
  /// Takes upcoming[0]. With no readings, the simulator's own prediction stands.
  Turn step(const Readings* readings, Steps upcoming);
  /// By node: the latest decision, but OFF for a unit that is counted as ON only because it will not stop.
  [[nodiscard]] std::vector<std::uint8_t> commands();

  // The stages of step(), for a caller that goes its own way between them.
  Estimated observe(const Readings& readings, Steps upcoming);
  /// The state does not move until advance().
  StepResult decide(Steps upcoming);
  void advance() { planner_.pass_time(simulator_.advance()); }
  /// In place of those two, as in ResidentSimulator.
  StepResult impose(const TimedStep& step, std::span<const std::uint8_t> on);
  void coast(const TimedStep& step);
  void release(const TimedStep& step);

  /// Each kind of warning is given once, until this is called.
  void renew_warnings() { has_warned_of_margin_ = has_warned_of_comfort_ = false; }
  [[nodiscard]] Setup setup() const;
  [[nodiscard]] ResidentSimulator& simulator() { return simulator_; }
  [[nodiscard]] LookAhead& planner() { return planner_; }
  [[nodiscard]] StepSolver& solver() { return solver_; }

 private:
  Loop(const Model& model, const Options& options, ChosenBackend backend, FleetLayout&& layout);

  StepResult look_ahead_and_solve(const SiteBand& site, Steps upcoming, const Payoff& payoff, Budget& budget);
  /// For the incumbent, which then waits for advance().
  StepResult result_of(const SiteBand& site, const MethodResult& found);
  void warn_of_comfort(const Step& step, const StepResult& result);
  void warn_once(bool& has_warned, const std::string& message) const;

  Options options_;
  ResidentSimulator simulator_;
  std::shared_ptr<const Estimator> estimator_;
  StepSolver solver_;
  LookAhead planner_;
  size_t units_without_band_;
  bool has_warned_of_margin_ = false;
  bool has_warned_of_comfort_ = false;
};

/// The fleet as it truly is.
class Plant {
 public:
  virtual ~Plant() = default;
  /// What its sensors and meters show now. Null: nothing.
  [[nodiscard]] virtual const Readings* readings() const = 0;
  /// Takes a step under these commands, and says what truly happened.
  virtual StepResult apply(const TimedStep& step, std::span<const std::uint8_t> commands) = 0;
};

/// Runs the loop against a plant, whose results it returns. With none, the plant is the loop's own model.
RunResult run(Loop& loop, Steps schedule, const RunHooks& hooks = {}, Plant* plant = nullptr);

}  // namespace switchfleet
