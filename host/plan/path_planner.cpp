#include "host/plan/path_planner.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/common/plan/path_ops.hpp"

namespace switchfleet {
namespace {

using Goal = op::ReplanUnits::Goal;

/// In a pass, a multiplier moves this share of the way to the augmented Lagrangian's slope.
constexpr double kAscent = 0.7;
/// The share of its batch that a unit may take to have moved before it.
constexpr double kCrowding = 0.35;
constexpr int kPassesBetweenMending = 4;
constexpr int kMendingPasses = 2;
/// The fewest passes, where the kept paths cannot be mended.
constexpr int kPassesToRescue = 16;
/// Pressing multiplies the stiffness by this in each pass, until no load is out by this share of its row's reach.
constexpr double kPressing = 1.6;
constexpr double kNearEnough = 0.001;
constexpr int kMostPresses = 8;
/// It is given up if so many passes leave this share of the excess.
constexpr int kPressesOnTrial = 3;
constexpr double kNoProgress = 0.75;
constexpr Index kBatchesBetweenPolls = 64;
/// In a window, the level outweighs the penalty by this much.
constexpr double kLevelWeight = 1e3;
/// A batch of a large fleet takes its units in runs, which lie together in memory.
constexpr Index kRun = 16;
constexpr size_t kRunsInABatch = 64;

bool is_better(const std::array<double, 4>& one, const std::array<double, 4>& other) {
  for (size_t rank = 0; rank + 1 != one.size(); ++rank) {
    // Only the limits' misses are summed in single precision.
    if (std::abs(one[rank] - other[rank]) > (rank == 0 ? 1e-3 : 1e-9) * other[rank]) return one[rank] < other[rank];
  }
  return one.back() < other.back();
}

}  // namespace

struct PathPlanner::Pass {
  Goal goal;
  bool is_strict;
};

PathPlanner::PathPlanner(Backend& backend, Ranks& ranks, PathFleet fleet)
    : backend_(backend),
      ranks_(ranks),
      nodes_(std::move(fleet.nodes)),
      host_scales_(std::move(fleet.scales)),
      share_(ranks.share_of(nodes_.size())),
      typical_cost_(fleet.typical_cost),
      crossing_hours_(fleet.crossing_hours),
      units_(backend, fleet.units),
      scales_(backend, host_scales_) {
  if (fleet.columns.size() == 0) return;
  column_start_.assign(std::vector<Index>(fleet.columns.start.begin(), fleet.columns.start.end()));
  column_row_.assign(fleet.columns.column);
  column_coefficient_.assign(fleet.columns.coefficient);
}

double PathPlanner::kept_hours() const { return std::reduce(stage_hours_.begin(), stage_hours_.end()); }

double PathPlanner::scarcity() const {
  const std::vector<PathRow> rows = rows_.to_host();
  double most = 0;
  for (size_t at = 0; at != rows.size(); ++at)
    most = std::max(most, std::abs(rows[at].multiplier) * host_scales_[at % host_scales_.size()].typical);
  return most;
}

double PathPlanner::excess_share() const {
  const std::vector<PathRow> rows = rows_.to_host();
  double most = 0;
  for (size_t at = 0; at != rows.size(); ++at) {
    const RowScale& scale = host_scales_[at % host_scales_.size()];
    const double load = std::abs(rows[at].load);
    const double scatter = 0.5 * std::sqrt(scale.typical * std::max(std::min(load, scale.reach - load), 0.0));
    most = std::max(most, (rows[at].range.distance(rows[at].load) - scatter) / scale.reach);
  }
  return most;
}

bool PathPlanner::carries_a_schedule() {
  update_rows(0);
  const std::vector<PathRow> rows = rows_.to_host();
  return carried_stages_ != 0 &&
         std::ranges::all_of(std::span(rows).first(carried_stages_ * host_scales_.size()),
                             [](const PathRow& row) { return row.range.distance(row.load) == 0; });
}

void PathPlanner::begin(const PathProblem& problem) {
  problem_ = &problem;
  random_.seed(1 + problem.seed);
  const std::vector<PathStage>& stages = problem.stages.stages;
  const size_t row_count = host_scales_.size();
  const std::vector<PathRow> old_rows = rows_.to_host();
  const auto old_count = static_cast<int>(stage_hours_.size());
  std::vector<PathRow> rows;
  std::vector<int> source;
  double cost = typical_cost_;
  double old_end = -problem.hours_ago;
  int old = 0;
  for (const PathStage& stage : stages) {
    while (old != old_count && old_end + stage_hours_[old] <= stage.starts_min / 60 + stage.hours / 2)
      old_end += stage_hours_[old++];
    const bool is_in_window =
        problem.window && source.size() >= problem.window->first && source.size() < problem.window->end;
    source.push_back(old);
    for (size_t row = 0; row != row_count; ++row) {
      rows.push_back(
          {.range = problem.ranges[rows.size()],
           .multiplier = old_count != 0 ? old_rows[std::min(old, old_count - 1) * row_count + row].multiplier : 0,
           .is_level = is_in_window && row == 0});
    }
    cost = std::max(cost, std::abs(stage.cost_per_kw) / stage.hours * host_scales_[0].typical);
  }
  per_cost_ = 1 / ((cost > 0 ? cost : 1) * (problem.window ? kLevelWeight : 1));
  carried_stages_ = std::ranges::find(source, old_count) - source.begin();
  stage_hours_.clear();
  for (const PathStage& stage : stages) stage_hours_.push_back(stage.hours);
  old_paths_.swap(paths_);
  view_ = {.horizon = {stages_.assign(stages), static_cast<int>(stages.size()),
                       profile_terms_.assign(problem.stages.profile_steps.terms),
                       profile_places_.assign(problem.stages.profile_steps.places), problem.stages.profiles},
           .unit_count = static_cast<Index>(units_.size()),
           .row_count = static_cast<Index>(row_count),
           .units = units_.data(),
           .starts = problem.starts,
           .columns = {column_start_.data(), column_row_.data(), column_coefficient_.data()},
           .scales = scales_.data(),
           .rows = rows_.assign(rows),
           .changes = changes_.assign_zeros(rows.size()),
           .paths = paths_.resize(units_.size() * stages.size())};
  const size_t chunks = (units_.size() + op::CarryPaths::kUnits - 1) / op::CarryPaths::kUnits;
  backend_.plan_paths(chunks * stages.size(), {op::CarryPaths{.view = view_,
                                                              .old = old_count != 0 ? old_paths_.data() : nullptr,
                                                              .old_stages = old_count,
                                                              .source = source_.assign(source),
                                                              .has_advanced = problem.hours_ago > 0}});
}

void PathPlanner::update_rows(double share) {
  if (ranks_.count() > 1) {
    std::vector<std::int64_t> ticks = changes_.to_host();
    std::vector<double> sums(ticks.begin(), ticks.end());
    ranks_.add_up(sums);
    std::ranges::transform(sums, ticks.begin(), [](double sum) { return static_cast<std::int64_t>(sum); });
    changes_.write(0, ticks);
  }
  backend_.plan_paths(rows_.size(), {op::UpdateRows{.view = view_, .share = share, .stiffness = stiffness_}});
  if (problem_->window) set_level();
}

/// Fills the window from the top, like water, until its slopes come to a typical multiplier on average.
void PathPlanner::set_level() {
  const auto [first, end, side] = *problem_->window;
  std::vector<PathRow> rows = rows_.to_host();
  const auto height = [&, side = side](const PathRow& row) { return side * (row.load + row.shift); };
  double level = -kHuge;
  for (double last = NAN; level != last && !(level < last);) {
    double sum = 0;
    double slope = 0;
    for (size_t k = first; k != end; ++k) {
      const PathRow& row = rows[k * view_.row_count];
      const double weight = height(row) > level ? stage_hours_[k] * row.stiffness : 0;
      sum += weight * height(row) - stage_hours_[k] / host_scales_[0].typical;
      slope += weight;
    }
    last = std::exchange(level, slope > 0 ? sum / slope : level);
  }
  for (size_t k = first; k != end; ++k)
    rows[k * view_.row_count].range = side > 0 ? Range{-kHuge, level} : Range{-level, kHuge};
  rows_.write(0, rows);
}

void PathPlanner::make(const Pass& pass, const PathEffort& effort, const Budget& budget) {
  const bool is_one_by_one = effort.batches >= share_.all || pass.is_strict;
  // Their count varies, so that the same units do not always share a batch.
  const auto batches = static_cast<Index>(pass.goal == Goal::kScore ? 1
                                          : is_one_by_one           ? share_.all
                                                                    : effort.batches - random_() % 3);
  const Index run = view_.row_count == 1 && share_.all >= batches * kRunsInABatch * kRun ? kRun : 1;
  std::vector<Index> order(batches);
  std::iota(order.begin(), order.end(), 0U);
  for (size_t i = order.size(); i > 1; --i) std::swap(order[i - 1], order[random_() % i]);
  op::ReplanUnits replan{.view = view_,
                         .reference = problem_->reference,
                         .per_cost = per_cost_,
                         .start_cost_share = static_cast<float>(problem_->start_cost_share),
                         .goal = pass.goal,
                         .is_strict = pass.is_strict,
                         .slots = effort.slots,
                         .run = run,
                         .batches = batches,
                         .crowd = is_one_by_one ? 0 : kCrowding / batches,
                         .scores = scores_.resize(units_.size()),
                         .verdicts = verdicts_.resize(units_.size())};
  const size_t stride = size_t{run} * batches;
  update_rows(0);
  for (const Index batch : order) {
    if (batch % kBatchesBetweenPolls == 0) budget.poll();
    replan.first = static_cast<Index>((batch + batches - share_.first / run % batches) % batches * run);
    replan.seed = static_cast<Index>(random_());
    const size_t runs = (units_.size() + stride - 1 - replan.first) / stride;
    backend_.plan_paths(runs * run, {replan});
    update_rows(pass.is_strict ? 0 : kAscent / batches);
  }
}

PathPlanner::Score PathPlanner::score(const PathEffort& effort, const Budget& budget) {
  make({Goal::kScore, true}, effort, budget);
  Score found{};
  for (const PathScore& own : scores_.to_host()) {
    found.front() += own.miss;
    found.back() += own.cost;
  }
  ranks_.add_up(found);
  double level = -kHuge;
  const std::vector<PathRow> rows = rows_.to_host();
  for (size_t at = 0; at != rows.size(); ++at) {
    const size_t row = at % view_.row_count;
    const double past = rows[at].range.distance(rows[at].load) / host_scales_[row].typical;
    if (rows[at].is_level) {
      level = std::max(level, problem_->window->side * rows[at].load / host_scales_[0].typical);
    } else if (past > 0) {
      found[row == 0 ? 2 : 1] += stage_hours_[at / view_.row_count] * (1 + past);
    }
  }
  // The penalty only breaks ties in the level.
  if (problem_->window) found.back() = level + 1e-6 * found.back();
  return found;
}

void PathPlanner::keep(Snapshot& snapshot) const {
  snapshot.paths.resize(paths_.size());
  snapshot.paths.copy_from(paths_.data());
  snapshot.rows.resize(rows_.size());
  snapshot.rows.copy_from(rows_.data());
}

void PathPlanner::restore(const Snapshot& snapshot) {
  paths_.copy_from(snapshot.paths.data());
  rows_.copy_from(snapshot.rows.data());
}

int PathPlanner::improve(const PathEffort& effort, const Budget& budget) {
  Score best{};
  int passes = 0;
  const auto mend = [&](bool is_first) {
    keep(unmended_);
    for (int pass = 0; pass != (is_first ? 1 : kMendingPasses); ++pass) make({Goal::kImprove, true}, effort, budget);
    if (const Score now = score(effort, budget); is_first || is_better(now, best)) {
      best = now;
      keep(best_);
    }
    if (!is_first) restore(unmended_);
  };
  stiffness_ = effort.last_stiffness;
  if (effort.mends) mend(true);
  const bool rescues = best[1] + best[2] > 0;
  // Loads that hover about their bounds cannot all be mended. Successive plans aim further in and less far.
  view_.inset = rescues ? 1 / static_cast<double>(1 + problem_->seed % 3) : 0;
  const int all = rescues ? std::max(effort.passes, kPassesToRescue) : effort.passes;
  for (; passes != all && !budget.is_late(0.5);) {
    stiffness_ = effort.first_stiffness *
                 std::pow(effort.last_stiffness / effort.first_stiffness, passes / std::max(all - 1.0, 1.0));
    make({Goal::kImprove, false}, effort, budget);
    ++passes;
    if (effort.mends && (all - passes) % kPassesBetweenMending == 0) mend(false);
  }
  view_.inset = 0;
  if (effort.mends) restore(best_);
  stiffness_ = effort.last_stiffness;
  return passes;
}

int PathPlanner::press(const PathEffort& effort, const Budget& budget) {
  const double first = excess_share();
  if (first <= kNearEnough) return 0;
  keep(unmended_);
  int passes = 0;
  double left = first;
  for (stiffness_ = effort.last_stiffness; passes != kMostPresses && left > kNearEnough && !budget.is_late(0.5);) {
    stiffness_ *= kPressing;
    make({Goal::kImprove, false}, effort, budget);
    left = excess_share();
    if (++passes >= kPressesOnTrial && left > kNoProgress * first) {
      restore(unmended_);
      stiffness_ = effort.last_stiffness;
      break;
    }
  }
  return passes;
}

const Buffer<FirstStepGain>& PathPlanner::weigh(const PathEffort& effort, const Budget& budget) {
  make({Goal::kWeigh, effort.mends}, effort, budget);
  return verdicts_;
}

void PathPlanner::save(std::span<const double> on, size_t nodes, StoredPlan& stored) const {
  const size_t count = stage_hours_.size();
  if (count == 0) return;
  const std::vector<PathRow> rows = rows_.to_host();
  const std::vector<std::uint8_t> paths = paths_.to_host();
  stored.stage_hours = stage_hours_;
  stored.band_multiplier.resize(count);
  stored.path_multiplier.resize(count);
  for (size_t k = 0; k != count; ++k) stored.path_multiplier[k] = rows[k * host_scales_.size()].multiplier;
  stored.paths.assign(nodes * count, StoredPlan::kNoPath);
  for (size_t i = 0; i != nodes_.size(); ++i) {
    const PathBits taken = on.empty() ? kPathOn : path_taken(paths[i * count], static_cast<int>(on[nodes_[i]]));
    for (size_t k = 0; k != count; ++k) {
      const std::uint8_t bits = paths[i * count + k];
      if ((bits & kUnplanned) == 0) stored.paths[nodes_[i] * count + k] = (bits & taken) != 0 ? 1 : 0;
    }
  }
}

void PathPlanner::load(const StoredPlan& stored) {
  const size_t count = stored.stage_hours.size();
  const bool fits =
      stored.path_multiplier.size() == count && (nodes_.empty() || stored.paths.size() >= (nodes_.back() + 1) * count);
  stage_hours_ = ranks_.any(!fits) ? std::vector<double>{} : stored.stage_hours;
  if (stage_hours_.empty()) return;
  std::vector<PathRow> rows(count * host_scales_.size());
  for (size_t k = 0; k != count; ++k) rows[k * host_scales_.size()].multiplier = stored.path_multiplier[k];
  rows_.assign(rows);
  std::vector<std::uint8_t> paths;
  for (const Index node : nodes_) {
    for (const std::uint8_t on : std::span(stored.paths).subspan(node * count, count))
      paths.push_back(on == StoredPlan::kNoPath ? +kUnplanned : on * (kPathOn | kRivalOn));
  }
  paths_.assign(paths);
}

}  // namespace switchfleet
