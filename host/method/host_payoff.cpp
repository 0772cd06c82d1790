#include "host/method/host_payoff.hpp"

#include <fmt/format.h>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr Index kLargestCluster = 4096;

}  // namespace

HostPayoff::HostPayoff(const StepProblem& problem, Groups clusters)
    : problem_(problem),
      clusters_(std::move(clusters)),
      cluster_of_(problem.fleet.slots()),
      row_of_(problem.fleet.slots()),
      own_(problem.fleet.slots()),
      lone_gain_(problem.fleet.slots()) {
  size_t entries = 0;
  for (Index cluster = 0; cluster != clusters_.size(); ++cluster) {
    largest_ = std::max(largest_, clusters_.size_of(cluster));
    for (Index unit = clusters_.start[cluster]; unit != clusters_.start[cluster + 1]; ++unit) {
      cluster_of_[clusters_.member[unit]] = cluster;
      row_of_[clusters_.member[unit]] = entries;
      entries += clusters_.size_of(cluster);
    }
  }
  if (largest_ > kLargestCluster) {
    throw InputError(
        fmt::format("a cluster has {} switched units, and this method takes at most {}; use the certified method",
                    largest_, kLargestCluster));
  }
  curvature_.resize(entries);
  derivative_.assign_zeros(problem.fleet.slots());
}

double HostPayoff::measure() {
  const Sweep response = problem_.payoff.response();
  if (response.hours != measured_hours_ || problem_.fleet.fades() || response.cooling != nullptr)
    measure_curvature(response);
  const double all_off = problem_.payoff.evaluate(nullptr, {.nonstandard = derivative_.data()}).payoff;
  derivative_.read(0, lone_gain_);
  for (size_t slot = 0; slot != own_.size(); ++slot) lone_gain_[slot] -= own_[slot] / 2;
  return all_off;
}

void HostPayoff::measure_curvature(Sweep response) {
  const Stopwatch clock;
  measured_hours_ = 0;
  response.nonstandard = derivative_.data();
  problem_.fleet.sweep(response);
  const std::vector<double> at_zero = derivative_.to_host();
  std::vector<double> values(at_zero.size());
  const auto each_probe = [&](Index position, const auto& visit) {
    for (Index cluster = 0; cluster != clusters_.size(); ++cluster) {
      const std::span members(clusters_.member.data() + clusters_.start[cluster], clusters_.size_of(cluster));
      if (position < members.size()) visit(members[position], members);
    }
  };
  for (Index position = 0; position != largest_; ++position) {
    std::ranges::fill(values, 0);
    each_probe(position, [&](Index slot, std::span<Index> /*members*/) { values[slot] = 1; });
    response.on = on_.assign(values);
    problem_.fleet.sweep(response);
    derivative_.read(0, values);
    each_probe(position, [&](Index slot, std::span<Index> members) {
      for (size_t k = 0; k != members.size(); ++k)
        curvature_[row_of_[slot] + k] = at_zero[members[k]] - values[members[k]];
      own_[slot] = curvature_[row_of_[slot] + position];
    });
  }
  measured_hours_ = response.hours;
  if (!problem_.fleet.fades() && response.cooling == nullptr) problem_.context.setup_seconds += clock.seconds();
}

std::string_view offer_attempt(const StepProblem& problem, std::string_view name, const std::vector<double>& gain,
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
  problem.payoff.offer_trial();
  return name;
}

}  // namespace switchfleet
