// Foresight keeps this step's decision from forcing a later miss. A choice that would put a hard limit out of reach is
// ruled out through that limit's row. One whose lockout would crowd a later band or rule is charged for, at a
// multiplier that rises until the commitments fit.
#pragma once

#include <span>

#include "host/plan/zones.hpp"
#include "host/resident/conditions.hpp"
#include "host/search/budget.hpp"
#include "host/select/constraints.hpp"

namespace switchfleet {

class Foresight {
 public:
  Foresight(Context& context, ResidentFleet& fleet, const FleetState& state, const Conditions& conditions,
            const Constraints& constraints, const ZoneModels& zones)
      : context_(context),
        fleet_(fleet),
        state_(state),
        conditions_(conditions),
        constraints_(constraints),
        zones_(zones) {}

  /// `job` is this step's, and `hottest` and `coldest` its extreme end temperatures if there are hard limits.
  void begin_step(std::span<const Step> steps, const Sweep& job, const double* hottest, const double* coldest);
  /// The hard limits that this step's rows must keep, by slot.
  [[nodiscard]] const double* limit_low() const {
    return is_active_ ? row_low_.data() : fleet_.view().layout.limit_low;
  }
  [[nodiscard]] const double* limit_high() const {
    return is_active_ ? row_high_.data() : fleet_.view().layout.limit_high;
  }

  /// Holds a decision's commitments against the coming steps. If it is worth deciding again, returns the bonus to do it
  /// with, which is `base` less the charges. `typical_gain` is called at most once in a step.
  const double* objection(const double* on, double power_kw, const double* base,
                          const std::function<double()>& typical_gain, const Budget& budget);

 private:
  void list_steps(std::span<const Step> steps);
  /// Returns the avoidable excess, in typical units.
  double raise_multipliers(const double* on, double power_kw, double first_charge);
  double raise_rule_multipliers(const double* on, double first_charge);

  Context& context_;
  Backend& backend_ = context_.backend;
  ResidentFleet& fleet_;
  const FleetState& state_;
  const Conditions& conditions_;
  const Constraints& constraints_;
  const ZoneModels& zones_;

  bool is_active_ = false;
  Index committed_steps_ = 0;  ///< That a lockout or a limit can reach into, this one included.
  int rounds_ = 0;
  int stalls_ = 0;
  double first_charge_ = 0;
  double least_excess_ = 0;
  std::vector<ComingStep> host_steps_;
  std::vector<Range> bands_, host_ranges_;
  std::vector<CommitmentMultiplier> host_band_multiplier_;
  Buffer<ComingStep> steps_{backend_};
  Buffer<Outlook> outlook_{backend_};
  std::vector<std::tuple<Index, Range, SumBoard::Ticket<Commitment>>>
      asked_;  ///< Each coming step with its band and its sums.
  Buffer<Range> ranges_{backend_};
  Buffer<CommitmentMultiplier> band_multiplier_{backend_}, rule_multiplier_{backend_};
  Buffer<double> slope_{backend_}, row_low_{backend_}, row_high_{backend_}, bonus_{backend_}, largest_term_{backend_};
  Buffer<Commitment> committed_{backend_};
};

}  // namespace switchfleet
