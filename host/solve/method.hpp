// What the dispatch methods work with, and what each of them gives back.
#pragma once

#include "host/solve/payoff.hpp"
#include "host/solve/selector.hpp"

namespace switchfleet {

struct Workshop {
  Context& context;
  DeviceFleet& fleet;
  FleetState& state;
  Constraints& constraints;
  Blocks& blocks;
  Selector& selector;
  Payoff& payoff;
};

struct Verdict {
  double all_off = 0;
  double bound = kHuge;  ///< On the payoff. Infinite where nothing is proved.
  std::string_view solver;
};

class DispatchMethod {
 public:
  DispatchMethod() = default;
  DispatchMethod(const DispatchMethod&) = delete;
  DispatchMethod& operator=(const DispatchMethod&) = delete;
  virtual ~DispatchMethod() = default;

  /// Leaves its decision in Payoff::best.
  virtual Verdict decide() = 0;
};

std::unique_ptr<DispatchMethod> make_certified(const Workshop& shop, const Options& options);
std::unique_ptr<DispatchMethod> make_greedy(const Workshop& shop, Groups clusters);
std::unique_ptr<DispatchMethod> make_exhaustive(const Workshop& shop, Groups clusters);
std::unique_ptr<DispatchMethod> make_priority_stack(const Workshop& shop);
std::unique_ptr<DispatchMethod> make_thermostat(const Workshop& shop);

}  // namespace switchfleet
