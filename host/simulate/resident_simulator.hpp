// A ResidentSimulator holds a fleet and its state in a back end's memory, and moves that state on under a decision. It
// has no solver. On each MPI rank it holds that rank's share.
#pragma once

#include "host/model/validate.hpp"
#include "host/resident/conditions.hpp"
#include "host/simulate/misses.hpp"
#include "host/simulate/site_band.hpp"

namespace switchfleet {

/// How a model lies in memory. It is needed only while setting up, and a Loop's solver shares it.
struct FleetLayout {
  FleetLayout(const Model& model, Ranks& ranks, bool plans);

  Stopwatch clock;
  Ranks& ranks;
  bool plans;  ///< See ResidentFleet.
  Packing packing;
  Partition parts;
};

class ResidentSimulator {
 public:
  /// It starts from the model's own temperatures. Of the options, it takes those for computing and metering.
  ResidentSimulator(const Model& model, const Options& options, ChosenBackend backend, Ranks& ranks = lone_process());
  /// Takes over the layout's packing.
  ResidentSimulator(const Model& model, const Options& options, ChosenBackend backend, FleetLayout&& layout);

  [[nodiscard]] State state() const { return state_.get(); }
  [[nodiscard]] std::vector<double> temperatures() { return fleet_.to_nodes(state_.temp.data()); }
  /// Changing the state drops a decision that was not yet advanced.
  FleetState& edit_state();
  void set_state(const State& state) { edit_state().set(state); }

  /// Takes a step under a 0 or 1 for each node. Units that are forced or away keep to their own.
  StepResult advance(const TimedStep& step, std::span<const std::uint8_t> on);
  /// The same in two calls: the step's result, and then the move, which returns its hours.
  StepResult impose(const TimedStep& step, std::span<const std::uint8_t> on, bool keeps_lockouts = false);
  double advance();
  /// Takes a step with every switch as it is.
  void coast(const TimedStep& step);
  /// Takes a step with every switch as its thermostat sets it at the start.
  void release(const TimedStep& step);

  /// The latest decision, by node.
  std::span<const std::uint8_t> on();
  /// The same with the units that are away, as their thermostats run them.
  std::vector<std::uint8_t> running();
  Derivatives derivatives(const TimedStep& step, std::span<const double> at);
  [[nodiscard]] Setup setup() const;

  // A solver takes a step by these three calls, in order.
  /// Throws InputError if one of the first `count` steps does not fit the fleet.
  [[nodiscard]] SiteBand site_band(Steps upcoming, size_t count) const;
  /// Works out the locks, the weather and the profiles.
  Payoff begin_step(const TimedStep& step);
  /// Holds a decision against the step's demands. It must stay as it is until advance().
  StepResult accept(const SiteBand& site, Decision& decision);

  /// Where the counts stood when a step began.
  struct Effort {
    Stopwatch clock;
    double setup_seconds;
    DeviceCounts counts;
  };
  [[nodiscard]] Effort effort_so_far() const;
  void record_effort(const Effort& before, StepResult& result) const;

  [[nodiscard]] Context& context() { return context_; }
  [[nodiscard]] Backend& backend() const { return context_.backend; }
  [[nodiscard]] ResidentFleet& fleet() { return fleet_; }
  [[nodiscard]] const FleetState& resident_state() const { return state_; }
  [[nodiscard]] const Conditions& conditions() const { return conditions_; }
  [[nodiscard]] Constraints& constraints() { return constraints_; }
  [[nodiscard]] MissFinder& misses() { return misses_; }

 private:
  void check_duties(std::string_view name, std::span<const double> duty) const;
  Decision& own_decision();

  ChosenBackend backend_;
  Options options_;
  Context context_;
  ResidentFleet fleet_;
  FleetState state_;
  ProfileInputs inputs_;
  Conditions conditions_;
  Constraints constraints_;
  MissFinder misses_{context_, fleet_, state_, constraints_};
  Payoff::Workspace workspace_{context_.backend};
  std::optional<Decision> own_decision_;
  std::vector<ProfileFacts> profiles_;

  /// The step that is decided, but not yet advanced.
  struct Pending {
    double hours;
    Metering account;
    bool has_far_outside;
  };
  std::optional<Pending> pending_;
  Decision* latest_ = nullptr;
  std::vector<std::uint8_t> host_on_;
  bool has_host_on_ = true;
  int substeps_ = Scheme{}.substeps;  ///< Of the latest step.
  bool has_announced_long_work_ = false;
};

/// Throws InputError.
void require_finite(double payoff, const Step& step);
/// The misses are in order of rank.
Status status_of(std::span<const Miss> missed);

}  // namespace switchfleet
