// The method of "Approximation Algorithms for Optimization of Combinatorial Dynamical Systems", one part at a time: a
// sweep for the derivative, Algorithm 1, and the suboptimality bound. Method::kOneShot does the same in one call.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numeric>
#include <switchfleet/dispatcher.hpp>
#include <switchfleet/generate.hpp>

int main() {
  // 100 refrigerators of equal power, so that a cap in kW is a cap on how many run.
  const switchfleet::Case day = switchfleet::generate(switchfleet::FleetKind::kTarget, 100);
  constexpr std::size_t kMostOn = 40;
  const switchfleet::Step step{.max_kw = kMostOn * day.fleet.units[0].power_kw};
  switchfleet::Dispatcher dispatcher(day.fleet, {.method = switchfleet::Method::kOneShot});

  // One sweep forward and its adjoint back give J(0) and all entries of the derivative d at all OFF.
  const switchfleet::Derivatives at_off = dispatcher.derivatives(step);
  const std::vector<double>& d = at_off.nonstandard;

  // Algorithm 1: switch units ON in order of falling d, while that is positive and the cap allows.
  std::vector<std::size_t> order(d.size());
  std::iota(order.begin(), order.end(), 0U);
  std::ranges::sort(order, [&](std::size_t i, std::size_t j) { return d[i] > d[j]; });
  std::vector<std::uint8_t> on(d.size());
  double linear_gain = 0;
  for (std::size_t k = 0; k != kMostOn && d[order[k]] > 0; ++k) {
    on[order[k]] = 1;
    linear_gain += d[order[k]];
  }

  // J is concave, so no decision gains more than linear_gain over all OFF, and ours gains rho of the best or more.
  const double rho = (dispatcher.impose(step, on).payoff - at_off.payoff) / linear_gain;
  std::printf("by hand:  at least %.2f%% of the best gain\n", 100 * rho);

  const double library_rho = 1 - dispatcher.decide(step).gap.value_or(1);
  std::printf("one-shot: at least %.2f%% of the best gain\n", 100 * library_rho);
  return std::abs(rho - library_rho) < 1e-6 ? 0 : 1;
}
