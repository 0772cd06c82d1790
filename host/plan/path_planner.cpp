#include "host/plan/path_planner.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/common/plan/path_ops.hpp"

namespace switchfleet {
namespace {

/// In a window, the level outweighs the penalty by this much.
constexpr double kLevelWeight = 1e3;

}  // namespace

PathPlanner::PathPlanner(Backend& backend, Ranks& ranks, PathFleet fleet)
    : backend_(backend),
      ranks_(ranks),
      nodes_(std::move(fleet.nodes)),
      host_scales_(std::move(fleet.scales)),
      own_zones_(fleet.zone_start.empty() ? nodes_.size() : fleet.zone_start.size() - 1),
      share_(ranks.share_of(own_zones_)),
      shares_zones_(ranks.any(!fleet.zone_start.empty())),
      typical_cost_(fleet.typical_cost),
      crossing_hours_(fleet.crossing_hours),
      units_(backend, fleet.units),
      zone_start_(backend, fleet.zone_start),
      scales_(backend, host_scales_) {
  if (fleet.columns.size() == 0) return;
  column_start_.assign(std::vector<Index>(fleet.columns.start.begin(), fleet.columns.start.end()));
  column_row_.assign(fleet.columns.column);
  column_coefficient_.assign(fleet.columns.coefficient);
}

double PathPlanner::kept_hours() const { return std::reduce(stage_hours_.begin(), stage_hours_.end()); }

std::vector<double> PathPlanner::prices() const {
  std::vector<double> prices;
  for (const PathRow& row : rows_.to_host())
    prices.push_back(row.multiplier * stage_hours_[prices.size() / view_.row_count] / per_cost_);
  return prices;
}

void PathPlanner::carry_over(const PathProblem& problem) {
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
  scores_.resize(own_zones_);
  allowances_.resize(own_zones_);
  gains_.assign_zeros(units_.size());
  stage_hours_.clear();
  for (const PathStage& stage : stages) stage_hours_.push_back(stage.hours);
  old_paths_.swap(paths_);
  view_ = {.horizon = {stages_.assign(stages), static_cast<int>(stages.size()),
                       profile_terms_.assign(problem.stages.profile_steps.terms),
                       profile_places_.assign(problem.stages.profile_steps.places), problem.stages.profiles},
           .unit_count = static_cast<Index>(units_.size()),
           .row_count = static_cast<Index>(row_count),
           .zone_count = static_cast<Index>(own_zones_),
           .zone_start = zone_start_.data(),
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

void PathPlanner::keep(Snapshot& snapshot) const {
  snapshot.paths.resize(paths_.size());
  snapshot.paths.copy_from(paths_.data());
  snapshot.rows.resize(rows_.size());
  snapshot.rows.copy_from(rows_.data());
  snapshot.gains.resize(gains_.size());
  snapshot.gains.copy_from(gains_.data());
}

void PathPlanner::restore(const Snapshot& snapshot) {
  paths_.copy_from(snapshot.paths.data());
  rows_.copy_from(snapshot.rows.data());
  gains_.copy_from(snapshot.gains.data());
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
  const bool fits = stored.path_multiplier.size() == count &&
                    (nodes_.empty() || stored.paths.size() >= (std::ranges::max(nodes_) + 1) * count);
  stage_hours_ = ranks_.any(!fits) ? std::vector<double>{} : stored.stage_hours;
  if (stage_hours_.empty()) return;
  std::vector<PathRow> rows(count * host_scales_.size());
  for (size_t k = 0; k != count; ++k) rows[k * host_scales_.size()].multiplier = stored.path_multiplier[k];
  rows_.assign(rows);
  std::vector<std::uint8_t> paths;
  for (const Index node : nodes_) {
    for (const std::uint8_t on : std::span(stored.paths).subspan(node * count, count))
      paths.push_back(on == StoredPlan::kNoPath ? +kUnplanned : on * kAllOn);
  }
  paths_.assign(paths);
}

}  // namespace switchfleet
