// A RuleSelector gives any system the fleet's linear solvers.
#pragma once

#include "host/select/selector.hpp"

namespace switchfleet {

class RuleSelector {
 public:
  struct Choice {
    std::vector<double> on;
    double bound;
    std::string_view solver;
  };

  /// `switches` is a fleet of unlinked units, and must be valid.
  RuleSelector(const Fleet& switches, double time_limit)
      : budget_({.seconds = time_limit}),
        clusters_(switches),
        packing_(pack(clusters_, switches.units.size())),
        parts_(partition(switches, clusters_, packing_)),
        constraints_(context_, packing_.slots, power_.data(), power_shape_, parts_, switches.rules),
        selector_(context_, constraints_, blocks_,
                  strategy_for(shape_of(switches, clusters_, packing_, parts_), budget_.has_time_limit())) {
    set_.reset({}, {});
    selector_.prepare(set_, budget_);
  }

  Choice maximise(std::span<const double> gain) {
    const Selection found = selector_.linear_or_relax(set_, in_slots(gain), budget_, on_.data());
    Choice choice{{}, found.bound, found.solver};
    for (const Index slot : packing_.slot_of_node) choice.on.push_back(on_.read(slot));
    return choice;
  }

 private:
  const double* in_slots(std::span<const double> values) {
    for (size_t i = 0; i != values.size(); ++i) gain_.write(packing_.slot_of_node[i], values.subspan(i, 1));
    return gain_.data();
  }

  std::unique_ptr<Backend> backend_ = make_cpu_backend(1);
  Context context_{*backend_, lone_process()};
  Budget budget_;
  Clusters clusters_;
  Packing packing_;
  Partition parts_;
  Buffer<double> power_{*backend_, packing_.slots}, gain_{*backend_, packing_.slots}, on_{*backend_, packing_.slots};
  RowShape power_shape_;
  Constraints constraints_;
  Blocks blocks_{context_, constraints_, parts_, false};
  FeasibleSet set_{context_, constraints_, blocks_.start_count()};
  Selector selector_;
};

}  // namespace switchfleet
