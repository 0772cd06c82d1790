#include "switchfleet/system.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "host/model/validate.hpp"
#include "host/system/rule_selector.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr size_t kMostEnumeratedDecisions = 20;

bool includes(DerivativeKind set, DerivativeKind kind) { return set == kind || set == DerivativeKind::kBoth; }

using NamedDerivative = std::pair<DerivativeKind, std::span<const double>>;

std::vector<NamedDerivative> derivatives_in(const Trajectory& found, DerivativeKind wanted, bool has_standard) {
  if (wanted == DerivativeKind::kStandard && !has_standard) {
    throw InputError("derivative is standard, but this model takes only booleans; use nonstandard");
  }
  std::vector<NamedDerivative> derivatives;
  if (includes(wanted, DerivativeKind::kNonstandard))
    derivatives.emplace_back(DerivativeKind::kNonstandard, found.nonstandard);
  if (includes(wanted, DerivativeKind::kStandard) && has_standard)
    derivatives.emplace_back(DerivativeKind::kStandard, found.standard);
  return derivatives;
}

bool keeps(std::span<const Rule> rules, std::span<const double> on) {
  return std::ranges::all_of(rules, [&](const Rule& rule) {
    double sum = 0;
    for (const Term& term : rule.terms) sum += term.coefficient * on[term.unit];
    return Range{rule.min, rule.max}.holds(sum);
  });
}

double dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

std::vector<double> decision_of(size_t subset, size_t size) {
  std::vector<double> on(size);
  for (size_t d = 0; d != size; ++d) on[d] = static_cast<double>((subset >> d) & 1);
  return on;
}

/// Keeps the largest excess. One within rounding of the payoffs is not a failure.
class Excesses {
 public:
  Excesses(std::span<const double> payoffs, size_t decisions) : decisions_(decisions) {
    for (const double payoff : payoffs) rounding_ = std::max(rounding_, 1e-11 * std::abs(payoff));
  }
  void add(double excess, size_t subset) {
    if (excess <= std::max(rounding_, check.worst_excess)) return;
    const std::vector<double> on = decision_of(subset, decisions_);
    check = {false, excess, {on.begin(), on.end()}};
  }
  PropertyCheck check;

 private:
  size_t decisions_;
  double rounding_ = 0;
};

}  // namespace

Trajectory System::sweep(std::span<const double> start, std::span<const double> on, bool back) const {
  std::vector<double> work(memory_.for_sweep(back).size());
  detail::load_sweep(memory_, start, on, fractions_, work.data());
  sweep_(work.data(), back);
  return detail::read_sweep(memory_, work.data(), back, fractions_);
}

Trajectory System::simulate(std::span<const double> on) const { return sweep(start_, on, false); }
Trajectory System::differentiate(std::span<const double> on) const { return sweep(start_, on, true); }

SystemDecision System::one_shot(std::span<const Rule> rules, const SystemOptions& options) const {
  validate(Options{.time_limit = options.time_limit});
  for (const Rule& rule : rules) validate(rule, memory_.m);
  if (std::ranges::any_of(options.at, [](std::uint8_t on) { return on > 1; }))
    throw InputError("at has an entry above 1; give 0 or 1");
  const std::vector<double> all_off(memory_.m);
  const std::vector<double> at =
      options.at.empty() ? all_off : std::vector<double>(options.at.begin(), options.at.end());
  const Trajectory there = differentiate(at);
  RuleSelector selector({std::vector(memory_.m, Unit{.power_kw = 0}), {}, {rules.begin(), rules.end()}},
                        options.time_limit);

  SystemDecision best{{}, -kInfinity, at == all_off ? there.payoff : simulate(all_off).payoff};
  const auto keep_if_better = [&](const std::vector<double>& on, double payoff) {
    if (payoff <= best.payoff || !keeps(rules, on)) return false;
    best.on.assign(on.begin(), on.end());
    best.payoff = payoff;
    return true;
  };
  // Any proved bound will do, so the least is taken. Of the others the greatest is, which needs the least assumed.
  double proved = kInfinity;
  double conditional = -kInfinity;
  for (const auto& [kind, derivative] : derivatives_in(there, options.derivative, fractions_)) {
    const RuleSelector::Choice choice = selector.maximise(derivative);
    if (keep_if_better(choice.on, simulate(choice.on).payoff)) best.solver = choice.solver;
    const double bound = there.payoff + choice.bound - dot(derivative, at);
    conditional = std::max(conditional, bound);
    if (options.concave && includes(*options.concave, kind)) proved = std::min(proved, bound);
  }
  keep_if_better(at, there.payoff);
  if (best.payoff == -kInfinity) throw InputError("no decision that keeps every rule was found; loosen their limits");

  const double bound = proved != kInfinity ? proved : conditional;
  if (std::isfinite(bound) && bound >= best.payoff - 1e-11 * (std::abs(best.payoff) + std::abs(there.payoff))) {
    best.upper_bound = std::max(bound, best.payoff);
    best.bound_is_conditional = proved == kInfinity;
  }
  return best;
}

double System::gradient_error(std::span<const double> on) const {
  constexpr size_t kMostChecked = 64;
  const Trajectory found = differentiate(on);
  std::vector<double> start = start_;
  std::vector<double> decision(on.begin(), on.end());
  double worst = 0;
  for (const auto& [inputs, gradient] : {std::pair{&start, &found.costate}, {&decision, &found.standard}}) {
    double error = 0;
    double size = 1e-6 * std::abs(found.payoff) + 1e-300;
    for (size_t k = 0, count = std::min(kMostChecked, gradient->size()); k != count; ++k) {
      const size_t i = k * gradient->size() / count;
      const double value = (*inputs)[i];
      const double step = 1e-5 * std::max(1.0, std::abs(value));
      double difference = 0;
      for (const double side : {1.0, -1.0}) {
        (*inputs)[i] = value + side * step;
        difference += side * sweep(start, decision, false).payoff / (2 * step);
      }
      (*inputs)[i] = value;
      error = std::max(error, std::abs(difference - (*gradient)[i]));
      size = std::max(size, std::abs(difference));
    }
    worst = std::max(worst, error / size);
  }
  return worst;
}

std::vector<double> System::all_payoffs() const {
  if (memory_.m > kMostEnumeratedDecisions) {
    throw InputError(
        fmt::format("an exact check takes at most {} decisions, and this model has {}; check a smaller one",
                    kMostEnumeratedDecisions, memory_.m));
  }
  std::vector<double> payoffs(size_t{1} << memory_.m);
  for (size_t subset = 0; subset != payoffs.size(); ++subset)
    payoffs[subset] = simulate(decision_of(subset, memory_.m)).payoff;
  return payoffs;
}

PropertyCheck System::check_bound_assumption(std::span<const double> at, DerivativeKind kind) const {
  const Trajectory there = differentiate(at);
  const std::vector<double> payoffs = all_payoffs();
  Excesses excesses(payoffs, memory_.m);
  for (const auto& [which, derivative] : derivatives_in(there, kind, fractions_)) {
    for (size_t subset = 0; subset != payoffs.size(); ++subset) {
      excesses.add(
          payoffs[subset] - there.payoff - dot(derivative, decision_of(subset, memory_.m)) + dot(derivative, at),
          subset);
    }
  }
  return excesses.check;
}

/// J(S + i + j) - J(S + j) <= J(S + i) - J(S) for every S and every pair outside it.
PropertyCheck System::check_submodularity() const {
  const std::vector<double> payoffs = all_payoffs();
  Excesses excesses(payoffs, memory_.m);
  for (size_t subset = 0; subset != payoffs.size(); ++subset) {
    for (size_t i = 1; i < payoffs.size(); i *= 2) {
      for (size_t j = 2 * i; (subset & i) == 0 && j < payoffs.size(); j *= 2) {
        if ((subset & j) == 0)
          excesses.add(payoffs[subset | i | j] - payoffs[subset | j] - payoffs[subset | i] + payoffs[subset],
                       subset | i | j);
      }
    }
  }
  return excesses.check;
}

}  // namespace switchfleet
