// The methods that prove nothing: greedy, the priority stack and the thermostat.
#include <queue>

#include "host/method/host_payoff.hpp"

namespace switchfleet {
namespace {

/// Switches units ON one at a time, best first: to mend each broken row in order of rank, then while they gain.
/// No switch may take any row further from holding.
class BestFirst {
 public:
  /// With `pairs`, each switch changes the gains of the units near it.
  BestFirst(const LinearProgram& program, std::vector<double> gain, const HostPayoff* pairs)
      : program_(program),
        columns_(program.rows.transposed(gain.size())),
        pairs_(pairs),
        gain_(std::move(gain)),
        on_(gain_.size()),
        sums_(program.rows.size()),
        candidate_(gain_.size()) {}

  std::vector<double> run() {
    for (Index slot = 0; slot != on_.size(); ++slot) {
      if (program_.bounds[slot].low == 1) switch_on(slot);
    }
    // A switch can free capacity for one that was blocked, so the passes repeat.
    for (bool changed = true; changed;) {
      changed = false;
      for (size_t row = 0; row != sums_.size(); ++row) {
        const auto broken = [&] { return !program_.ranges[row].holds(sums_[row]); };
        if (!broken()) continue;
        const bool too_low = sums_[row] < program_.ranges[row].low;
        program_.rows.each(row, [&](Index slot, double a) {
          if (too_low ? a > 0 : a < 0) consider(slot);
        });
        changed = take_while([&](double /*gain*/) { return broken(); }) || changed;
      }
      for (Index slot = 0; slot != on_.size(); ++slot) consider(slot);
      changed = take_while([](double gain) { return gain > 0; }) || changed;
    }
    return on_;
  }

 private:
  void consider(Index slot) {
    if (on_[slot] != 0 || program_.bounds[slot].high == 0) return;
    candidate_[slot] = true;
    queue_.emplace(gain_[slot], kNoIndex - slot);
  }

  template <class Wanted>
  bool take_while(const Wanted& wanted) {
    bool took = false;
    for (bool open = true; !queue_.empty();) {
      const double gain = queue_.top().first;
      const Index slot = kNoIndex - queue_.top().second;
      queue_.pop();
      if (!candidate_[slot] || gain != gain_[slot]) continue;
      candidate_[slot] = false;
      open = open && wanted(gain);
      if (!open || !fits(slot)) continue;
      switch_on(slot);
      took = true;
    }
    return took;
  }

  [[nodiscard]] bool fits(Index slot) const {
    bool fits = true;
    columns_.each(slot, [&](Index row, double a) {
      fits = fits && program_.ranges[row].distance(sums_[row] + a) <= program_.ranges[row].distance(sums_[row]);
    });
    return fits;
  }

  void switch_on(Index slot) {
    on_[slot] = 1;
    columns_.each(slot, [&](Index row, double a) { sums_[row] += a; });
    if (pairs_ == nullptr) return;
    pairs_->each_pair(slot, [&](Index other, double q) {
      gain_[other] -= q;
      if (candidate_[other]) consider(other);
    });
  }

  const LinearProgram& program_;
  SparseRows columns_;
  const HostPayoff* pairs_;
  std::vector<double> gain_, on_, sums_;
  std::vector<bool> candidate_;
  std::priority_queue<std::pair<double, Index>> queue_;
};

class Greedy final : public DispatchMethod {
 public:
  Greedy(const MethodTools& tools, Groups clusters) : tools_(tools), payoff_(tools, std::move(clusters)) {}

  MethodResult decide(const StepProblem& problem, Budget& budget, Incumbent& incumbent) override {
    const double all_off = payoff_.measure(problem.payoff);
    const auto greedy = [&](const LinearProgram& program) {
      return BestFirst(program, payoff_.lone_gain(), &payoff_).run();
    };
    return {all_off, kHuge,
            try_heuristic(tools_, problem.payoff, "greedy", payoff_.lone_gain(), greedy, budget, incumbent)};
  }

 private:
  MethodTools tools_;
  HostPayoff payoff_;
};

/// Runs the units that are furthest from the middle of their comfort bands, while they fit.
class PriorityStack final : public DispatchMethod {
 public:
  explicit PriorityStack(const MethodTools& tools)
      : tools_(tools), urgency_(tools.context.backend, tools.fleet.slots()) {}

  MethodResult decide(const StepProblem& problem, Budget& budget, Incumbent& incumbent) override {
    const ResidentFleet& fleet = tools_.fleet;
    const ModelView& view = fleet.view();
    const double all_off = problem.payoff.evaluate(nullptr, {}).payoff;
    tools_.context.backend.for_each(view.slots, op::Urgency{.sensor = fleet.sensor.data(),
                                                            .temp = problem.state.temp.data(),
                                                            .middle = view.layout.middle,
                                                            .comfort_half_width = fleet.comfort_half_width.data(),
                                                            .cooling = view.f64.cooling,
                                                            .dead_band = problem.dead_band,
                                                            .urgency = urgency_.data()});
    const std::vector<double> urgency = urgency_.to_host();
    const auto stack = [&](const LinearProgram& program) { return BestFirst(program, urgency, nullptr).run(); };
    return {all_off, kHuge, try_heuristic(tools_, problem.payoff, "priority-stack", urgency, stack, budget, incumbent)};
  }

 private:
  MethodTools tools_;
  Buffer<double> urgency_;
};

class Thermostats final : public DispatchMethod {
 public:
  MethodResult decide(const StepProblem& problem, Budget& /*budget*/, Incumbent& incumbent) override {
    const double all_off = problem.payoff.evaluate(nullptr, {}).payoff;
    problem.state.follow_thermostats(problem.constraints.lock(), incumbent.candidate().data());
    incumbent.try_candidate(problem.payoff);
    return {all_off, kHuge, "thermostat"};
  }
};

}  // namespace

std::unique_ptr<DispatchMethod> make_greedy(const MethodTools& tools, Groups clusters) {
  return std::make_unique<Greedy>(tools, std::move(clusters));
}
std::unique_ptr<DispatchMethod> make_priority_stack(const MethodTools& tools) {
  return std::make_unique<PriorityStack>(tools);
}
std::unique_ptr<DispatchMethod> make_thermostat() { return std::make_unique<Thermostats>(); }

}  // namespace switchfleet
