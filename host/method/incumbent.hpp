// The Incumbent is the best decision found so far in a step, with the set of decisions that it is the best of. The
// caller of a method owns it. The method writes candidates into it, and relaxes the set if that proves to be empty.
#pragma once

#include "host/select/feasible_set.hpp"
#include "host/simulate/payoff.hpp"

namespace switchfleet {

class Incumbent {
 public:
  Incumbent(Context& context, const Constraints& constraints, size_t block_starts)
      : set_(context, constraints, block_starts),
        best_(context.backend, constraints.slots()),
        candidate_(context.backend, constraints.slots()) {}

  [[nodiscard]] FeasibleSet& feasible_set() { return set_; }
  [[nodiscard]] const FeasibleSet& feasible_set() const { return set_; }
  [[nodiscard]] const Decision& best() const { return best_; }
  [[nodiscard]] Decision& best() { return best_; }
  /// Minus infinity while there is no decision.
  [[nodiscard]] double payoff() const { return best_.outcome.payoff; }
  /// For a new payoff, under which the best decision so far means nothing.
  void forget() { best_.outcome = {}; }

  /// Where the next candidate is to be written. It is zero wherever there is no switch, and must be left so.
  [[nodiscard]] Buffer<double>& candidate() { return candidate_.on; }
  /// Evaluates the candidate, and keeps it if it is better. Returns whether it was.
  bool try_candidate(const Payoff& payoff, bool may_be_single = false) {
    const Outcome outcome =
        payoff.evaluate(candidate_.on.data(), {.end_temp = candidate_.end_temp.data(), .may_be_single = may_be_single});
    if (outcome.payoff <= best_.outcome.payoff) return false;
    best_.on.swap(candidate_.on);
    best_.end_temp.swap(candidate_.end_temp);
    best_.outcome = outcome;
    return true;
  }

 private:
  FeasibleSet set_;
  Decision best_, candidate_;
};

}  // namespace switchfleet
