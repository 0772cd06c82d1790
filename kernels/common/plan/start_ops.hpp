// What a change of state costs in a step that is decided alone, where starts have a cost. Paths need none of this.
//
// A step gains only a sliver of the period that it begins, so a start's cost s is spread. A cycle of T hours at a
// duty of 1/2 costs, each hour, s / T and the ripple R(T) = 2 sum_(odd n) weight |H(2 pi i n / T)|^2 / (pi n)^2,
// where H is the zone's response to its switch. The best cycle minimises their sum. A change of state is charged what
// it gains at the end of that cycle's periods, so that it is made just then.
#pragma once

#include "kernels/common/fleet_ops.hpp"
#include "kernels/common/plan/zone.hpp"

namespace switchfleet {

class Cycling {
 public:
  static constexpr double kLongestHours = 24;

  /// Only ripple() and what follows from it take another duty, from 0.2 to 0.8.
  SWITCHFLEET_HD Cycling(const PairMatrix& a, const Pair& weight, double cooling, double duty = 0.5)
      : a_(a), weight_(weight * (cooling * cooling)), cooling_(fabs(cooling)), duty_(lesser(greater(duty, 0.2), 0.8)) {}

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

  /// The temperatures at the end of a period, less their means, for each unit of cooling, on the side that the period
  /// drives them to.
  [[nodiscard]] SWITCHFLEET_HD Pair spell_end(double hours) const {
    // A slight leak picks the cycle whose mean is zero.
    const PairMatrix a = a_ + PairMatrix::identity() * (-0.01 / hours);
    const PairMatrix flow = ZonesView::flows(a, hours / 2).end;
    const PairMatrix lost = PairMatrix::identity() * 2.0 + a * flow;
    const Pair pushed = flow.column[0] * 0.5;
    const Pair first = lost.column[0];
    const Pair second = lost.column[1];
    return Pair{{pushed.at[0] * second.at[1] - pushed.at[1] * second.at[0],
                 pushed.at[1] * first.at[0] - pushed.at[0] * first.at[1]}} *
           (1 / (first.at[0] * second.at[1] - first.at[1] * second.at[0]));
  }

  /// What ending the period gains in the step in which it is due.
  [[nodiscard]] SWITCHFLEET_HD double gain_at_end(double hours, double step_hours) const {
    constexpr int kPieces = 4;
    const Pair unit{{1, 0}};
    const Flows<double, 2> flows = ZonesView::flows(a_, step_hours / kPieces);
    // On average the step begins half a step early.
    const Pair early = spell_end(hours);
    Pair y = early - (a_ * early + unit * 0.5) * (step_hours / 2);
    Pair effect = Pair::zero();
    double gain = 0;
    for (int k = 0; k != kPieces; ++k) {
      const Pair slope = a_ * y - unit * 0.5;
      const Pair growth = a_ * effect + unit;
      const Pair mean_effect = effect + flows.mean * growth;
      gain += 2 * dot(weight_ * (y + flows.mean * slope + mean_effect * 0.5), mean_effect) * step_hours / kPieces;
      y = y + flows.end * slope;
      effect = effect + flows.end * growth;
    }
    return greater(gain, 0.0);
  }

  /// How far past mid-band the period ends, in degC.
  [[nodiscard]] SWITCHFLEET_HD double dead_band(double hours) const {
    const Pair y = spell_end(hours);
    return cooling_ * greater(0.0, weight_.at[0] > 0 ? y.at[0] : y.at[1]);
  }

 private:
  PairMatrix a_;
  Pair weight_;
  double cooling_;
  double duty_;
};

namespace op {

/// `bonus` is what being ON gains over being OFF.
struct ChargeSwitches {
  ZonesView view;
  const double* start_cost;
  const double* was_on;
  double step_hours;
  bool is_last;  ///< Nothing follows the step, so a start in it costs just what it costs.

  double* bonus;
  double* dead_band;  ///< May be null. In degC, with the bonus's sign.
  float* known;       ///< For each zone: the charge, or zero if it is not known.

  SWITCHFLEET_HD void operator()(size_t i) const {
    const ZoneModel zone = view.zones[i];
    if (zone.slot == kNoIndex || start_cost[zone.slot] == 0 || was_on[zone.slot] == kUnknownSwitch) return;
    const bool on = was_on[zone.slot] > 0.5;
    if (!is_last && (known[i] == 0 || dead_band != nullptr))
      known[i] = static_cast<float>(greater(work_out(zone, on), 1e-30));
    bonus[zone.slot] = is_last ? (on ? 0 : -start_cost[zone.slot]) : on ? known[i] : -known[i];
  }

 private:
  [[nodiscard]] SWITCHFLEET_HD double work_out(const ZoneModel& zone, bool on) const {
    const Cycling cycling(view.alone(zone), view.weights(zone), view.cooling[zone.slot]);
    const double hours = cycling.best_hours(start_cost[zone.slot]);
    // Steps and lockouts already make a cycle last this long, so the charge need only do the rest.
    const double shortest =
        2 * greater(view.shortest_hours(zone, true, step_hours), view.shortest_hours(zone, false, step_hours));
    if (dead_band != nullptr) dead_band[zone.slot] = (on ? 1 : -1) * cycling.dead_band(hours);
    return greater(0.0, 1 - shortest * shortest * shortest / (hours * hours * hours)) *
           cycling.gain_at_end(hours, step_hours);
  }
};

}  // namespace op
}  // namespace switchfleet
