// What a change of state costs in one step, where starts have a cost.
//
// A step gains only a sliver of the period that it begins, so a start's cost s is spread. A cycle of T hours at the
// duty d costs, each hour, s / T and the ripple R(T) = 2 sum_n weight |H(2 pi i n / T)|^2 (sin(pi n d) / (pi n))^2,
// where H is the zone's response to its switch. The best cycle minimises their sum. A change of state is charged what
// it gains at the end of that cycle's periods, so that it is made just then.
#pragma once

#include "kernels/common/fleet_ops.hpp"
#include "kernels/common/plan/iteration.hpp"

namespace switchfleet {

class Cycling {
 public:
  static constexpr double kLongestHours = 24;

  /// The duty is taken as from 0.2 to 0.8.
  SWITCHFLEET_HD Cycling(const PairMatrix& a, const Pair& weight, double cooling, double duty)
      : a_(a), weight_(weight * (cooling * cooling)), cooling_(fabs(cooling)), duty_(lesser(greater(duty, 0.2), 0.8)) {}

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

  /// The temperatures at the end of a period, less their means, for each unit of cooling, on the side that the period
  /// drives them to.
  [[nodiscard]] SWITCHFLEET_HD Pair spell_end(double hours, bool on) const {
    // A slight leak picks the cycle whose mean is zero.
    const PairMatrix a = a_ + PairMatrix::identity() * (-0.01 / hours);
    const double share = on ? duty_ : 1 - duty_;
    const PairMatrix own = ZonesView::flows(a, share * hours).end;
    const PairMatrix other = ZonesView::flows(a, (1 - share) * hours).end;
    const PairMatrix left = PairMatrix::identity() + a * own;
    const PairMatrix lost = PairMatrix::identity() + left * (PairMatrix::identity() + a * other) * -1.0;
    const Pair pushed = own.column[0] * (1 - share) - left * other.column[0] * share;
    const Pair first = lost.column[0];
    const Pair second = lost.column[1];
    return Pair{{pushed.at[0] * second.at[1] - pushed.at[1] * second.at[0],
                 pushed.at[1] * first.at[0] - pushed.at[0] * first.at[1]}} *
           (1 / (first.at[0] * second.at[1] - first.at[1] * second.at[0]));
  }

  /// What ending the period gains in the step in which it is due. A relaxed plan would turn back at once and then hold
  /// mid-band, so after the step the gain is the penalty's slope along that way back, as far as the plan sees.
  [[nodiscard]] SWITCHFLEET_HD double gain_at_end(double hours, bool on, double step_hours, double sight_hours) const {
    constexpr int kPiecesInStep = 4;
    constexpr int kPiecesAfter = 32;
    const double share = on ? duty_ : 1 - duty_;
    const Pair unit{{1, 0}};
    // On average the step begins half a step early.
    const Pair early = spell_end(hours, on);
    Pair y = early - (a_ * early + unit * (1 - share)) * (step_hours / 2);
    Pair effect = Pair::zero();
    Flows<double, 2> flows{};
    double gain = 0;
    for (int k = 0; k != kPiecesInStep + kPiecesAfter; ++k) {
      const bool in_step = k < kPiecesInStep;
      const double piece =
          in_step ? step_hours / kPiecesInStep : lesser((1 - share) * hours, sight_hours - step_hours) / kPiecesAfter;
      if (k == 0 || k == kPiecesInStep) flows = ZonesView::flows(a_, piece);
      const Pair slope = a_ * y - unit * share;
      const Pair growth = a_ * effect + unit * (in_step ? 1.0 : 0.0);
      const Pair mean_effect = effect + flows.mean * growth;
      const double rate =
          2 * dot(weight_ * (y + flows.mean * slope + mean_effect * (in_step ? 0.5 : 0.0)), mean_effect);
      if (rate <= 0 && !in_step) break;
      gain += rate * piece;
      y = y + flows.end * slope;
      effect = effect + flows.end * growth;
    }
    return greater(gain, 0.0);
  }

  /// How far past mid-band the period ends, in degC.
  [[nodiscard]] SWITCHFLEET_HD double dead_band(double hours, bool on) const {
    const Pair y = spell_end(hours, on);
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
  /// The duty is rounded to one of these, from 0.2 to 0.8, so that a charge is seldom worked out twice.
  static constexpr int kDuties = 13;

  ZonesView view;
  PlanView plan;  ///< With no stages, every duty is 1/2.
  const double* start_cost;
  const double* was_on;
  double step_hours;
  double sight_hours;

  double* bonus;
  double* dead_band;  ///< May be null. In degC, with the bonus's sign.
  float* known;       ///< For each zone and duty: the charge, or zero if it is not known.

  SWITCHFLEET_HD void operator()(size_t i) const {
    const ZoneModel zone = view.zones[i];
    if (zone.slot == kNoIndex || start_cost[zone.slot] == 0 || was_on[zone.slot] == kUnknownSwitch) return;
    double duty = 0.5e-9;
    double covered = 1e-9;
    for (Index k = 0; k != plan.stages && covered < 1; ++k) {
      duty += plan.stage[k].hours * plan.project<double>(plan.split[k * plan.zones + i], i, k).duty;
      covered += plan.stage[k].hours;
    }
    const int place =
        static_cast<int>(floor(0.5 + (lesser(greater(duty / covered, 0.2), 0.8) - 0.2) / 0.6 * (kDuties - 1)));
    const bool on = was_on[zone.slot] > 0.5;
    float& charge = known[i * kDuties + place];
    if (charge == 0 || dead_band != nullptr)
      charge = static_cast<float>(greater(work_out(zone, 0.2 + 0.6 * place / (kDuties - 1), on), 1e-30));
    bonus[zone.slot] = on ? charge : -charge;
  }

 private:
  [[nodiscard]] SWITCHFLEET_HD double work_out(const ZoneModel& zone, double duty, bool on) const {
    const Cycling cycling(view.alone(zone), view.weights(zone), view.cooling[zone.slot], duty);
    const double hours = cycling.best_hours(start_cost[zone.slot]);
    // Steps and lockouts already make a cycle last this long, so the charge need only do the rest.
    const double shortest = greater(view.shortest_hours(zone, true, step_hours) / cycling.duty(),
                                    view.shortest_hours(zone, false, step_hours) / (1 - cycling.duty()));
    const double share = greater(0.0, 1 - shortest * shortest * shortest / (hours * hours * hours));
    // The plan centres the swing, so only the sum of the two charges counts, and an even split disturbs it least.
    double charge = 0;
    for (int spell = 0; spell != 2; ++spell)
      charge += cycling.gain_at_end(hours, spell == 1, step_hours, sight_hours) / 2;
    if (dead_band != nullptr) dead_band[zone.slot] = (on ? 1 : -1) * cycling.dead_band(hours, on);
    return share * charge;
  }
};

}  // namespace op
}  // namespace switchfleet
