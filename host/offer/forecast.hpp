// A Forecast is an offer's day on the path planner's model, on the host, with what the fleet must keep.
#pragma once

#include "host/plan/path_planner.hpp"
#include "switchfleet/offer.hpp"

namespace switchfleet {

struct OfferTerms : NodeTerms {
  /// The comfort band's edges, on each side that has no hard limit. They bind inside the window.
  Range edges;
  /// What the ceiling may take to hold at the step's end.
  Range sure;
};

class Forecast {
 public:
  /// The first three must outlive it. The schedule has no band inside the window.
  Forecast(const Model& model, Steps schedule, const State& start, const Options& options);

  void set_window(size_t first, size_t end, Direction direction);
  [[nodiscard]] const Window& window() const { return window_; }
  [[nodiscard]] size_t first() const { return window_.first; }
  [[nodiscard]] size_t end() const { return window_.end; }
  [[nodiscard]] bool is_in_window(size_t step) const { return step >= first() && step < end(); }
  /// 1 for an offer down, and -1 for one up.
  [[nodiscard]] double side() const { return window_.side; }

  [[nodiscard]] size_t steps() const { return input.schedule.size(); }
  [[nodiscard]] double hours(size_t step) const { return input.schedule[step].hours; }
  [[nodiscard]] OfferTerms terms(Index node, size_t step) const;
  /// A unit is a place in fleet.units.
  [[nodiscard]] Timers<int> timers(size_t unit) const { return stages_.horizon().in_stages(starts[unit].timers); }
  /// A forced state breaks lockouts, so a proof cannot count on such a unit's.
  [[nodiscard]] bool is_ever_forced(size_t unit) const;
  [[nodiscard]] Lockouts<int> lockout_ends(size_t unit, size_t step) const {
    return stages_.horizon().ends(static_cast<int>(step), fleet.units[unit].lockouts);
  }
  /// For the path planner to start from.
  [[nodiscard]] StoredPlan as_stored(const Plan& plan) const;

  /// Row 0 is the band, and the rules follow.
  [[nodiscard]] size_t rows() const { return 1 + input.fleet.rules.size(); }
  [[nodiscard]] const Range& range(size_t step, size_t row) const { return ranges[step * rows() + row]; }

  const Model& model;
  const CaseView input;
  const State& start;
  const Clusters& clusters;
  const PathFleet fleet;
  /// Whether each unit's zone is its whole cluster, and no cooling fades.
  const bool is_all_houses;
  const std::vector<PathStart> starts;
  const std::vector<Range> ranges;  ///< By step, then row.

 private:
  Window window_;
  std::vector<NodeModel> nodes_;
  PathStages stages_;
};

}  // namespace switchfleet
