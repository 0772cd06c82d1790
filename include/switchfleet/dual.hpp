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
  // A constant's slope is not multiplied by a value, so the compiler can drop the values that no slope needs.
  SWITCHFLEET_HD friend Dual operator*(double a, Dual b) { return {a * b.value, a * b.slope}; }
  SWITCHFLEET_HD friend Dual operator*(Dual a, double b) { return b * a; }
  SWITCHFLEET_HD friend Dual operator/(Dual a, double b) { return {a.value / b, a.slope / b}; }
  SWITCHFLEET_HD Dual& operator+=(Dual other) { return *this = *this + other; }
  SWITCHFLEET_HD Dual& operator-=(Dual other) { return *this = *this - other; }
  SWITCHFLEET_HD Dual& operator*=(Dual other) { return *this = *this * other; }
  SWITCHFLEET_HD Dual& operator/=(Dual other) { return *this = *this / other; }

  SWITCHFLEET_HD friend bool operator<(Dual a, Dual b) { return a.value < b.value; }
  SWITCHFLEET_HD friend bool operator>(Dual a, Dual b) { return a.value > b.value; }
  SWITCHFLEET_HD friend bool operator<=(Dual a, Dual b) { return a.value <= b.value; }
  SWITCHFLEET_HD friend bool operator>=(Dual a, Dual b) { return a.value >= b.value; }

  SWITCHFLEET_HD friend Dual exp(Dual a) {
    return a.through(::exp(a.value), [](double, double y) { return y; });
  }
  SWITCHFLEET_HD friend Dual log(Dual a) {
    return a.through(::log(a.value), [](double x, double) { return 1 / x; });
  }
  SWITCHFLEET_HD friend Dual sqrt(Dual a) {
    return a.through(::sqrt(a.value), [](double, double y) { return 0.5 / y; });
  }
  SWITCHFLEET_HD friend Dual pow(Dual a, double power) {
    return a.through(::pow(a.value, power),
                     [=](double x, double) { return power == 0 ? 0 : power * ::pow(x, power - 1); });
  }
  SWITCHFLEET_HD friend Dual sin(Dual a) {
    return a.through(::sin(a.value), [](double x, double) { return ::cos(x); });
  }
  SWITCHFLEET_HD friend Dual cos(Dual a) {
    return a.through(::cos(a.value), [](double x, double) { return -::sin(x); });
  }
  SWITCHFLEET_HD friend Dual tan(Dual a) {
    return a.through(::tan(a.value), [](double, double y) { return 1 + y * y; });
  }
  SWITCHFLEET_HD friend Dual atan(Dual a) {
    return a.through(::atan(a.value), [](double x, double) { return 1 / (1 + x * x); });
  }
  SWITCHFLEET_HD friend Dual tanh(Dual a) {
    return a.through(::tanh(a.value), [](double, double y) { return 1 - y * y; });
  }
  SWITCHFLEET_HD friend Dual fabs(Dual a) { return a.value < 0 ? -a : a; }

 private:
  /// The chain rule for y = f(x). What does not move stays so: f'(x) is then not computed, and may be infinite.
  template <class Derivative>
  [[nodiscard]] SWITCHFLEET_HD Dual through(double y, Derivative derivative) const {
    return {y, slope == 0 ? 0 : derivative(value, y) * slope};
  }
};

}  // namespace switchfleet
