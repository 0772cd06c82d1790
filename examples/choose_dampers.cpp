// Chooses which three generators get a damper: a nonlinear system that is not thermal.
#include <cstdio>
#include <switchfleet/system.hpp>

#include "swing_network.hpp"

int main() {
  const SwingNetwork network;
  std::vector<double> start(network.states());
  start[2 * 2 + 1] = 1.5;  // A fault has sped up generator 2 and slowed generator 6.
  start[2 * 6 + 1] = -1;
  const switchfleet::System system(network, start, {.duration = 6, .substeps = 120});

  switchfleet::Rule budget{.name = "budget", .max = 3};
  for (std::uint32_t g = 0; g != network.generators; ++g) budget.terms.push_back({g});
  const switchfleet::SystemDecision best = system.one_shot({&budget, 1});

  for (std::size_t g = 0; g != best.on.size(); ++g) {
    if (best.on[g] != 0) std::printf("damper on generator %zu\n", g);
  }
  std::printf("payoff %.4f, against %.4f with none\n", best.payoff, best.payoff_all_off);
  if (best.upper_bound)
    std::printf("bound %.4f%s\n", *best.upper_bound, best.bound_is_conditional ? ", conditional" : "");
  const std::vector<double> all_off(network.decisions());
  const bool holds = system.check_bound_assumption(all_off, switchfleet::DerivativeKind::kBoth).holds;
  std::printf("the bound's assumption %s on all 1024 decisions\n", holds ? "holds" : "fails");
  return best.payoff > best.payoff_all_off ? 0 : 1;
}
