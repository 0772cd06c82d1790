// Payoff evaluates J for the step being decided, and keeps the best decision found for it so far.
#pragma once

#include "host/resident/conditions.hpp"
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
  Payoff(Context& context, ResidentFleet& fleet, const FleetState& state, double penalty_per_money)
      : best(context.backend, fleet.slots()),
        trial(context.backend, fleet.slots()),
        context_(context),
        fleet_(fleet),
        state_(state),
        penalty_per_money_(penalty_per_money),
        penalty_(context.backend, fleet.slots()) {}

  /// Forgets the best decision and the terminal term.
  void begin_step(const Step& step, Conditions& conditions) {
    job_ = fleet_.job(step);
    conditions.begin_step(step, job_);
    job_.fading = state_.fading.data();
    job_.cost_per_kw = penalty_per_money_ * step.price_per_kwh * step.hours;
    best.outcome = {};
  }
  /// Adds gradient'(x(T) - x(0)) to the payoff.
  void set_terminal(const double* gradient) { job_.terminal = gradient; }
  /// Charges each unit for not taking the state that its bonus favours, and forgets the best decision.
  void set_bonus(const double* bonus) {
    job_.bonus = bonus;
    best.outcome = {};
  }
  /// This step's, with no temperatures or outputs.
  [[nodiscard]] const Sweep& job() const { return job_; }
  [[nodiscard]] const Scheme& scheme() const { return job_.scheme; }

  /// A job for the response to `on` alone, whose derivative is -Q on.
  [[nodiscard]] Sweep response() const {
    Sweep job{job_.scheme, job_.hours};
    job.fading = job_.fading;
    job.cooling = job_.cooling;
    job.matrix_set = job_.matrix_set;
    return job;
  }

  struct Outputs {
    double* standard = nullptr;
    double* nonstandard = nullptr;
    double* end_temp = nullptr;  ///< Null: trial's is used.
    bool may_be_single = false;
  };

  /// J at `on`, which is null for all OFF.
  Outcome evaluate(const double* on, const Outputs& outputs) {
    Sweep job = job_;
    job.temp = state_.temp.data();
    job.on = on;
    job.end_temp = outputs.end_temp != nullptr || job.terminal == nullptr ? outputs.end_temp : trial.end_temp.data();
    job.penalty = penalty_.data();
    job.standard = outputs.standard;
    job.nonstandard = outputs.nonstandard;
    fleet_.sweep(job, outputs.may_be_single);
    const auto sums = context_.sum(fleet_.slots(), op::Tally{.penalty = job.penalty,
                                                             .on = on,
                                                             .power = fleet_.view().layout.power,
                                                             .was_on = state_.was_on.data(),
                                                             .terminal = job.terminal,
                                                             .temp = job.temp,
                                                             .end_temp = job.end_temp,
                                                             .bonus = job.bonus});
    return {sums.look_ahead - sums.penalty - job.cost_per_kw * sums.power_kw, sums.penalty, sums.power_kw, sums.starts};
  }

  /// The nonstandard derivative alone, for which the host need not wait.
  void differentiate(const double* on, double* nonstandard) {
    Sweep job = job_;
    job.temp = state_.temp.data();
    job.on = on;
    job.nonstandard = nonstandard;
    fleet_.sweep(job);
  }

  /// The temperatures at the step's end alone.
  void predict(const double* on, double* end_temp) {
    Sweep job = job_;
    job.temp = state_.temp.data();
    job.on = on;
    job.end_temp = end_temp;
    fleet_.sweep(job);
  }

  /// Evaluates trial.on, and makes it the best decision if it is better. Returns whether it was.
  bool try_incumbent(bool may_be_single = false) {
    const Outcome outcome =
        evaluate(trial.on.data(), {.end_temp = trial.end_temp.data(), .may_be_single = may_be_single});
    if (outcome.payoff <= best.outcome.payoff) return false;
    best.on.swap(trial.on);
    best.end_temp.swap(trial.end_temp);
    best.outcome = outcome;
    return true;
  }

  Decision best, trial;

 private:
  Context& context_;
  ResidentFleet& fleet_;
  const FleetState& state_;
  double penalty_per_money_;
  Sweep job_;
  Buffer<double> penalty_;
};

}  // namespace switchfleet
