#include "host/dispatch/misses.hpp"

#include <algorithm>

namespace switchfleet {
namespace {

/// Nothing leaves the back end unless something was missed.
class MissFinder {
 public:
  MissFinder(const StepProblem& problem, StepResult& result)
      : problem_(problem), decision_(problem.payoff.best), result_(result) {
    const Layout& layout = problem.fleet.view().layout;
    if (problem.fleet.has_limits()) {
      limit_misses_ = problem.context.board.post(
          slots(), op::CountLimitMisses{decision_.end_temp.data(), layout.limit_low, layout.limit_high});
    }
  }

  void find_lockouts() {
    const double broken =
        problem_.context.sum(slots(), op::CountLockBreaks{decision_.on.data(), problem_.constraints.lock.data()});
    if (broken == 0) return;
    const std::vector<Lock> lock = problem_.constraints.lock.to_host();
    add(Miss::Kind::kLockout, broken).units =
        nodes_where([&](Index slot) { return lock[slot] == (is_on(slot) ? Lock::kOff : Lock::kOn); });
  }

  void find_rules(const Step& step) {
    Constraints& constraints = problem_.constraints;
    if (constraints.rule_count() == 0) return;
    const std::span<const Range> ranges = constraints.given_ranges(step);
    const std::span<const double> sums = constraints.rule_sums(decision_.on.data());
    std::vector<std::pair<Index, double>> missed;
    for (Index rule = 0; rule != ranges.size(); ++rule) {
      if (!ranges[rule].holds(sums[rule])) missed.emplace_back(rule, ranges[rule].distance(sums[rule]));
    }
    problem_.context.ranks.join(missed);
    std::ranges::sort(missed);
    missed.erase(std::unique(missed.begin(), missed.end()), missed.end());
    std::vector<Index> node_of_slot;
    for (const auto& entry : missed) {
      const Index rule = entry.first;
      if (node_of_slot.empty()) {
        node_of_slot.resize(slots());
        for (Index node = 0; node != problem_.fleet.nodes(); ++node)
          node_of_slot[problem_.fleet.packing().slot_of_node[node]] = node;
      }
      Miss& miss = add(Miss::Kind::kRule, entry.second);
      miss.rule = rule;
      constraints.rows().each(rule, [&](Index slot, double a) {
        if (is_on(slot) == ((a > 0) == (sums[rule] > ranges[rule].high))) miss.units.push_back(node_of_slot[slot]);
      });
    }
  }

  void find_limits() {
    if (!problem_.fleet.has_limits()) return;
    const Layout& layout = problem_.fleet.view().layout;
    const auto counts = problem_.context.board.get(limit_misses_);
    for (const bool high : {false, true}) {
      if ((high ? counts.above : counts.below) == 0) continue;
      const std::vector<double> temp = decision_.end_temp.to_host();
      const std::vector<double> limit =
          download(problem_.context.backend, high ? layout.limit_high : layout.limit_low, slots());
      Miss& miss = add(high ? Miss::Kind::kLimitHigh : Miss::Kind::kLimitLow, 0);
      miss.units = nodes_where([&](Index slot) {
        const double beyond = (high ? 1 : -1) * (temp[slot] - limit[slot]);
        miss.amount = std::max(miss.amount, beyond);
        return beyond > kLimitTolerance;
      });
      miss.amount = problem_.context.ranks.highest(miss.amount);
    }
  }

  void find_band(const Step& step) {
    result_.missed_kw = Range{step.min_kw, step.max_kw}.distance(decision_.outcome.power_kw);
    if (result_.missed_kw == 0) return;
    const std::vector<double> power = download(problem_.context.backend, problem_.constraints.power(), slots());
    const bool above = decision_.outcome.power_kw > step.max_kw;
    add(Miss::Kind::kBand, result_.missed_kw).units =
        nodes_where([&](Index slot) { return power[slot] > 0 && is_on(slot) == above; });
  }

  void find_cause() {
    const double since = problem_.state.blind_minutes();
    const op::CountBlindLocks count{.switched = problem_.fleet.switched.data(),
                                    .lock = problem_.constraints.lock.data(),
                                    .minutes = problem_.state.minutes.data(),
                                    .since = since};
    if (problem_.context.sum(slots(), count) == 0) return;
    for (Miss& miss : result_.missed) {
      miss.cause =
          "lockouts from the first step still hold, and a unit with no history is timed from there, as it may just "
          "have "
          "been switched; give the fleet's real timers with --state";
    }
  }

 private:
  [[nodiscard]] size_t slots() const { return problem_.fleet.slots(); }
  Miss& add(Miss::Kind kind, double amount) { return result_.missed.emplace_back(Miss{kind, 0, amount, {}}); }

  bool is_on(Index slot) {
    if (on_.empty()) on_ = decision_.on.to_host();
    return on_[slot] > 0.5;
  }

  template <class Test>
  std::vector<Index> nodes_where(const Test& test) const {
    std::vector<Index> nodes;
    for (Index node = 0; node != problem_.fleet.nodes(); ++node) {
      if (test(problem_.fleet.packing().slot_of_node[node])) nodes.push_back(node);
    }
    return nodes;
  }

  const StepProblem& problem_;
  const Decision& decision_;
  StepResult& result_;
  SumBoard::Ticket<op::CountLimitMisses::Result> limit_misses_;
  std::vector<double> on_;
};

}  // namespace

void report_misses(const StepProblem& problem, const Step& step, StepResult& result) {
  MissFinder finder(problem, result);
  finder.find_lockouts();
  finder.find_rules(step);
  finder.find_limits();
  finder.find_band(step);
  if (result.missed.empty()) return;
  finder.find_cause();
  result.status = result.missed.front().kind == Miss::Kind::kBand ? Status::kBandMissed : Status::kLimitMissed;
}

void mark_unavoidable(const StepProblem& problem, const Step& step, const Unavoidable& proved, StepResult& result) {
  const ModelView& view = problem.fleet.view();
  Constraints& constraints = problem.constraints;
  Decision& extreme = problem.payoff.trial;
  std::vector<Lock> lock;
  const std::span<const Range> ranges =
      result.missed.empty() ? std::span<const Range>{} : constraints.given_ranges(step);
  for (Miss& miss : result.missed) {
    if (miss.kind == Miss::Kind::kRule) {
      if (lock.empty()) lock = constraints.lock.to_host();
      Range reach{0, 0};
      constraints.rows().each(miss.rule, [&](Index slot, double a) {
        if (lock[slot] == Lock::kOn || (lock[slot] == Lock::kFree && a < 0)) reach.low += a;
        if (lock[slot] == Lock::kOn || (lock[slot] == Lock::kFree && a > 0)) reach.high += a;
      });
      Ranks& ranks = problem.context.ranks;
      reach = {ranks.total(reach.low), ranks.total(reach.high)};
      miss.unavoidable = ranks.any(proved.rules || ranges[miss.rule].distance(reach.low, reach.high) > 0);
    } else if (miss.kind == Miss::Kind::kBand) {
      const auto held = problem.context.sum(view.slots, op::SumHeldPower{constraints.lock.data(), constraints.power()});
      miss.unavoidable = proved.band || Range{step.min_kw, step.max_kw}.distance(held.locked_on_kw,
                                                                                 held.locked_on_kw + held.free_kw) > 0;
    } else if (miss.kind != Miss::Kind::kLockout) {
      const bool high = miss.kind == Miss::Kind::kLimitHigh;
      problem.context.backend.for_each(view.slots, op::ExtremeUnderLocks{.lock = constraints.lock.data(),
                                                                         .cooling = view.f64.cooling,
                                                                         .direction = high ? 1.0 : -1.0,
                                                                         .on = extreme.on.data()});
      problem.payoff.predict(extreme.on.data(), extreme.end_temp.data());
      const auto counts = problem.context.sum(
          view.slots, op::CountLimitMisses{extreme.end_temp.data(), view.layout.limit_low, view.layout.limit_high});
      miss.unavoidable = proved.limits || (high ? counts.above : counts.below) > 0;
    }
  }
}

}  // namespace switchfleet
