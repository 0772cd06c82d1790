#include "host/simulate/misses.hpp"

#include <algorithm>
#include <cmath>

namespace switchfleet {

/// The search for one decision's misses.
class MissFinder::Search {
 public:
  Search(const MissFinder& finder, const Decision& decision)
      : context_(finder.context_), fleet_(finder.fleet_), constraints_(finder.constraints_), decision_(decision) {
    const Layout& layout = fleet_.view().layout;
    if (fleet_.has_limits())
      limit_misses_ = context_.board.post(
          fleet_.slots(), op::CountLimitMisses{decision_.end_temp.data(), layout.limit_low, layout.limit_high});
  }

  void find_lockouts() {
    const double broken = context_.sum(fleet_.slots(), op::CountLockBreaks{decision_.on.data(), constraints_.lock()});
    if (broken == 0) return;
    const std::vector<Lock> lock = constraints_.lock_on_host();
    add(Miss::Kind::kLockout, broken).units =
        nodes_where([&](Index slot) { return lock[slot] == (is_on(slot) ? Lock::kOff : Lock::kOn); });
  }

  void find_rules(std::span<const Range> ranges) {
    if (ranges.empty()) return;
    const std::span<const double> sums = constraints_.rule_sums(decision_.on.data());
    std::vector<std::pair<Index, double>> missed;
    for (Index rule = 0; rule != ranges.size(); ++rule) {
      if (!ranges[rule].holds(sums[rule])) missed.emplace_back(rule, ranges[rule].distance(sums[rule]));
    }
    context_.ranks.join(missed);
    if (missed.empty()) return;
    std::ranges::sort(missed);
    missed.erase(std::unique(missed.begin(), missed.end()), missed.end());
    std::vector<Index> node_of_slot(fleet_.slots());
    for (Index node = 0; node != fleet_.nodes(); ++node) node_of_slot[fleet_.packing().slot_of_node[node]] = node;
    for (const auto& entry : missed) {
      const Index rule = entry.first;
      Miss& miss = add(Miss::Kind::kRule, entry.second);
      miss.rule = rule;
      constraints_.rows().each(rule, [&](Index slot, double a) {
        if (is_on(slot) == ((a > 0) == (sums[rule] > ranges[rule].high))) miss.units.push_back(node_of_slot[slot]);
      });
    }
  }

  void find_limits() {
    if (!fleet_.has_limits()) return;
    const Layout& layout = fleet_.view().layout;
    const auto counts = context_.board.get(limit_misses_);
    for (const bool high : {false, true}) {
      if ((high ? counts.above : counts.below) == 0) continue;
      const std::vector<double> temp = decision_.end_temp.to_host();
      const std::vector<double> limit =
          download(context_.backend, high ? layout.limit_high : layout.limit_low, fleet_.slots());
      Miss& miss = add(high ? Miss::Kind::kLimitHigh : Miss::Kind::kLimitLow, 0);
      miss.units = nodes_where([&](Index slot) {
        const double beyond = (high ? 1 : -1) * (temp[slot] - limit[slot]);
        miss.amount = std::max(miss.amount, beyond);
        return beyond > kLimitTolerance;
      });
      miss.amount = context_.ranks.highest(miss.amount);
    }
  }

  void find_power_band(const Step& step) {
    const double missed_kw = Range{step.min_kw, step.max_kw}.distance(decision_.outcome.power_kw);
    if (missed_kw == 0) return;
    const std::vector<double> power = download(context_.backend, constraints_.power(), fleet_.slots());
    const bool above = decision_.outcome.power_kw > step.max_kw;
    add(Miss::Kind::kBand, missed_kw).units =
        nodes_where([&](Index slot) { return power[slot] > 0 && is_on(slot) == above; });
  }

  void find_cause(const FleetState& state) {
    if (misses.empty()) return;
    const op::CountBlindLocks count{.switched = fleet_.switched.data(),
                                    .lock = constraints_.lock(),
                                    .minutes = state.minutes.data(),
                                    .since = state.blind_minutes()};
    if (context_.sum(fleet_.slots(), count) == 0) return find_locked_fleet();
    for (Miss& miss : misses) {
      miss.cause =
          "lockouts from the first step still hold, and a unit with no history is timed from there, as it may just "
          "have been switched; give the fleet's real timers with --state";
    }
  }

  std::vector<Miss> misses;

 private:
  void find_locked_fleet() {
    if (misses.back().kind != Miss::Kind::kBand || fleet_.longest_lockout_min() == 0) return;
    const double free_kw =
        context_.sum(fleet_.slots(), op::SumHeldPower{constraints_.lock(), constraints_.power()}).free_kw;
    if (2 * free_kw > context_.sum(fleet_.slots(), op::SumPower{constraints_.power(), nullptr, nullptr}).total_kw)
      return;
    misses.back().cause =
        "most of the fleet is locked; so that units switch less often, give --start-cost, or give a signal to follow "
        "as "
        "target_kw";
  }

  Miss& add(Miss::Kind kind, double amount) { return misses.emplace_back(Miss{.kind = kind, .amount = amount}); }
  bool is_on(Index slot) {
    if (on_.empty()) on_ = decision_.on.to_host();
    return on_[slot] > 0.5;
  }
  template <class Test>
  std::vector<Index> nodes_where(const Test& test) const {
    std::vector<Index> nodes;
    for (Index node = 0; node != fleet_.nodes(); ++node) {
      if (test(fleet_.packing().slot_of_node[node])) nodes.push_back(node);
    }
    return nodes;
  }

  Context& context_;
  const ResidentFleet& fleet_;
  const Constraints& constraints_;
  const Decision& decision_;
  SumBoard::Ticket<op::CountLimitMisses::Result> limit_misses_;
  std::vector<double> on_;
};

std::vector<Miss> MissFinder::find(const Step& step, const Decision& decision) {
  constraints_.ranges_in(step, ranges_);
  Search search(*this, decision);
  search.find_lockouts();
  search.find_rules(ranges_);
  search.find_limits();
  search.find_power_band(step);
  search.find_cause(state_);
  return std::move(search.misses);
}

void MissFinder::mark_unavoidable(const Step& step, const Payoff& payoff, const Unavoidable& proved,
                                  std::span<Miss> misses) {
  const ModelView& view = fleet_.view();
  Ranks& ranks = context_.ranks;
  constraints_.ranges_in(step, ranges_);
  std::vector<Lock> lock;
  for (Miss& miss : misses) {
    if (miss.kind == Miss::Kind::kRule) {
      if (lock.empty()) lock = constraints_.lock_on_host();
      Range reach{0, 0};
      constraints_.rows().each(miss.rule, [&](Index slot, double a) {
        if (lock[slot] == Lock::kOn || (lock[slot] == Lock::kFree && a < 0)) reach.low += a;
        if (lock[slot] == Lock::kOn || (lock[slot] == Lock::kFree && a > 0)) reach.high += a;
      });
      reach = {ranks.total(reach.low), ranks.total(reach.high)};
      miss.unavoidable = ranks.any(proved.rules || ranges_[miss.rule].distance(reach.low, reach.high) > 0);
    } else if (miss.kind == Miss::Kind::kBand) {
      const auto held = context_.sum(view.slots, op::SumHeldPower{constraints_.lock(), constraints_.power()});
      miss.unavoidable = proved.power_band || Range{step.min_kw, step.max_kw}.distance(
                                                  held.locked_on_kw, held.locked_on_kw + held.free_kw) > 0;
    } else if (miss.kind != Miss::Kind::kLockout) {
      const bool high = miss.kind == Miss::Kind::kLimitHigh;
      context_.backend.for_each(view.slots, op::ExtremeUnderLocks{.lock = constraints_.lock(),
                                                                  .cooling = view.f64.cooling,
                                                                  .direction = high ? 1.0 : -1.0,
                                                                  .on = extreme_on_.resize(view.slots)});
      payoff.predict(extreme_on_.data(), extreme_temp_.resize(view.slots));
      const auto counts = context_.sum(
          view.slots, op::CountLimitMisses{extreme_temp_.data(), view.layout.limit_low, view.layout.limit_high});
      miss.unavoidable = proved.limits || (high ? counts.above : counts.below) > 0;
    }
  }
}

}  // namespace switchfleet
