// Writes the state that one live call leaves for the next.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/io/case/plan_cells.hpp"
#include "host/io/case/state_file.hpp"
#include "host/model/unit_fields.hpp"

namespace switchfleet {
namespace {

bool is_default(const NodeEstimate& node, const EstimateColumn& column) {
  return std::isnan(node.*column.member) || node.*column.member == NodeEstimate{}.*column.member;
}

/// Those of release 1.0, and the others that some node needs. start_c holds last_c.
std::vector<EstimateColumn> columns_for(const Estimate& estimate) {
  std::vector<EstimateColumn> columns;
  for (const EstimateColumn& column : kEstimateColumns) {
    const auto needs = [&](const NodeEstimate& node) { return !is_default(node, column); };
    if (columns.size() < kFirstEstimateColumns ||
        (column.member != &NodeEstimate::last_c && std::ranges::any_of(estimate.nodes, needs)))
      columns.push_back(column);
  }
  return columns;
}

/// Seven digits are all that an estimate has, but a reading must come back as it was. A default is left out.
void print_estimate(const NodeEstimate& node, std::span<const EstimateColumn> columns, OutputFile& file) {
  for (const EstimateColumn& column : columns) {
    const double value = node.*column.member;
    is_default(node, column)                     ? file.print(",")
    : column.member == &NodeEstimate::repeated_c ? file.print(",{}", value)
                                                 : file.print(",{}", static_cast<float>(value));
  }
  for (size_t i = 0; i != (node.has_sensor() ? node.covariance.size() : 0); ++i)
    file.print("{}{}", i == 0 ? ',' : ' ', static_cast<float>(node.covariance[i]));
  if (!node.has_sensor()) file.print(",");
}

/// Empty if there is nothing to keep.
std::string site_cell(const State& end) {
  std::vector<double> numbers{end.estimate.unplanned_kw, end.estimate.other_error_kw};
  if (numbers[0] == 0 && numbers[1] == 0 && end.metering.left_h == 0 && end.metering.other_kw == 0) return "";
  for (const MeteringField& field : kMeteringFields)
    numbers.push_back(std::clamp(end.metering.*field.member, -kNoBoundInCell, kNoBoundInCell));
  return fmt::format("{}", fmt::join(numbers, " "));
}

}  // namespace

void write_state(const Snapshot& snapshot, const Fleet& fleet, OutputFile& file) {
  const State& end = snapshot.state;
  const StoredPlan& plan = snapshot.plan;
  const std::string clock =
      fmt::format("{},{}", snapshot.end ? format_stamp(*snapshot.end) : "", snapshot.step_minutes);
  const Estimate& estimate = end.estimate;
  file.print("id,temp_c,on,minutes_in_state,predicted_c,time,step_minutes,start_c");
  const std::vector<EstimateColumn> columns = columns_for(estimate);
  if (!estimate.nodes.empty()) {
    for (const EstimateColumn& column : columns) file.print(",{}", column.name);
    file.print(",covariance,shared_scatter");
  }
  const std::string site = site_cell(end);
  file.print("{}{}{}", end.forced_min.empty() ? "" : ",forced_min", end.outside_h.empty() ? "" : ",outside_h",
             site.empty() ? "" : ",site");
  file.print("{}{}{}{}", end.available.empty() ? "" : ",available", end.last_run_min.empty() ? "" : ",last_run_min",
             plan.stage_hours.empty() ? "" : ",plan,plan_stages", plan.paths.empty() ? "" : ",path,path_multipliers");
  std::string plan_cell;
  const std::string shared = number_cell(static_cast<float>(estimate.shared_scatter));
  for (size_t i = 0; i != fleet.units.size(); ++i) {
    const bool switched = !std::isnan(fleet.units[i].power_kw) && end.on[i] != Switch::kUnknown;
    file.print("\n{0},{1},{2},{3},{1},{4},{5}", text_cell(fleet.units[i].id), number_cell(end.temp_c[i]),
               !switched                  ? ""
               : end.on[i] == Switch::kOn ? "1"
                                          : "0",
               switched ? number_cell(end.minutes_in_state[i]) : "", clock, snapshot.start_c[i]);
    if (!estimate.nodes.empty()) {
      print_estimate(estimate.nodes[i], columns, file);
      file.print(",{}", i == 0 ? shared : "");
    }
    for (const std::vector<double>* values : {&end.forced_min, &end.outside_h}) {
      if (!values->empty()) file.print(",{}", std::abs((*values)[i]) < 1e-6 ? "" : number_cell((*values)[i]));
    }
    if (!site.empty()) file.print(",{}", i == 0 ? site : "");
    if (!end.available.empty()) file.print(",{}", end.available[i]);
    if (!end.last_run_min.empty())
      file.print(",{}", switched ? number_cell(std::min(end.last_run_min[i], fleet.units[i].min_start_gap_min)) : "");
    const size_t stages = plan.stage_hours.size();
    if (stages == 0) continue;
    plan_cell.clear();
    if (!plan.values.empty())
      append_values_cell(std::span(plan.values).subspan(i * plan.width(), plan.width()), plan_cell);
    file.print(",{},{}", plan_cell, i == 0 ? stages_cell(plan) : "");
    if (!plan.paths.empty())
      file.print(",{},{}", path_cell(std::span(plan.paths).subspan(i * stages, stages)),
                 i == 0 ? path_multipliers_cell(plan) : "");
  }
  file.print("\n");
}

}  // namespace switchfleet
