// Switches holds what each unit was told against what it does. It takes the switches' states from the readings, and
// sets aside a unit that keeps disobeying, or that is dead.
#pragma once

#include <span>
#include <vector>

#include "host/estimate/meters.hpp"
#include "host/model/model.hpp"

namespace switchfleet {

/// So many NodeEstimate::strikes set a unit aside.
inline constexpr double kMostStrikes = 3;

/// Whether the unit runs against our command.
inline bool is_stuck_on(const Estimate& estimate, Index node) {
  return !estimate.nodes.empty() && estimate.nodes[node].strikes >= kMostStrikes;
}

class Switches {
 public:
  explicit Switches(const Model& model);

  /// Against the step that was decided, in kW and as means over the time since.
  struct Deviation {
    double drawn_kw = 0;      ///< What the fleet drew beyond the decision.
    double unplanned_kw = 0;  ///< The part from units that ran against their commands.
    double now_kw = 0;        ///< The fleet's power at this moment.
  };

  /// `state` holds the prediction, and the readings have every column at full length.
  Deviation correct(const Readings& readings, std::span<const Meters::Draw> draws, const TimedStep& now, State& state,
                    std::vector<Doubt>& doubts) const;

 private:
  struct Node {
    OwnThermostat thermostat;
    Index sensor;  ///< See Model::sensor.
    Index profile = kNoIndex;
    float low_c, high_c, cooling, loss;
    float min_on_min;
    bool has_lockout;
  };
  /// What one reading says of a unit.
  enum class Conduct { kUnknown, kObeys, kFollowsThermostat, kRunsUnbidden, kRestsUnbidden, kDead, kMeterIsDead };

  [[nodiscard]] Conduct conduct(Index node, const Readings& readings, const Meters::Draw& draw,
                                std::span<const ProfileTerms> profiles, const State& state) const;
  [[nodiscard]] bool thermostat_may_choose(Index node, bool on, double sensed_c,
                                           const ProfileTerms& sensors_profile) const;
  /// `profiles` has one more, for the nodes that follow none.
  [[nodiscard]] const ProfileTerms& profile_of(Index node, std::span<const ProfileTerms> profiles) const {
    return profiles[std::min<size_t>(nodes_[node].profile, profiles_)];
  }
  /// The share of the time by which the unit seems, from its temperature, to have run more than was predicted.
  [[nodiscard]] double extra_duty(Index node, double temp_c, const State& state) const;
  [[nodiscard]] bool is_pending(Index node, Conduct conduct, const Readings& readings, const State& state) const;
  static void add_power(const Meters::Draw& draw, Switch told, Conduct seen, bool runs, double late_share,
                        Deviation& deviation);
  void keep_score(Index node, Conduct conduct, const Step& now, State& state, std::vector<Doubt>& doubts) const;

  std::vector<Node> nodes_;
  size_t profiles_;
};

}  // namespace switchfleet
