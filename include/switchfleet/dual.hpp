#pragma once

#include <cmath>

#include "switchfleet/portable.hpp"

namespace switchfleet {

/// A number with its derivative in one direction, on the CPU and in CUDA kernels.
/// Call the functions below without a namespace, so that the same code takes doubles too.
struct Dual {
  double value;
  double slope;

  // NOLINTNEXTLINE(google-explicit-constructor): constants must mix with duals.
  SWITCHFLEET_HD constexpr Dual(double value = 0, double slope = 0) : value(value), slope(slope) {}

  SWITCHFLEET_HD friend Dual operator-(Dual a) { return {-a.value, -a.slope}; }
  SWITCHFLEET_HD friend Dual operator+(Dual a, Dual b) { return {a.value + b.value, a.slope + b.slope}; }
  SWITCHFLEET_HD friend Dual operator-(Dual a, Dual b) { return {a.value - b.value, a.slope - b.slope}; }
  SWITCHFLEET_HD friend Dual operator*(Dual a, Dual b) {
    return {a.value * b.value, a.slope * b.value + a.value * b.slope};
  }
  SWITCHFLEET_HD friend Dual operator/(Dual a, Dual b) {
    return {a.value / b.value, (a.slope - a.value / b.value * b.slope) / b.value};
  }
  SWITCHFLEET_HD Dual& operator+=(Dual other) { return *this = *this + other; }
  SWITCHFLEET_HD Dual& operator-=(Dual other) { return *this = *this - other; }
  SWITCHFLEET_HD Dual& operator*=(Dual other) { return *this = *this * other; }
  SWITCHFLEET_HD Dual& operator/=(Dual other) { return *this = *this / other; }

  SWITCHFLEET_HD friend bool operator<(Dual a, Dual b) { return a.value < b.value; }
  SWITCHFLEET_HD friend bool operator>(Dual a, Dual b) { return a.value > b.value; }
  SWITCHFLEET_HD friend bool operator<=(Dual a, Dual b) { return a.value <= b.value; }
  SWITCHFLEET_HD friend bool operator>=(Dual a, Dual b) { return a.value >= b.value; }

  SWITCHFLEET_HD friend Dual exp(Dual a) { return a.through(::exp(a.value), ::exp(a.value)); }
  SWITCHFLEET_HD friend Dual log(Dual a) { return a.through(::log(a.value), 1 / a.value); }
  SWITCHFLEET_HD friend Dual sqrt(Dual a) { return a.through(::sqrt(a.value), 0.5 / ::sqrt(a.value)); }
  SWITCHFLEET_HD friend Dual pow(Dual a, double power) {
    return a.through(::pow(a.value, power), power == 0 ? 0 : power * ::pow(a.value, power - 1));
  }
  SWITCHFLEET_HD friend Dual sin(Dual a) { return a.through(::sin(a.value), ::cos(a.value)); }
  SWITCHFLEET_HD friend Dual cos(Dual a) { return a.through(::cos(a.value), -::sin(a.value)); }
  SWITCHFLEET_HD friend Dual tan(Dual a) { return sin(a) / cos(a); }
  SWITCHFLEET_HD friend Dual atan(Dual a) { return a.through(::atan(a.value), 1 / (1 + a.value * a.value)); }
  SWITCHFLEET_HD friend Dual tanh(Dual a) { return a.through(::tanh(a.value), 1 - ::tanh(a.value) * ::tanh(a.value)); }
  SWITCHFLEET_HD friend Dual fabs(Dual a) { return a.value < 0 ? -a : a; }

 private:
  /// The chain rule. What does not move stays so, even where the function's own slope is infinite.
  [[nodiscard]] SWITCHFLEET_HD Dual through(double result, double derivative) const {
    return {result, slope == 0 ? 0 : derivative * slope};
  }
};

}  // namespace switchfleet
