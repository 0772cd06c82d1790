// Generators on a ring, after a disturbance. Each may be given a damper.
#pragma once

#include <switchfleet/model.hpp>

/// States 2 g and 2 g + 1 are generator g's angle and speed. The payoff is minus the integral of the squared speeds.
struct SwingNetwork {
  std::size_t generators = 10;
  double coupling = 4;
  double damping = 0.3;
  double damper = 0.25;

  [[nodiscard]] std::size_t states() const { return 2 * generators; }
  [[nodiscard]] std::size_t decisions() const { return generators; }

  template <class S, class A>
  [[nodiscard]] SWITCHFLEET_HD S rate(std::size_t i, double /*t*/, switchfleet::View<S> x,
                                      switchfleet::View<A> on) const {
    if (i % 2 == 0) return x[i + 1];
    const S pull = sin(x[before(i)] - x[i - 1]) + sin(x[after(i)] - x[i - 1]);
    return coupling * pull - (damping + damper * on[i / 2]) * x[i];
  }

  template <class S, class A>
  [[nodiscard]] SWITCHFLEET_HD S reward(std::size_t i, double /*t*/, switchfleet::View<S> x,
                                        switchfleet::View<A> /*on*/) const {
    return i % 2 == 0 ? S(0) : -x[i] * x[i];
  }

  [[nodiscard]] switchfleet::Reads reads(std::size_t i) const {
    if (i % 2 == 0) return {{i + 1}, {}};
    return {{i - 1, i, before(i), after(i)}, {i / 2}};
  }

  /// The angles of the generators on either side of speed i.
  [[nodiscard]] SWITCHFLEET_HD std::size_t before(std::size_t i) const {
    return (i + 2 * generators - 3) % (2 * generators);
  }
  [[nodiscard]] SWITCHFLEET_HD std::size_t after(std::size_t i) const { return (i + 1) % (2 * generators); }
};
