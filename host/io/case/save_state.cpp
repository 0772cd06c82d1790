// Writes the state that one live call leaves for the next.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/io/case/plan_cells.hpp"
#include "host/io/case/state_file.hpp"
#include "host/io/feeds/schedule_clock.hpp"
#include "host/model/unit_fields.hpp"

namespace switchfleet {
namespace {

/// Seven digits are all that an estimate has. A default is left out.
void print_estimate(const NodeEstimate& node, OutputFile& file) {
  for (const EstimateColumn& column : kEstimateColumns) {
    const double value = node.*column.member;
    std::isnan(value) || value == NodeEstimate{}.*column.member ? file.print(",")
                                                                : file.print(",{}", static_cast<float>(value));
  }
  for (size_t i = 0; i != (node.has_sensor() ? node.covariance.size() : 0); ++i)
    file.print("{}{}", i == 0 ? ',' : ' ', static_cast<float>(node.covariance[i]));
  if (!node.has_sensor()) file.print(",");
}

}  // namespace

void write_state(const State& end, std::span<const double> start_c, const StoredPlan& plan, const Fleet& fleet,
                 const Step& step, OutputFile& file) {
  Stamp stamp = starts_of({&step, 1})[0];
  const Seconds length = std::llround(step.hours * kHour);
  stamp.wall += length;
  const std::string clock = fmt::format("{},{}", format_stamp(stamp), static_cast<double>(length) / 60);
  const Estimate& estimate = end.estimate;
  file.print("id,temp_c,on,minutes_in_state,predicted_c,time,step_minutes,start_c");
  if (!estimate.nodes.empty()) {
    for (const EstimateColumn& column : kEstimateColumns) file.print(",{}", column.name);
    file.print(",covariance,shared_scatter");
  }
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
               switched ? number_cell(end.minutes_in_state[i]) : "", clock, start_c[i]);
    if (!estimate.nodes.empty()) {
      print_estimate(estimate.nodes[i], file);
      file.print(",{}", i == 0 ? shared : "");
    }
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
