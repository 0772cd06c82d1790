#include "host/method/one_shot.hpp"

#include <fmt/format.h>

#include "host/method/certificate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {

OneShot::OneShot(const MethodTools& tools, const Options& options) : tools_(tools), kind_(options.derivative) {
  linearise_at(options.at);

  // Without a shutdown transient the two derivatives are the same.
  if (tools.fleet.fades() && kind_ != DerivativeKind::kNonstandard) standard_.assign_zeros(tools.fleet.slots());
}

void OneShot::linearise_at(std::span<const Index> nodes) {
  std::vector<double> at(nodes.empty() ? 0 : tools_.fleet.slots());
  const std::vector<std::uint8_t> switched =
      nodes.empty() ? std::vector<std::uint8_t>{} : tools_.fleet.switched.to_host();
  for (const Index node : nodes) {
    if (node >= tools_.fleet.nodes() || switched[tools_.fleet.packing().slot_of_node[node]] == 0) {
      throw InputError(
          fmt::format("at names node {}, which is not a unit with a switch; name switched units only", node));
    }
    at[tools_.fleet.packing().slot_of_node[node]] = 1;
  }
  at_.assign(at);
}

MethodResult OneShot::decide(const StepProblem& problem, Budget& budget, Incumbent& incumbent) {
  if (nonstandard_.size() == 0) nonstandard_.assign_zeros(tools_.fleet.slots());
  return solve(problem, budget, incumbent, nonstandard_.data());
}

MethodResult OneShot::decide(const StepProblem& problem, Budget& budget, Incumbent& incumbent, double* gain) {
  const MethodResult found = solve(problem, budget, incumbent, gain);
  if (at_.size() != 0) problem.payoff.differentiate(nullptr, gain);
  return found;
}

MethodResult OneShot::solve(const StepProblem& problem, Budget& budget, Incumbent& incumbent, double* nonstandard) {
  const Stopwatch clock;
  const Payoff& payoff = problem.payoff;
  const size_t slots = tools_.fleet.slots();
  const double* at = at_.data();
  const double at_payoff = payoff.evaluate(at, {standard_.data(), nonstandard}).payoff;
  MethodResult found{.all_off = at == nullptr ? at_payoff : payoff.evaluate(nullptr, {}).payoff};
  int iterations = 0;
  // Tries the linear program's answer, and returns its bound.
  const auto maximise = [&](const double* derivative) {
    const auto select = [&](FeasibleSet& set) {
      return tools_.selector.linear_or_relax(set, derivative, budget, incumbent.candidate().data());
    };
    const Selection selection = select(incumbent.feasible_set());
    iterations += selection.iterations;
    if (incumbent.try_candidate(payoff) || found.solver.empty()) found.solver = selection.solver;
    return sound_bound(tools_, incumbent.feasible_set(), selection.bound, select);
  };
  if (!tools_.fleet.fades() || kind_ != DerivativeKind::kStandard) {
    const double from = at != nullptr ? tools_.context.sum(slots, op::Dot{nonstandard, at}).product : 0;
    found.bound = at_payoff - from + maximise(nonstandard);
  }
  if (tools_.fleet.fades() && kind_ != DerivativeKind::kNonstandard) maximise(standard_.data());

  // The paper's post-processing: stay at the point itself if that is better, and feasible.
  if (at_payoff > incumbent.payoff()) {
    incumbent.candidate().assign_zeros(slots);
    if (at != nullptr) incumbent.candidate().copy_from(at);
    if (incumbent.feasible_set().contains(incumbent.candidate().data())) incumbent.try_candidate(payoff);
  }
  log_phase(tools_.context.log, {"one-shot", found.solver, iterations}, found, incumbent, budget, clock);
  return found;
}

}  // namespace switchfleet
