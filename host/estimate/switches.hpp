// Switches holds what each unit was told against what it does. It takes the switches' states from the readings, and
// sets aside a unit that keeps disobeying, or that is dead.
#pragma once

#include <span>
#include <vector>

#include "host/estimate/meters.hpp"

namespace switchfleet {

/// So many NodeEstimate::strikes set a unit aside.
inline constexpr double kMostStrikes = 3;

class Switches {
 public:
  explicit Switches(const Fleet& fleet);

  /// Against the step that was decided, in kW and as means over the time since.
  struct Deviation {
    double drawn_kw = 0;      ///< What the fleet drew beyond the decision.
    double unplanned_kw = 0;  ///< The part from units that ran against their commands.
    double now_kw = 0;        ///< The fleet's power at this moment.
  };

  /// `state` holds the prediction, and the readings have every column at full length.
  Deviation correct(const Readings& readings, std::span<const Meters::Draw> draws, const Step& now, State& state,
                    std::vector<Doubt>& doubts) const;

 private:
  struct Node {
    OwnThermostat thermostat;
    Index profile = kNoIndex;
    float low_c, high_c, cooling, loss;  ///< The last is its leak and all its links.
    float min_on_min;
  };
  /// What one reading says of a unit.
  enum class Conduct { kUnknown, kObeys, kFollowsThermostat, kRunsUnbidden, kRestsUnbidden, kDead, kMeterIsDead };

  [[nodiscard]] Conduct conduct(Index node, const Readings& readings, const Meters::Draw& draw,
                                const ProfileTerms& profile, const State& state) const;
  [[nodiscard]] bool thermostat_may_choose(Index node, bool on, double temp_c, const ProfileTerms& profile) const;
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
