// What a change of state costs in one step, where starts have a cost.
//
// A step gains only a sliver of the spell that it begins, so a start's cost s is spread. A cycle of T hours at the
// duty d costs, each hour, s / T and the ripple R(T) = 2 sum_n weight |H(2 pi i n / T)|^2 (sin(pi n d) / (pi n))^2,
// where H is the room's response to its switch. With T* the best cycle, any change of state is charged
// 3 s hours / T*. For one node at d = 1/2, that gives the best thermostat's dead band.
#pragma once

#include "kernels/common/fleet_ops.hpp"
#include "kernels/common/plan/iteration.hpp"

namespace switchfleet {

class Cycling {
 public:
  static constexpr double kLongestHours = 24;

  /// The duty is taken as from 0.2 to 0.8.
  SWITCHFLEET_HD Cycling(const PairMatrix& a, const Pair& weight, double cooling, double duty)
      : a_(a), weight_(weight * (cooling * cooling)), duty_(lesser(greater(duty, 0.2), 0.8)) {}

  [[nodiscard]] SWITCHFLEET_HD double duty() const { return duty_; }

  [[nodiscard]] SWITCHFLEET_HD double ripple(double hours) const {
    constexpr int kHarmonics = 6;
    constexpr double kPi = 3.14159265358979324;
    const double trace = a_.column[0].at[0] + a_.column[1].at[1];
    const double determinant = a_.column[0].at[0] * a_.column[1].at[1] - a_.column[0].at[1] * a_.column[1].at[0];
    const double steady = weight_.at[0] * a_.column[1].at[1] * a_.column[1].at[1] +
                          weight_.at[1] * a_.column[0].at[1] * a_.column[0].at[1];
    // sin(pi n d) by its recurrence, from short series in x = pi (1/2 - d).
    const double x = kPi * (0.5 - duty_);
    const double twice_cosine = 2 * x * (1 - x * x / 6 * (1 - x * x / 20));
    double sine = 1 - x * x / 2 * (1 - x * x / 12 * (1 - x * x / 30));
    double before = 0;
    double sum = 0;
    for (int n = 1; n <= kHarmonics; ++n) {
      const double square = 4 * kPi * kPi * n * n / (hours * hours);
      sum += (steady + weight_.at[0] * square) * sine * sine /
             (n * n * ((determinant - square) * (determinant - square) + trace * trace * square));
      const double next = twice_cosine * sine - before;
      before = sine;
      sine = next;
    }
    return 2 * sum / (kPi * kPi);
  }

  /// The start cost at which this is the best cycle: s = T^2 R'(T).
  [[nodiscard]] SWITCHFLEET_HD double start_cost_for(double hours) const {
    return hours * (ripple(1.05 * hours) - ripple(0.95 * hours)) / 0.1;
  }

  /// s grows about as T^3, and never faster.
  [[nodiscard]] SWITCHFLEET_HD double best_hours(double start_cost) const {
    double hours = 0.5;
    for (int pass = 0; pass != 5; ++pass) {
      const double ratio = start_cost / greater(start_cost_for(hours), 1e-300);
      hours = lesser(hours * (pass == 0 ? cbrt(ratio) : sqrt(ratio)), +kLongestHours);
    }
    return hours;
  }

 private:
  PairMatrix a_;
  Pair weight_;
  double duty_;
};

namespace op {

/// `bonus` is what being ON gains over being OFF.
struct ChargeSwitches {
  RoomsView view;
  PlanView plan;  ///< With no stages, every duty is 1/2.
  const double* start_cost;
  const double* was_on;
  double step_hours;

  double* bonus;
  double* dead_band;  ///< May be null. Half the swing of the best cycle, in degC.

  SWITCHFLEET_HD void operator()(size_t i) const {
    const Room room = view.rooms[i];
    if (room.slot == kNoIndex || start_cost[room.slot] == 0 || was_on[room.slot] == kUnknownSwitch) return;
    double duty = 0.5e-9;
    double covered = 1e-9;
    for (Index k = 0; k != plan.stages && covered < 1; ++k) {
      duty += plan.stage[k].hours * plan.project<double>(plan.split[k * plan.rooms + i], i, k).duty;
      covered += plan.stage[k].hours;
    }
    const Pair weight = view.weights(room);
    const Cycling cycling(view.alone(room), weight, view.cooling[room.slot], duty / covered);
    const double hours = cycling.best_hours(start_cost[room.slot]);
    // Steps and lockouts already make a cycle last this long, so the charge need only do the rest.
    const double shortest = greater(view.shortest_hours(room, true, step_hours) / cycling.duty(),
                                    view.shortest_hours(room, false, step_hours) / (1 - cycling.duty()));
    const double share = greater(0.0, 1 - shortest * shortest * shortest / (hours * hours * hours));
    const double sign = was_on[room.slot] > 0.5 ? 1 : -1;
    bonus[room.slot] = sign * share * 3 * start_cost[room.slot] * step_hours / hours;
    if (dead_band != nullptr)
      dead_band[room.slot] = sign * sqrt(3 * cycling.ripple(hours) / greater(weight.at[0] + weight.at[1], 1e-300));
  }
};

}  // namespace op
}  // namespace switchfleet
