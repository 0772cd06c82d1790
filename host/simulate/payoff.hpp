// A Payoff is the objective of one step, as a function of the decision u:
//
//   J(u) = -penalty(u) - penalty_per_money cost(u) + terminal'(x(T) - x(0)) - the charges for switching.
//
// It is a value. It evaluates J and its derivatives by sweeps, and remembers nothing of them.
#pragma once

#include "host/resident/fleet_state.hpp"

namespace switchfleet {

struct Outcome {
  double payoff = -kHuge;
  double penalty = 0;
  double power_kw = 0;
  double starts = 0;
};

/// A decision with what follows from it. Arrays are by slot.
struct Decision {
  Decision(Backend& backend, size_t slots) : on(backend, slots), end_temp(backend, slots) {}
  Buffer<double> on, end_temp;
  Outcome outcome;
};

class Payoff {
 public:
  /// Scratch for evaluate(), which all payoffs of a fleet may share.
  struct Workspace {
    explicit Workspace(Backend& backend) : penalty(backend), end_temp(backend) {}
    Buffer<double> penalty, end_temp;
  };

  /// `job` has the step's length, conditions and cost, and no temperatures or outputs.
  Payoff(Context& context, const ResidentFleet& fleet, const FleetState& state, const Sweep& job, Workspace& workspace)
      : context_(&context), fleet_(&fleet), state_(&state), workspace_(&workspace), job_(job) {}

  /// With this gradient, by slot, as its terminal term.
  [[nodiscard]] Payoff with_terminal(const double* gradient) const {
    Payoff other = *this;
    other.job_.terminal = gradient;
    return other;
  }
  /// With a charge on each unit for not taking the state that its bonus favours: ON if that is positive.
  [[nodiscard]] Payoff with_bonus(const double* bonus) const {
    Payoff other = *this;
    other.job_.bonus = bonus;
    return other;
  }

  [[nodiscard]] const Sweep& job() const { return job_; }
  /// A job for the response to `on` alone, whose derivative is -Q on.
  [[nodiscard]] Sweep response() const {
    return {.scheme = job_.scheme,
            .hours = job_.hours,
            .fading = job_.fading,
            .cooling = job_.cooling,
            .matrix_set = job_.matrix_set};
  }

  /// By slot. Null: not wanted.
  struct Outputs {
    double* standard = nullptr;
    double* nonstandard = nullptr;
    double* end_temp = nullptr;
    bool may_be_single = false;
  };
  /// J at `on`, which is null for all OFF.
  Outcome evaluate(const double* on, const Outputs& outputs) const {
    Sweep job = job_at(on);
    job.end_temp = outputs.end_temp != nullptr || job.terminal == nullptr
                       ? outputs.end_temp
                       : workspace_->end_temp.resize(fleet_->slots());
    job.penalty = workspace_->penalty.size() != 0 ? workspace_->penalty.data()
                                                  : workspace_->penalty.assign_zeros(fleet_->slots());
    job.standard = outputs.standard;
    job.nonstandard = outputs.nonstandard;
    fleet_->sweep(job, outputs.may_be_single);
    const auto terms = context_->sum(fleet_->slots(), op::Tally{.penalty = job.penalty,
                                                                .on = on,
                                                                .power = fleet_->view().layout.power,
                                                                .was_on = state_->was_on.data(),
                                                                .terminal = job.terminal.doubles(),
                                                                .temp = job.temp.doubles(),
                                                                .end_temp = job.end_temp.doubles(),
                                                                .bonus = job.bonus});
    return {.payoff = terms.look_ahead - terms.penalty - job.cost_per_kw * terms.power_kw,
            .penalty = terms.penalty,
            .power_kw = terms.power_kw,
            .starts = terms.starts};
  }
  /// The nonstandard derivative alone, for which the host need not wait.
  void differentiate(const double* on, SlotArray<double> nonstandard) const {
    Sweep job = job_at(on);
    job.nonstandard = nonstandard;
    fleet_->sweep(job);
  }
  /// The temperatures at the step's end alone.
  void predict(const double* on, SlotArray<double> end_temp) const {
    Sweep job = job_at(on);
    job.end_temp = end_temp;
    fleet_->sweep(job);
  }

 private:
  [[nodiscard]] Sweep job_at(const double* on) const {
    Sweep job = job_;
    job.temp = state_->temp.data();
    job.on = on;
    return job;
  }

  Context* context_;
  const ResidentFleet* fleet_;
  const FleetState* state_;
  Workspace* workspace_;
  Sweep job_;
};

}  // namespace switchfleet
