// A Budget says when the searches of one decision must stop: at a time limit, or after a limit on work.
//
// Work is in seconds, but is estimated from counts of nodes, terms and pivots and never timed. So without a time
// limit, a search stops at the same point on every run and every machine.
#pragma once

#include <algorithm>
#include <functional>

#include "host/model/ranks.hpp"
#include "host/support/stopwatch.hpp"
#include "kernels/common/basics.hpp"

namespace switchfleet {

class Budget {
 public:
  struct Limits {
    double seconds = kHuge;
    double work = kHuge;
  };

  /// One with no limit.
  Budget() = default;
  /// The clock starts now. `poll` is the caller's chance to interrupt, and must outlive the budget.
  explicit Budget(const Limits& limits, Ranks& ranks = lone_process(), const std::function<void()>* poll = nullptr)
      : ranks_(&ranks), poll_(poll), time_limit_(limits.seconds), work_limit_(limits.work) {}

  /// This share of the time and the work that are left. What it spends, this budget spends too.
  [[nodiscard]] Budget portion(double share) {
    Budget part = *this;
    part.whole_ = this;
    part.time_from_ = clock_.seconds();
    part.time_limit_ = part.time_from_ + share * (time_limit_ - part.time_from_);
    part.work_from_ = work_;
    part.work_limit_ = work_ + share * work_left() - (work_left() > 0 ? 0 : 1e-9);
    return part;
  }
  /// Leaves only the limit on work, for a search that a demand depends on.
  void lift_time_limit() { time_limit_ = kHuge; }
  /// One with no limit, that the caller can still interrupt.
  [[nodiscard]] Budget unlimited() const { return Budget({}, lone_process(), poll_); }

  void spend(double work) {
    for (Budget* budget = this; budget != nullptr; budget = budget->whole_) budget->work_ += work;
  }
  /// Forgives whatever was spent beyond this share of the work.
  void forgive_beyond(double share) { work_ = std::min(work_, share * work_limit_); }

  [[nodiscard]] bool has_time_limit() const { return time_limit_ != kHuge; }
  [[nodiscard]] double seconds_left() const { return time_limit_ - clock_.seconds(); }
  [[nodiscard]] double work_left() const { return work_limit_ - work_; }
  /// Throws whatever the caller's poll throws.
  void poll() const {
    if (poll_ != nullptr && *poll_) (*poll_)();
  }

  /// Whether this share of the time or of the work is spent on any rank. All ranks must ask together.
  [[nodiscard]] bool is_spent(double share = 1) const {
    poll();
    return (has_time_limit() || work_limit_ != kHuge) &&
           ranks_->any(work_ - work_from_ > share * (work_limit_ - work_from_) || is_late_here(share));
  }
  /// The same for the time alone.
  [[nodiscard]] bool is_late(double share) const { return has_time_limit() && ranks_->any(is_late_here(share)); }

  [[nodiscard]] Ranks& ranks() const { return *ranks_; }
  /// For a search over what the ranks have joined. They differ in the time and work left, so only the first runs
  /// search(budget). All get the vector that it returns.
  template <class Search>
  auto on_first_rank(const Search& search) {
    decltype(search(*this)) found;
    if (ranks_->index() == 0) {
      Budget alone = *this;
      alone.whole_ = this;
      alone.ranks_ = &lone_process();
      found = search(alone);
    }
    ranks_->join(found);
    return found;
  }

 private:
  [[nodiscard]] bool is_late_here(double share) const {
    return has_time_limit() && clock_.seconds() - time_from_ > share * (time_limit_ - time_from_);
  }

  Ranks* ranks_ = &lone_process();
  const std::function<void()>* poll_ = nullptr;
  Budget* whole_ = nullptr;  ///< That of which this is a portion.
  Stopwatch clock_;
  double time_from_ = 0;
  double time_limit_ = kHuge;
  double work_ = 0;
  double work_from_ = 0;
  double work_limit_ = kHuge;
};

}  // namespace switchfleet
