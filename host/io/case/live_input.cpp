#include "host/io/case/live_input.hpp"

#include <algorithm>
#include <cmath>

#include "host/io/table/warnings.hpp"
#include "host/model/bias.hpp"
#include "host/model/clusters.hpp"
#include "host/model/unit_fields.hpp"
#include "host/model/validate.hpp"
#include "host/support/huge_pages.hpp"

namespace switchfleet {
namespace {

/// What a reading should have been, if it is not that.
std::string_view remedy_for(std::vector<double> Readings::*column, double value) {
  if (column == &Readings::temp_c || column == &Readings::power_kw || column == &Readings::setpoint_c)
    return std::isinf(value) ? "a finite number" : "";
  if (column == &Readings::minutes_in_state) return value < 0 ? "zero or more" : "";
  return value != 0 && value != 1 ? "1 or 0" : "";
}

}  // namespace

LiveInput::LiveInput(const Fleet& fleet)
    : last{initial_state(fleet)}, row(fleet.units.size()), has_prediction(fleet.units.size()) {
  readings.temp_c.assign(fleet.units.size(), kNotGiven);
}

void LiveInput::take(const Snapshot& kept, double minutes_since) {
  reserve_large(last.state.estimate.nodes, kept.state.estimate.nodes.size());
  last = kept;
  minutes_ago = minutes_since;
  for (double& timer : last.state.minutes_in_state) timer = std::max(timer + minutes_ago, 0.0);
  has_prediction.assign(has_prediction.size(), true);
}

void LiveInput::take(const Readings& given, const Fleet& fleet, const ReadOptions& options) {
  const size_t nodes = fleet.units.size();
  validate(given, nodes);
  readings = given;
  readings.temp_c.resize(nodes, kNotGiven);
  Warnings warnings(options);
  for (const ReadingColumn& column : kReadingColumns) {
    std::vector<double>& values = readings.*column.member;
    for (std::uint32_t unit = 0; unit != values.size(); ++unit) {
      if (std::isnan(values[unit])) continue;
      if (row[unit] == Row::kNone) row[unit] = Row::kBlank;
      const std::string_view remedy = remedy_for(column.member, values[unit]);
      if (remedy.empty()) continue;
      warnings.add("a value that cannot be used", [&] {
        return fmt::format("readings: {} of '{}' is {}, and is set aside; give {}", column.name,
                           excerpt(fleet.units[unit].id), values[unit], remedy);
      });
      doubts.push_back({unit, Doubt::Kind::kUnreadable, column.name, kNotGiven});
      if (column.member == &Readings::temp_c) row[unit] = Row::kAccountedFor;
      // A timer that cannot be used may have only just begun.
      const bool is_first_timer =
          column.member == &Readings::minutes_in_state && last.state.on[unit] == Switch::kUnknown;
      values[unit] = is_first_timer ? 0 : kNotGiven;
    }
  }
  for (std::uint32_t unit = 0; unit != nodes; ++unit) {
    // A unit that is heard, and does not say that it is away, is ours.
    if (row[unit] != Row::kNone && !last.state.available.empty()) last.state.available[unit] = 1;
    if (readings.on.empty() || std::isnan(readings.on[unit]) || last.state.on[unit] != Switch::kUnknown) continue;
    if (!readings.minutes_in_state.empty() && !std::isnan(readings.minutes_in_state[unit])) continue;
    if (!has_lockout(fleet.units[unit], readings.on[unit] != 0)) continue;
    warnings.add("no lockout timer", [&] {
      return fmt::format("readings: '{}' has no timer; taking its lockout as over", excerpt(fleet.units[unit].id));
    });
  }
  warnings.count_the_rest(file);
}

void LiveInput::resume() {
  State& state = last.state;
  const auto is_known = [](double temp_c) { return !temperature_fault("", temp_c); };
  const double back_minutes = minutes_ago < 0 && std::ranges::any_of(last.start_c, is_known) ? last.step_minutes : 0;
  const double back_hours = back_minutes / 60;
  hours_ago = std::max(0.0, minutes_ago + back_minutes) / 60;
  is_past = back_minutes > 0 && minutes_ago + back_minutes < -1e-3;
  last.plan.hours_ago = state.estimate.hours_since_readings = (last.step_minutes - back_minutes) / 60;
  if (back_minutes == 0) return;
  for (size_t i = 0; i != last.start_c.size(); ++i) {
    if (is_known(last.start_c[i])) state.temp_c[i] = last.start_c[i];
  }
  for (NodeEstimate& node : state.estimate.nodes) node.bias_c_per_h /= bias_left(std::min(back_hours, 10 * kBiasHours));
  state.estimate.other_error_kw /= other_error_left(std::min(back_hours, 24.0));
  state.metering.hours_since = std::max(state.metering.hours_since - back_hours, 0.0);
}

}  // namespace switchfleet
