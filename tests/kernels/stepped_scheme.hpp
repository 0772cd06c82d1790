// Euler, RK4 or a longer Taylor series, plainly: one substep after another, in extended precision. The payoff is a
// quadratic, so differences give its derivatives.
#pragma once

#include <valarray>

#include "kernels/common/layout.hpp"
#include "switchfleet/fleet.hpp"

namespace switchfleet {

class SteppedScheme {
 public:
  using Vector = std::valarray<long double>;

  /// Every unit that has a shutdown transient was ON before the step.
  SteppedScheme(const Fleet& fleet, Scheme scheme, double hours)
      : fleet_(fleet), scheme_(scheme), h_(static_cast<long double>(hours) / scheme.substeps) {}

  struct End {
    std::vector<double> temp_c;
    long double payoff = 0;
  };

  /// A unit's cooling is `steady`, plus a transient that starts at `fading` and shrinks at `rate`.
  struct Inputs {
    Vector steady, fading, rate;
  };

  [[nodiscard]] Inputs inputs(const std::vector<double>& on) const {
    Inputs given{Vector(on.size()), Vector(on.size()), Vector(on.size())};
    for (size_t i = 0; i != on.size(); ++i) {
      const Unit& unit = fleet_.units[i];
      (fades(i) ? given.fading[i] : given.steady[i]) = unit.cooling_c_per_h * (fades(i) ? 1 : on[i]);
      given.rate[i] = unit.shutdown_per_h * (1 - on[i]);
    }
    return given;
  }

  [[nodiscard]] End run(const Inputs& given) const {
    const size_t nodes = fleet_.units.size();
    Vector x(nodes), middle(nodes), weight(nodes), forcing(nodes), fading = given.fading;
    for (size_t i = 0; i != nodes; ++i) {
      const Unit& unit = fleet_.units[i];
      x[i] = unit.temp_c;
      middle[i] = std::isnan(unit.low_c) ? 0 : (unit.low_c + unit.high_c) / 2;
      weight[i] = std::isnan(unit.low_c) ? 0 : 2 * unit.weight;
      forcing[i] = unit.leak_per_h * unit.ambient_c + unit.drift_c_per_h - given.steady[i];
    }
    End end;
    for (int substep = 0; substep != scheme_.substeps; ++substep) {
      std::vector<Vector> terms{x};
      Vector fading_term = fading;
      for (int j = 1; j <= scheme_.degree; ++j) {
        terms.emplace_back(h_ / j * (times_rates(terms.back()) - fading_term + (j == 1 ? 1.0L : 0.0L) * forcing));
        fading_term *= -h_ / j * given.rate;
        x += terms.back();
        fading += fading_term;
      }
      terms[0] -= middle;
      for (size_t i = 0; i != terms.size(); ++i) {
        for (size_t j = 0; j != terms.size(); ++j)
          end.payoff -= h_ / static_cast<long double>(i + j + 1) * (weight * terms[i] * terms[j]).sum();
      }
    }
    end.temp_c.assign(std::begin(x), std::end(x));
    return end;
  }

  /// Along the line from the unit's OFF forcing to its ON forcing.
  [[nodiscard]] double nonstandard(const std::vector<double>& on, size_t node) const {
    const double cooling = fleet_.units[node].cooling_c_per_h;
    // The duty mixes a steady cooling with the transient, whose own rate is that of OFF.
    const auto payoff = [&](long double duty) {
      Inputs given = inputs(on);
      given.steady[node] = cooling * duty;
      given.fading[node] = fades(node) ? cooling * (1 - duty) : 0;
      given.rate[node] = fleet_.units[node].shutdown_per_h;
      return run(given).payoff;
    };
    return static_cast<double>(payoff(on[node] + 1) - payoff(on[node] - 1)) / 2;
  }

  /// With a transient the duty sets its rate, in which the payoff is no quadratic. The difference is of fourth order.
  [[nodiscard]] double standard(const std::vector<double>& on, size_t node) const {
    if (!fades(node)) return nonstandard(on, node);
    constexpr long double kNudge = 1e-4L;
    const auto payoff = [&](long double more) {
      Inputs given = inputs(on);
      given.rate[node] -= more * fleet_.units[node].shutdown_per_h;
      return run(given).payoff;
    };
    return static_cast<double>((8 * (payoff(kNudge) - payoff(-kNudge)) - payoff(2 * kNudge) + payoff(-2 * kNudge)) /
                               (12 * kNudge));
  }

 private:
  [[nodiscard]] bool fades(size_t node) const { return fleet_.units[node].shutdown_per_h > 0; }

  [[nodiscard]] Vector times_rates(const Vector& x) const {
    Vector slope(x.size());
    for (size_t i = 0; i != x.size(); ++i) slope[i] = -fleet_.units[i].leak_per_h * x[i];
    for (const Link& link : fleet_.links) {
      slope[link.from] += link.rate_per_h * (x[link.to] - x[link.from]);
      slope[link.to] += link.rate_back_per_h * (x[link.from] - x[link.to]);
    }
    return slope;
  }

  const Fleet& fleet_;
  Scheme scheme_;
  long double h_;
};

}  // namespace switchfleet
