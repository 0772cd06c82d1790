#include "host/method/host_payoff.hpp"

#include <fmt/format.h>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// Its Q takes 200 MB, and a sweep for each switch.
constexpr Index kLargestCluster = 4096;

}  // namespace

HostPayoff::HostPayoff(const MethodTools& tools, Groups clusters)
    : responses_(tools.context, tools.fleet, std::move(clusters)),
      lone_gain_(tools.fleet.slots()),
      derivative_(tools.context.backend, tools.fleet.slots()) {
  if (responses_.largest() > kLargestCluster) {
    throw InputError(
        fmt::format("a cluster has {} switched units, and this method takes at most {}; use the certified method",
                    responses_.largest(), kLargestCluster));
  }
}

double HostPayoff::measure(const Payoff& payoff) {
  responses_.measure(payoff.response());
  const double all_off = payoff.evaluate(nullptr, {.nonstandard = derivative_.data()}).payoff;
  derivative_.read(0, lone_gain_);
  for (size_t slot = 0; slot != lone_gain_.size(); ++slot) lone_gain_[slot] -= responses_.own()[slot] / 2;
  return all_off;
}

std::string_view try_heuristic(const MethodTools& tools, const Payoff& payoff, std::string_view name,
                               const std::vector<double>& gain, const Heuristic& heuristic, Budget& budget,
                               Incumbent& incumbent) {
  const auto succeeds = [&] {
    const LinearProgram program = incumbent.feasible_set().to_host();
    const std::vector<double> choice = heuristic(program);
    if (!program.is_feasible(choice)) return false;
    incumbent.candidate().write(0, choice);
    return true;
  };
  if (!succeeds()) {
    const Selection relaxed =
        tools.selector.linear_or_relax(incumbent.feasible_set(), Buffer<double>(tools.context.backend, gain).data(),
                                       budget, incumbent.candidate().data());
    if (!succeeds()) name = relaxed.solver;
  }
  incumbent.try_candidate(payoff);
  return name;
}

}  // namespace switchfleet
