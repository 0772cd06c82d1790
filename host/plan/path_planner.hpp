// The PathPlanner gives each unit an ON/OFF path u_i over the coming stages, to
//
//   minimise sum_i penalty_i + cost_i + start costs_i   subject to   each unit's lockouts and hard limits,
//                                                                    low <= sum_i a_ri u_ik <= high in each row r.
//
// It uses the method of multipliers. In a pass, each batch of units in turn takes its cheapest paths against the
// others' loads, and the multipliers follow. The paths and the multipliers are kept for the next plan. Nothing is
// proved.
#pragma once

#include <optional>
#include <random>

#include "host/model/snapshot.hpp"
#include "host/plan/path_fleet.hpp"
#include "host/search/budget.hpp"
#include "kernels/buffer.hpp"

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
};

struct PathEffort {
  int passes;
  size_t batches;  ///< If there are as many as units, these replan one by one.
  int slots;
  double first_stiffness, last_stiffness;  ///< See op::UpdateRows. It grows from pass to pass.
  /// Whether to mend the rows now and then by strict passes, and to end with the best paths that came of those.
  bool mends;
};

/// Units that replan one by one give a GPU nothing to share out, so such a fleet gets a CPU back end. Otherwise null.
inline std::unique_ptr<Backend> host_for_planning(const Backend& chosen, bool replans_one_by_one) {
  return replans_one_by_one && !chosen.is_host() ? make_cpu_backend(1) : nullptr;
}

class PathPlanner {
 public:
  PathPlanner(Backend& backend, Ranks& ranks, PathFleet fleet);

  /// On all ranks.
  [[nodiscard]] size_t unit_count() const { return share_.all; }
  [[nodiscard]] const Buffer<PathUnit>& units() const { return units_; }
  [[nodiscard]] double crossing_hours() const { return crossing_hours_; }
  /// The hours that the kept paths cover, from their start.
  [[nodiscard]] double kept_hours() const;
  /// The largest multiplier's charge on a typical unit, in multiples of that unit's own cost.
  [[nodiscard]] double scarcity() const;
  /// The most by which a load is out of its range, beyond the scatter of batches, as a share of its row's reach.
  [[nodiscard]] double excess_share() const;

  /// Carries the kept paths and multipliers over to this problem, which must outlive the next two calls.
  void begin(const PathProblem& problem);
  /// Whether the carried paths keep every range, as far as they go.
  bool carries_a_schedule();
  /// It may take half of the budget's time. Returns the passes made.
  int improve(const PathEffort& effort, const Budget& budget);
  /// Where hard limits leave the units little choice, the multipliers have far to go. This makes ever stiffer passes
  /// while a load is out of its range, and undoes them if that does not help. Returns the passes made.
  int press(const PathEffort& effort, const Budget& budget);
  /// One more pass, which gives each unit's verdict.
  const Buffer<FirstStepGain>& weigh(const PathEffort& effort, const Budget& budget);

  /// `on` is each node's state, if a step has been taken since the last plan, and is otherwise empty.
  void save(std::span<const double> on, size_t nodes, StoredPlan& stored) const;
  /// Paths that do not fit the fleet are passed over.
  void load(const StoredPlan& stored);

 private:
  struct Pass;
  /// Lower is better, in this order.
  using Score = std::array<double, 4>;
  struct Snapshot {
    explicit Snapshot(Backend& backend) : paths(backend), rows(backend) {}
    Buffer<std::uint8_t> paths;
    Buffer<PathRow> rows;
  };

  void make(const Pass& pass, const PathEffort& effort, const Budget& budget);
  void update_rows(double share);
  void set_level();
  Score score(const PathEffort& effort, const Budget& budget);
  void keep(Snapshot& snapshot) const;
  void restore(const Snapshot& snapshot);

  Backend& backend_;
  Ranks& ranks_;
  std::vector<Index> nodes_;
  std::vector<RowScale> host_scales_;
  Ranks::Share share_;
  double typical_cost_, crossing_hours_;
  Buffer<PathUnit> units_;
  Buffer<RowScale> scales_;
  Buffer<Index> column_start_{backend_}, column_row_{backend_};
  Buffer<double> column_coefficient_{backend_};

  std::vector<double> stage_hours_;
  Buffer<std::uint8_t> paths_{backend_}, old_paths_{backend_};
  Buffer<PathRow> rows_{backend_};

  const PathProblem* problem_ = nullptr;
  PathsView view_;
  size_t carried_stages_ = 0;
  double per_cost_ = 1;
  double stiffness_ = 1;
  std::minstd_rand random_;
  Buffer<PathStage> stages_{backend_};
  Buffer<ProfileTerms> profile_terms_{backend_};
  Buffer<Index> profile_places_{backend_};
  Buffer<int> source_{backend_};
  Buffer<std::int64_t> changes_{backend_};
  Buffer<PathScore> scores_{backend_};
  Buffer<FirstStepGain> verdicts_{backend_};
  Snapshot best_{backend_}, unmended_{backend_};
};

}  // namespace switchfleet
