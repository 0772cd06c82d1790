#include "host/method/host_payoff.hpp"

#include <fmt/format.h>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr Index kLargestCluster = 4096;

}  // namespace

HostPayoff::HostPayoff(const StepProblem& problem, Groups clusters)
    : problem_(problem),
      responses_(problem.context, problem.fleet, std::move(clusters)),
      lone_gain_(problem.fleet.slots()) {
  if (responses_.largest() > kLargestCluster) {
    throw InputError(
        fmt::format("a cluster has {} switched units, and this method takes at most {}; use the certified method",
                    responses_.largest(), kLargestCluster));
  }
  derivative_.assign_zeros(problem.fleet.slots());
}

double HostPayoff::measure() {
  responses_.measure(problem_.payoff.response());
  const double all_off = problem_.payoff.evaluate(nullptr, {.nonstandard = derivative_.data()}).payoff;
  derivative_.read(0, lone_gain_);
  for (size_t slot = 0; slot != lone_gain_.size(); ++slot) lone_gain_[slot] -= responses_.own()[slot] / 2;
  return all_off;
}

std::string_view try_heuristic(const StepProblem& problem, std::string_view name, const std::vector<double>& gain,
                               const std::function<std::vector<double>(const LinearProgram&)>& attempt) {
  Buffer<double>& on = problem.payoff.trial.on;
  const auto succeeds = [&] {
    const LinearProgram program = problem.constraints.to_host().program;
    const std::vector<double> choice = attempt(program);
    if (!program.is_feasible(choice)) return false;
    on.write(0, choice);
    return true;
  };
  if (!succeeds()) {
    problem.selector.linear(Buffer<double>(problem.context.backend, gain).data(), on.data());
    if (!succeeds()) name = problem.selector.solver();
  }
  problem.payoff.try_incumbent();
  return name;
}

}  // namespace switchfleet
