#include "host/selftest/reference.hpp"

#include <algorithm>
#include <cmath>

namespace switchfleet {
namespace {

using Vector = std::vector<double>;

template <class Slope>
Vector rk4_step(const Vector& x, double t, double h, const Slope& slope) {
  const auto moved = [&](const Vector& direction, double by) {
    Vector y = x;
    for (size_t i = 0; i != y.size(); ++i) y[i] += by * direction[i];
    return y;
  };
  Vector k1 = slope(x, t);
  const Vector k2 = slope(moved(k1, h / 2), t + h / 2);
  const Vector k3 = slope(moved(k2, h / 2), t + h / 2);
  const Vector k4 = slope(moved(k3, h), t + h);
  for (size_t i = 0; i != x.size(); ++i) k1[i] += 2 * k2[i] + 2 * k3[i] + k4[i];
  return moved(k1, h / 6);
}

double fastest_rate(const Fleet& fleet) {
  Vector rates;
  for (const Unit& unit : fleet.units) rates.push_back(unit.leak_per_h + unit.shutdown_per_h);
  for (const Link& link : fleet.links) {
    rates[link.from] += 2 * link.rate_per_h;
    rates[link.to] += 2 * link.rate_back_per_h;
  }
  return rates.empty() ? 0 : std::ranges::max(rates);
}

double weight_of(const Unit& unit) { return std::isnan(unit.low_c) ? 0 : 2 * unit.weight; }
double off_middle(const Unit& unit, double temp_c) {
  return std::isnan(unit.low_c) ? 0 : temp_c - (unit.low_c + unit.high_c) / 2;
}

/// The share of full cooling at time t.
double duty(const Unit& unit, double on, double t) {
  return unit.shutdown_per_h > 0 ? std::exp(-unit.shutdown_per_h * (1 - on) * t) : on;
}

}  // namespace

ReferenceStep reference_step(const Fleet& fleet, const Step& step, std::span<const double> on) {
  const std::vector<Unit>& units = fleet.units;
  const size_t size = units.size();
  const size_t panels = 2 * static_cast<size_t>(8 + 25 * fastest_rate(fleet) * step.hours);
  const double h = step.hours / static_cast<double>(panels);

  const auto warming = [&](const Vector& x, double t) {
    Vector slope(size);
    for (size_t i = 0; i != size; ++i) {
      const Unit& unit = units[i];
      slope[i] = unit.drift_c_per_h - unit.cooling_c_per_h * duty(unit, on[i], t);
      if (unit.leak_per_h > 0) slope[i] -= unit.leak_per_h * (x[i] - step.ambient_c.value_or(unit.ambient_c));
    }
    for (const Link& link : fleet.links) {
      slope[link.from] -= link.rate_per_h * (x[link.from] - x[link.to]);
      slope[link.to] -= link.rate_back_per_h * (x[link.to] - x[link.from]);
    }
    return slope;
  };
  std::vector<Vector> path{initial_state(fleet).temp_c};
  for (size_t k = 0; k != 2 * panels; ++k)
    path.push_back(rk4_step(path.back(), static_cast<double>(k) * h / 2, h / 2, warming));

  // costate' = -A' costate - dr/dx.
  const auto adjoint = [&](const Vector& costate, double t) {
    const Vector& x = path[std::lround(2 * t / h)];
    Vector slope(size);
    for (size_t i = 0; i != size; ++i)
      slope[i] = units[i].leak_per_h * costate[i] + 2 * weight_of(units[i]) * off_middle(units[i], x[i]);
    for (const Link& link : fleet.links) {
      const double pull = link.rate_per_h * costate[link.from] - link.rate_back_per_h * costate[link.to];
      slope[link.from] += pull;
      slope[link.to] -= pull;
    }
    return slope;
  };
  Derivatives found{0, Vector(size), Vector(size)};
  Vector costate(size);
  for (size_t k = panels + 1; k-- != 0;) {
    const double t = static_cast<double>(k) * h;
    const double share = h / 3 * (k == 0 || k == panels ? 1 : k % 2 == 1 ? 4 : 2);
    for (size_t i = 0; i != size; ++i) {
      const Unit& unit = units[i];
      const double effect = -share * unit.cooling_c_per_h * costate[i];
      found.payoff -= share * weight_of(unit) * std::pow(off_middle(unit, path[2 * k][i]), 2);
      found.standard[i] += effect * (unit.shutdown_per_h > 0 ? unit.shutdown_per_h * t * duty(unit, on[i], t) : 1);
      found.nonstandard[i] += effect * (duty(unit, 1, t) - duty(unit, 0, t));
    }
    if (k != 0) costate = rk4_step(costate, t, -h, adjoint);
  }
  for (size_t i = 0; i != size; ++i) {
    const double bill = std::isnan(units[i].power_kw) ? 0 : units[i].power_kw * step.hours * step.price_per_kwh;
    found.payoff -= bill * on[i];
    found.standard[i] -= bill;
    found.nonstandard[i] -= bill;
  }
  return {found, path.back()};
}

}  // namespace switchfleet
