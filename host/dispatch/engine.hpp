// The Engine takes one step from end to end, for one rank's share of a fleet on one back end. Dispatcher is its public
// face.
#pragma once

#include "host/dispatch/backend_choice.hpp"
#include "host/method/one_shot.hpp"
#include "host/plan/foresight.hpp"
#include "host/plan/look_ahead.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {

/// See Dispatcher for the calls that it passes on.
class Engine {
 public:
  /// The fleet and the options must be valid.
  Engine(const Fleet& fleet, const Options& options, Ranks& ranks, ChosenBackend backend);

  StepResult decide(std::span<const Step> upcoming);
  StepResult impose(const Step& step, std::span<const std::uint8_t> on);
  std::span<const std::uint8_t> on();
  void advance();
  void coast(const Step& step);
  Derivatives derivatives(const Step& step, std::span<const double> at);
  [[nodiscard]] Setup setup() const;

  /// Changing the state drops a decision that was not yet advanced.
  FleetState& edit_state() {
    pending_hours_ = 0;
    return state_;
  }
  [[nodiscard]] const FleetState& state() const { return state_; }
  [[nodiscard]] std::vector<double> temperatures() { return fleet_.to_nodes(state_.temp.data()); }
  [[nodiscard]] PlanArrays& plan() { return look_ahead_.arrays(); }
  [[nodiscard]] DispatchMethod& method() { return *method_; }
  [[nodiscard]] const StepProblem& problem() const { return problem_; }

 private:
  struct Structure;
  Engine(const Fleet& fleet, const Options& options, Ranks& ranks, ChosenBackend backend, Structure& structure);
  Engine(const Options& options, Ranks& ranks, ChosenBackend backend, Structure&& structure);

  void check(const Step& step) const;
  void begin_step(const Step& step);
  void set_rows(std::span<const Step> upcoming, const Range& band);
  void set_whole_limits(const double* hottest);
  void renew_work();
  /// Decides again for as long as foresight objects.
  MethodResult select(const double* bonus);
  StepResult finish(const Step& step, const MethodResult& found);
  void note_effort(StepResult& result) const;
  void check_duties(std::string_view name, std::span<const double> duty) const;

  ChosenBackend backend_;
  Context context_;
  Options options_;
  ResidentFleet fleet_;
  FleetState state_;
  ProfileInputs inputs_;
  Conditions conditions_;
  Constraints constraints_;
  Blocks blocks_;
  Selector selector_;
  Payoff payoff_;
  ZoneModels zones_;
  LookAhead look_ahead_;
  StartCosts start_costs_;
  Foresight foresight_;
  std::unique_ptr<ClusterResponses> responses_;
  StepProblem problem_;
  std::unique_ptr<DispatchMethod> method_;

  double pending_hours_ = 0;  ///< Of the step that is decided but not advanced.
  double setup_before_step_ = 0;
  DeviceCounts counts_before_step_;
  bool has_announced_ = false;
  bool has_host_on_ = true;
  std::vector<std::uint8_t> host_on_;
};

/// Validates, chooses the back end and sets up.
std::unique_ptr<Engine> make_engine(const Fleet& fleet, const Options& options, Ranks& ranks = lone_process());

}  // namespace switchfleet
