// The Engine takes one step from end to end, for one rank's share of a fleet on one back end: it looks ahead, has the
// StepSolver decide, and reports the result. Dispatcher is its public face.
#pragma once

#include "host/dispatch/backend_choice.hpp"
#include "host/dispatch/misses.hpp"
#include "host/dispatch/site_band.hpp"
#include "host/method/step_solver.hpp"
#include "host/plan/look_ahead.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {

/// See Dispatcher for the calls that it passes on.
class Engine {
 public:
  /// The fleet and the options must be valid.
  Engine(const Fleet& fleet, const Options& options, Ranks& ranks, ChosenBackend backend, const Stopwatch& clock = {});

  StepResult decide(std::span<const Step> upcoming);
  StepResult impose(const Step& step, std::span<const std::uint8_t> on);
  std::span<const std::uint8_t> on();
  /// The same with the units that are away, as their thermostats run them.
  std::vector<std::uint8_t> running();
  void advance();
  void coast(const Step& step);
  /// Lets a step pass with every unit left to its own thermostat.
  void release(const Step& step);
  Derivatives derivatives(const Step& step, std::span<const double> at);
  [[nodiscard]] Setup setup() const;

  /// Changing the state drops a decision that was not yet advanced.
  FleetState& edit_state() {
    pending_hours_ = 0;
    return solver_.state();
  }
  [[nodiscard]] const FleetState& state() const { return solver_.state(); }
  [[nodiscard]] std::vector<double> temperatures() { return fleet_.to_nodes(state().temp.data()); }
  [[nodiscard]] LookAhead& plan() { return look_ahead_; }
  [[nodiscard]] StepSolver& solver() { return solver_; }
  [[nodiscard]] Backend& backend() const { return context_.backend; }

 private:
  /// Where the counts stood when a call began.
  struct Effort {
    Stopwatch clock;
    double setup_seconds;
    DeviceCounts counts;
  };

  Engine(const Options& options, Ranks& ranks, ChosenBackend backend, const Stopwatch& clock,
         FleetStructure&& structure);

  [[nodiscard]] Effort effort_so_far() const;
  void record_effort(const Effort& before, StepResult& result) const;
  Payoff begin_step(const Step& step);
  /// For the incumbent, which then waits for advance().
  StepResult result_of(const SiteBand& site, const MethodResult& found);
  [[nodiscard]] SiteBand site_band(std::span<const Step> upcoming, size_t count) const;
  /// Each kind is given once.
  void warn_once(bool& has_warned, const std::string& message) const;
  void check_duties(std::string_view name, std::span<const double> duty) const;

  ChosenBackend backend_;
  Options options_;
  Context context_;
  StepSolver solver_;
  ResidentFleet& fleet_ = solver_.fleet();
  const ProfileInputs& inputs_ = solver_.conditions().inputs();
  LookAhead look_ahead_;
  MissFinder misses_;
  Buffer<double> scratch_{context_.backend}, coasted_temp_{context_.backend};

  double pending_hours_ = 0;          ///< Of the step that is decided but not advanced.
  int substeps_ = Scheme{}.substeps;  ///< Of the latest step.
  bool has_announced_ = false;
  bool has_warned_of_margin_ = false;
  bool has_warned_of_comfort_ = false;
  Metering pending_account_;
  bool pending_far_outside_ = false;
  bool has_host_on_ = true;
  std::vector<std::uint8_t> host_on_;
};

/// Validates, chooses the back end and sets up.
std::unique_ptr<Engine> make_engine(const Fleet& fleet, const Options& options, Ranks& ranks = lone_process(),
                                    size_t steps = kEndlessSteps);

}  // namespace switchfleet
