// A Forecast gives each node's terms in each step of a schedule, on the host, and what the fleet must keep.
#pragma once

#include "host/model/clusters.hpp"
#include "host/model/profiles.hpp"
#include "host/model/rows.hpp"
#include "switchfleet/offer.hpp"

namespace switchfleet {

/// x' = A x + forcing - cooling u, in degC.
struct NodeTerms {
  double forcing, cooling, power;
  ComfortTargets targets;
  /// The band's edges, on each side that has no hard limit. They bind inside the window.
  Range edges;
  /// What the ceiling may take to hold at the step's end.
  Range sure;
};

/// When a unit may next change its state, and next start, as steps.
struct Timers {
  Switch on = Switch::kUnknown;
  Index free_at = 0;
  Index may_start_at = 0;

  [[nodiscard]] bool allow(bool next, Index step) const {
    return on == Switch::kUnknown || (on == Switch::kOn) == next ||
           (step >= free_at && (!next || step >= may_start_at));
  }
};

class Forecast {
 public:
  /// All must outlive it. The schedule has no band inside the window.
  Forecast(const Case& input, const State& start, const Clusters& clusters);

  void set_window(size_t first, size_t end, Direction direction);
  [[nodiscard]] size_t first() const { return first_; }
  [[nodiscard]] size_t end() const { return end_; }
  [[nodiscard]] bool is_in_window(size_t step) const { return step >= first_ && step < end_; }
  /// 1 for an offer down, and -1 for one up: the offer makes the most of side times the power as small as it can.
  [[nodiscard]] double side() const { return side_; }

  [[nodiscard]] size_t steps() const { return input.schedule.size(); }
  [[nodiscard]] double hours(size_t step) const { return input.schedule[step].hours; }
  [[nodiscard]] NodeTerms terms(Index node, size_t step) const;

  [[nodiscard]] Timers timers_at_start(Index node) const;
  /// After a change to this state in this step. A unit with no history counts as changed.
  [[nodiscard]] Timers timers_after_change(Index node, size_t step, bool on) const;

  /// Row 0 is the band, and the rules follow. By step, then row.
  [[nodiscard]] size_t rows() const { return 1 + input.fleet.rules.size(); }
  [[nodiscard]] const Range& range(size_t step, size_t row) const { return ranges_[step * rows() + row]; }
  /// The rules' coefficients, by node.
  [[nodiscard]] const SparseRows& columns() const { return columns_; }

  const Case& input;
  const State& start;
  const Clusters& clusters;

 private:
  /// The first step that starts once so many minutes have passed since this one's start.
  [[nodiscard]] Index step_after(size_t step, double minutes) const;

  size_t first_ = 0, end_ = 0;
  double side_ = 1;
  std::vector<OwnTerms> own_;
  std::vector<ProfileTerms> profile_terms_;
  std::vector<double> minutes_, bias_share_;
  std::vector<Range> ranges_;
  SparseRows columns_;
};

}  // namespace switchfleet
