// The PathPlanner gives each unit an ON/OFF path u_i over the coming stages, to
//
//   minimise sum_i penalty_i + cost_i + start costs_i   subject to   each unit's lockouts and hard limits,
//                                                                    low <= sum_i a_ri u_ik <= high in each row r.
//
// It uses the method of multipliers. In a pass, each batch of zones in turn takes its cheapest paths against the
// others' loads, and the multipliers follow. That leaves the loads near their ranges. A schedule must be within them,
// so strict passes then repair it. The paths and the multipliers are kept for the next plan. Nothing is proved.
#pragma once

#include <functional>
#include <optional>

#include "host/model/snapshot.hpp"
#include "host/plan/path_fleet.hpp"
#include "host/search/budget.hpp"
#include "kernels/buffer.hpp"
#include "kernels/common/plan/path_replan.hpp"

namespace switchfleet {

/// The stages [first, end), in which the highest of `side` times the power is to be made as low as it can be.
struct Window {
  size_t first = 0, end = 0;
  double side = 1;
};

struct PathProblem {
  const PathStages& stages;
  std::span<const Range> ranges;  ///< By stage, then row.
  const PathStart* starts;        ///< In the planner's back end, like the next.
  Reference reference{};
  double hours_ago = 0;  ///< Of the last plan's start.
  double start_cost_share = 1;
  std::uint64_t seed = 0;
  std::optional<Window> window{};
  /// Runs the clusters again with these paths for the units that share a zone. The Reference's arrays then hold that
  /// run.
  std::function<void(const std::uint8_t* paths)> retrace{};
  double longest_lockout_min = 0;
};

struct PathEffort {
  int passes;
  size_t batches;  ///< If there are as many as zones, these replan one by one.
  int slots;
  double first_rho, last_rho;  ///< The penalty parameter of op::UpdateRows. It grows from pass to pass.
  /// Whether the plan must be a schedule that keeps every range. If not, the step makes up the rest.
  bool repairs = false;
  /// Strict passes over all zones, for each schedule. With any, several schedules are made, and the cheapest is kept.
  int polishing_passes = 0;
  bool prices_strict_rows = false;  ///< See PathsView.
  bool skips_locked = false;        ///< See Replanning.
};

/// Units that replan one by one give a GPU nothing to share out, so such a fleet gets a CPU back end. Otherwise null.
inline std::unique_ptr<Backend> host_for_planning(const Backend& chosen, bool replans_one_by_one) {
  return replans_one_by_one && !chosen.is_host() ? make_cpu_backend(1) : nullptr;
}

class PathPlanner {
 public:
  PathPlanner(Backend& backend, Ranks& ranks, PathFleet fleet);

  /// On all ranks.
  [[nodiscard]] size_t zone_count() const { return share_.all; }
  [[nodiscard]] const Buffer<PathUnit>& units() const { return units_; }
  [[nodiscard]] const Buffer<Index>& zone_start() const { return zone_start_; }
  [[nodiscard]] double crossing_hours() const { return crossing_hours_; }
  /// The hours that the kept paths cover, from their start.
  [[nodiscard]] double kept_hours() const;

  struct Outcome {
    int passes;
    /// The step must take the paths' first choices. Otherwise the schedule was so easily found, if one was asked for,
    /// that the next plan can repair what the step changes.
    bool must_be_followed;
  };
  /// Carries the kept paths and multipliers over to this problem, and improves them. With `finds_gains` it also fills
  /// gains(). It may take half of the budget's time.
  Outcome plan(const PathProblem& problem, const PathEffort& effort, bool finds_gains, const Budget& budget);
  [[nodiscard]] const Buffer<FirstStepGain>& gains() const { return gains_; }
  /// By stage, then row: what its multiplier charges for each unit of its load through the stage.
  [[nodiscard]] std::vector<double> prices() const;
  void forget() { stage_hours_.clear(); }

  /// `on` is each node's state, if a step has been taken since the last plan, and is otherwise empty.
  void save(std::span<const double> on, size_t nodes, StoredPlan& stored) const;
  /// Paths that do not fit the fleet are passed over.
  void load(const StoredPlan& stored);

 private:
  class Run;
  struct Snapshot {
    explicit Snapshot(Backend& backend) : paths(backend), rows(backend), gains(backend) {}
    Buffer<std::uint8_t> paths;
    Buffer<PathRow> rows;
    Buffer<FirstStepGain> gains;
  };

  void carry_over(const PathProblem& problem);
  void keep(Snapshot& snapshot) const;
  void restore(const Snapshot& snapshot);

  Backend& backend_;
  Ranks& ranks_;
  std::vector<Index> nodes_;
  std::vector<RowScale> host_scales_;
  size_t own_zones_;
  Ranks::Share share_;  ///< Of the zones.
  bool shares_zones_;
  double typical_cost_, crossing_hours_;
  Buffer<PathUnit> units_;
  Buffer<Index> zone_start_;
  Buffer<RowScale> scales_;
  Buffer<Index> column_start_{backend_}, column_row_{backend_};
  Buffer<double> column_coefficient_{backend_};

  std::vector<double> stage_hours_;
  Buffer<std::uint8_t> paths_{backend_}, old_paths_{backend_};
  Buffer<PathRow> rows_{backend_};

  PathsView view_;
  double per_cost_ = 1;
  Buffer<PathStage> stages_{backend_};
  Buffer<ProfileTerms> profile_terms_{backend_};
  Buffer<Index> profile_places_{backend_};
  Buffer<int> source_{backend_};
  Buffer<std::int64_t> changes_{backend_};
  Buffer<PathScore> scores_{backend_};
  Buffer<double> allowances_{backend_};
  Buffer<FirstStepGain> gains_{backend_};
  Snapshot carried_{backend_}, priced_{backend_}, best_{backend_};
};

}  // namespace switchfleet
