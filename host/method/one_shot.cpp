#include "host/method/one_shot.hpp"

#include <fmt/format.h>

#include "switchfleet/error.hpp"

namespace switchfleet {

OneShot::OneShot(const StepProblem& problem, const Options& options) : problem_(problem), kind_(options.derivative) {
  linearise_at(options.at);
  nonstandard_.assign_zeros(problem.fleet.slots());
  // Without a shutdown transient the two derivatives are the same.
  if (problem.fleet.fades() && kind_ != DerivativeKind::kNonstandard) standard_.assign_zeros(problem.fleet.slots());
}

void OneShot::linearise_at(std::span<const Index> nodes) {
  std::vector<double> at(nodes.empty() ? 0 : problem_.fleet.slots());
  const std::vector<std::uint8_t> switched =
      nodes.empty() ? std::vector<std::uint8_t>{} : problem_.fleet.switched.to_host();
  for (const Index node : nodes) {
    if (node >= problem_.fleet.nodes() || switched[problem_.fleet.packing().slot_of_node[node]] == 0) {
      throw InputError(
          fmt::format("at names node {}, which is not a unit with a switch; name switched units only", node));
    }
    at[problem_.fleet.packing().slot_of_node[node]] = 1;
  }
  at_.assign(at);
}

double OneShot::solve(const double* gain) {
  Payoff& payoff = problem_.payoff;
  const auto select = [&] { return problem_.selector.linear(gain, payoff.trial.on.data()); };
  const double bound = select().bound;
  if (payoff.try_incumbent()) solver_ = problem_.selector.solver();
  return sound_bound(problem_, bound, select);
}

MethodResult OneShot::decide() {
  Payoff& payoff = problem_.payoff;
  const size_t slots = problem_.fleet.slots();
  const double* at = at_.data();
  const double at_payoff = payoff.evaluate(at, {standard_.data(), nonstandard_.data()}).payoff;
  has_gain_at_all_off_ = at == nullptr;
  MethodResult found{at == nullptr ? at_payoff : payoff.evaluate(nullptr, {}).payoff, kHuge, {}};

  // J is concave and the nonstandard derivative d is its gradient, so J(a) <= J(at) + d'(a - at).
  if (!problem_.fleet.fades() || kind_ != DerivativeKind::kStandard) {
    const double from = at != nullptr ? problem_.context.sum(slots, op::Dot{nonstandard_.data(), at}).product : 0;
    found.bound = at_payoff - from + solve(nonstandard_.data());
  }
  if (problem_.fleet.fades() && kind_ != DerivativeKind::kNonstandard) solve(standard_.data());

  // The paper's post-processing: stay at the point itself if that is better, and feasible.
  if (at_payoff > payoff.best.outcome.payoff) {
    payoff.trial.on.assign_zeros(slots);
    if (at != nullptr) payoff.trial.on.copy_from(at);
    if (problem_.constraints.allows(payoff.trial.on.data())) payoff.try_incumbent();
  }
  found.solver = solver_;
  return found;
}

double OneShot::linearise_at_all_off() {
  has_gain_at_all_off_ = true;
  return problem_.payoff.evaluate(nullptr, {.nonstandard = nonstandard_.data()}).payoff;
}

MethodResult OneShot::bound_roughly() {
  const double all_off = linearise_at_all_off();
  return {all_off, all_off + problem_.selector.rough_bound(nonstandard_.data()), kLocalSearch};
}

const double* OneShot::gain_at_all_off() {
  if (!has_gain_at_all_off_) problem_.payoff.differentiate(nullptr, nonstandard_.data());
  has_gain_at_all_off_ = true;
  return nonstandard_.data();
}

}  // namespace switchfleet
