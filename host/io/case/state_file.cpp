#include "host/io/case/state_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/io/case/id_index.hpp"
#include "host/io/case/plan_cells.hpp"
#include "host/io/feeds/schedule_clock.hpp"
#include "host/io/table/numbers.hpp"
#include "host/io/table/time_column.hpp"
#include "host/io/table/warnings.hpp"
#include "host/model/bias.hpp"
#include "host/model/unit_fields.hpp"
#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// A reading is stale once it is older than this, and than two steps.
constexpr double kFreshMinutes = 30;
/// No two clocks are further apart.
constexpr double kUnknownZoneMinutes = 15 * 60;
/// Without dates, a time up to this far ahead is of today, and any other of yesterday.
constexpr Seconds kLatestRetry = 3 * kHour;

Table open_state(const TextFile& file, const ReadOptions& options) {
  std::vector<std::string> names{"id", "temp_c", "on", "minutes_in_state", "predicted_c", "time"};
  const size_t strict = names.size();
  names.insert(names.end(),
               {"power_kw", "start_c", "step_minutes", "shared_scatter", "covariance", "last_run_min", "plan",
                "plan_stages", "path", "path_multipliers", "available", "forced", "forced_min", "outside_h", "site"});
  for (const EstimateColumn& column : kEstimateColumns) names.emplace_back(column.name);
  return {file, options, names, 2, strict};
}

/// Six numbers with spaces between them.
std::array<double, 6> parse_covariance(std::string_view text) {
  const std::vector<double> numbers = parse_number_list(text);
  std::array<double, 6> values{text.empty() ? kNotGiven : -1};
  if (numbers.size() == values.size()) std::ranges::copy(numbers, values.begin());
  return values;
}

/// Lays one file over what is known so far.
class StateReader {
 public:
  /// With no `now`, timers and predictions are taken as they stand.
  StateReader(const TextFile& file, const ReadOptions& options, const Fleet& fleet, const IdIndex& ids,
              std::span<const Stamp> now, double step_minutes, LiveInput& input)
      : table_(open_state(file, options)),
        warnings_(options),
        fleet_(fleet),
        ids_(ids),
        now_(now),
        fresh_minutes_(std::max(kFreshMinutes, 2 * step_minutes)),
        input_(input) {
    for (const EstimateColumn& column : kEstimateColumns) estimate_columns_.push_back(table_.column(column.name));
  }

  /// Only a file that is `current` holds readings.
  void read(bool current) {
    std::vector<bool> seen(fleet_.units.size());
    while (next_row()) {
      if (!table_.text(plan_stages_).empty()) {
        input_.plan = parse_stages_cell(table_.text(plan_stages_), fleet_.units.size());
        parse_path_multipliers_cell(table_.text(path_multipliers_), fleet_.units.size(), input_.plan);
      }
      const std::optional<std::uint32_t> unit = ids_.find(table_.name(id_));
      if (!unit) {
        if (current) pass_over_stranger();
        continue;
      }
      if (seen[*unit]) {
        warnings_.add("several rows", [&] {
          return fmt::format("{}: '{}' has an earlier row too; using this one", table_.where(id_), name_of(*unit));
        });
      }
      seen[*unit] = true;
      read_row(*unit, current);
    }
    warnings_.count_the_rest(table_.file_name());
    if (!current) return;
    input_.file = table_.file_name();
    input_.temp_column = table_.place_of(temp_);
    input_.power_column = table_.place_of(power_);
  }

 private:
  [[nodiscard]] std::string name_of(std::uint32_t unit) const { return excerpt(fleet_.units[unit].id); }

  bool next_row() {
    while (true) {
      try {
        if (!table_.next()) return false;
        if (!table_.name(id_).empty()) return true;
      } catch (const InputError& error) {
        warnings_.add("a broken row", [&] { return fmt::format("{}. The row is passed over", error.what()); });
      }
    }
  }

  void pass_over_stranger() {
    input_.strangers.emplace_back(table_.name(id_));
    warnings_.add("an id that is not in the fleet", [&] {
      return fmt::format("{}: '{}' is not in the fleet, and is passed over; correct it, or add it to units.csv",
                         table_.where(id_), excerpt(table_.name(id_)));
    });
  }

  /// The result of `read`, or `otherwise` with a warning if it refuses the cell.
  template <class Value, class Read>
  Value or_set_aside(std::uint32_t unit, std::string_view column, Value otherwise, const Read& read) {
    try {
      return read();
    } catch (const InputError& error) {
      input_.doubts.push_back({unit, Doubt::Kind::kUnreadable, column, kNotGiven});
      warnings_.add("a cell that cannot be read",
                    [&] { return fmt::format("{}. The cell of '{}' is set aside", error.what(), name_of(unit)); });
      return otherwise;
    }
  }

  double number(std::uint32_t unit, const Column& column, std::string_view name) {
    return table_.text(column).empty() ? kNotGiven
                                       : or_set_aside(unit, name, kNotGiven, [&] { return table_.reading(column); });
  }

  void read_row(std::uint32_t unit, bool current) {
    const double minutes_ago = or_set_aside(unit, "time", 0.0, [&] { return minutes_since_row(); });
    const double prediction = number(unit, prediction_, "predicted_c");
    const bool is_state = !temperature_fault("", prediction);
    if (is_state) read_prediction(unit, prediction, minutes_ago);
    const bool is_stale = !is_state && minutes_ago > fresh_minutes_ + (zones_differ_ ? kUnknownZoneMinutes : 0);
    // An old row still dates a switch, where nothing newer does.
    if (!is_stale || input_.predicted.on[unit] == Switch::kUnknown)
      read_switch(unit, minutes_ago, is_state, is_state || is_stale || !current);
    read_availability(unit, current);
    if (!current) return;

    input_.line[unit] = static_cast<std::uint32_t>(table_.line());
    const size_t doubts = input_.doubts.size();
    const double reading = number(unit, temp_, "temp_c");
    if (is_stale && !std::isnan(reading)) {
      input_.doubts.push_back({unit, Doubt::Kind::kStale, "temp_c", reading});
      warnings_.add("a stale reading", [&] {
        return fmt::format("{}: the reading of '{}' is {:g} hours old; using the model's prediction",
                           table_.where(time_), name_of(unit), std::round(minutes_ago / 0.6) / 100);
      });
    }
    // In a state file, a temperature that was not overwritten is still the prediction.
    const bool is_reading = input_.doubts.size() == doubts && reading != prediction;
    input_.row[unit] = is_reading ? LiveInput::Row::kBlank : LiveInput::Row::kAccountedFor;
    if (is_reading) input_.readings.temp_c[unit] = reading;
    if (is_stale) return;
    if (power_) set(input_.readings.power_kw, unit, number(unit, power_, "power_kw"));
    if (const std::optional<bool> forced = switch_state(unit, forced_, "forced"))
      set(input_.readings.forced, unit, *forced ? 1 : 0);
  }

  /// A column is made when its first value comes.
  void set(std::vector<double>& column, std::uint32_t unit, double value, double others = kNotGiven) const {
    column.resize(fleet_.units.size(), others);
    column[unit] = value;
  }

  std::optional<bool> switch_state(std::uint32_t unit, const Column& column, std::string_view name) {
    if (is_gap(table_.text(column))) return {};
    return or_set_aside(unit, name, std::optional<bool>{}, [&] { return table_.switch_state(column); });
  }

  /// A unit that has a row, and does not say that it is away, is ours. One with no row stays as it was.
  void read_availability(std::uint32_t unit, bool current) {
    const bool is_away = switch_state(unit, available_, "available") == false;
    std::vector<std::uint8_t>& available = input_.predicted.available;
    if (is_away) available.resize(fleet_.units.size(), 1);
    if (!available.empty() && (is_away || current)) available[unit] = is_away ? 0 : 1;
  }

  /// A call before the stored step's end goes back to that step's start.
  void read_prediction(std::uint32_t unit, double prediction, double minutes_ago) {
    Estimate& estimate = input_.predicted.estimate;
    const double step_minutes = std::max(0.0, number(unit, step_minutes_, "step_minutes"));
    const double start_c = minutes_ago < 0 ? number(unit, start_, "start_c") : kNotGiven;
    const double back_minutes = temperature_fault("", start_c) ? 0 : step_minutes;
    input_.predicted.temp_c[unit] = back_minutes > 0 ? start_c : prediction;
    input_.has_prediction[unit] = true;
    if (!std::exchange(has_clock_, true)) {
      input_.hours_ago = std::max(0.0, minutes_ago + back_minutes) / 60;
      input_.is_past = back_minutes > 0 && minutes_ago + back_minutes < -1e-3;
      estimate.hours_since_readings = (step_minutes - back_minutes) / 60;
    }
    read_plan(unit, step_minutes - back_minutes);
    if (const double shared = number(unit, shared_scatter_, "shared_scatter"); shared >= 0)
      estimate.shared_scatter = shared;
    for (const auto& [column, values] :
         {std::pair{&forced_min_, &input_.predicted.forced_min}, {&outside_, &input_.predicted.outside_h}}) {
      const double value = number(unit, *column, column == &outside_ ? "outside_h" : "forced_min");
      if (!std::isnan(value)) set(*values, unit, value, 0);
    }
    read_site(back_minutes / 60);
    if (!covariance_) return;
    estimate.nodes.resize(fleet_.units.size());
    estimate.nodes[unit] = or_set_aside(unit, "covariance", NodeEstimate{}, [&] { return read_estimate(); });
    if (estimate.nodes[unit].has_sensor()) estimate.nodes[unit].last_c = number(unit, start_, "start_c");
    estimate.nodes[unit].bias_c_per_h /= bias_left(std::min(back_minutes / 60, 10 * kBiasHours));
  }

  /// A cell that cannot be read is passed over, and the account then starts afresh.
  void read_site(double back_hours) {
    if (table_.text(site_).empty()) return;
    const std::vector<double> numbers = parse_number_list(table_.text(site_));
    if (numbers.size() != 2 + kMeteringFields.size() || !(numbers[0] >= 0)) return;
    State& state = input_.predicted;
    state.estimate.unplanned_kw = numbers[0];
    state.estimate.other_error_kw = numbers[1] / other_error_left(std::min(back_hours, 24.0));
    for (size_t i = 0; i != kMeteringFields.size(); ++i) state.metering.*kMeteringFields[i].member = numbers[2 + i];
    for (double* bound : {&state.metering.min_kw, &state.metering.max_kw})
      *bound *= std::abs(*bound) == kNoBoundInCell ? kInfinity : 1;
    state.metering.hours_since = std::max(state.metering.hours_since - back_hours, 0.0);
  }

  void read_plan(std::uint32_t unit, double minutes_passed) {
    StoredPlan& plan = input_.plan;
    if (!plan.values.empty())
      parse_values_cell(table_.text(plan_), std::span(plan.values).subspan(unit * plan.width(), plan.width()));
    const size_t stages = plan.stage_hours.size();
    if (!plan.paths.empty()) parse_path_cell(table_.text(path_), std::span(plan.paths).subspan(unit * stages, stages));
    plan.hours_ago = minutes_passed / 60;
  }

  [[nodiscard]] NodeEstimate read_estimate() const {
    NodeEstimate node;
    for (size_t i = 0; i != kEstimateColumns.size(); ++i)
      node.*kEstimateColumns[i].member = table_.number(estimate_columns_[i], node.*kEstimateColumns[i].member);
    node.covariance = parse_covariance(table_.text(covariance_));
    if (const auto fault = find_fault(node)) table_.refuse(table_.column(fault->column), fault->remedy);
    return node;
  }

  /// The row is either what was decided, or a reading to be held against that.
  void read_switch(std::uint32_t unit, double minutes_ago, bool is_state, bool is_decided) {
    const std::optional<bool> on = switch_state(unit, on_, "on");
    if (!on) return;
    const size_t doubts = input_.doubts.size();
    const double given = or_set_aside(unit, "minutes_in_state", kNotGiven, [&] {
      const double value = table_.reading(minutes_);
      if (value < 0) table_.refuse(minutes_, fmt::format("{} is negative; give zero or more", value));
      return value;
    });
    State& state = input_.predicted;
    const Unit& facts = fleet_.units[unit];
    const bool is_first = state.on[unit] == Switch::kUnknown;
    // A timer that cannot be read may have only just begun.
    const double minutes = !std::isnan(given)                           ? std::max(0.0, given + minutes_ago)
                           : is_first && input_.doubts.size() != doubts ? 0
                                                                        : kNotGiven;
    if (std::isnan(minutes) && is_first &&
        (*on ? facts.min_on_min : std::max(facts.min_off_min, facts.min_start_gap_min)) > 0) {
      warnings_.add("no lockout timer", [&] {
        return fmt::format("{}: '{}' has no timer; taking its lockout as over", table_.where(minutes_), name_of(unit));
      });
    }
    if (facts.min_start_gap_min > 0 && last_run_) {
      const double last_run = number(unit, last_run_, "last_run_min");
      is_state ? set(state.last_run_min, unit, last_run) : void(input_.last_runs.emplace_back(unit, last_run));
    }
    if (!is_decided) {
      set(input_.readings.on, unit, *on ? 1 : 0);
      set(input_.readings.minutes_in_state, unit, minutes);
      return;
    }
    const Switch shown = *on ? Switch::kOn : Switch::kOff;
    if (!std::isnan(minutes) || (!is_first && state.on[unit] != shown))
      state.minutes_in_state[unit] = std::fmax(minutes, 0);
    state.on[unit] = shown;
  }

  double minutes_since_row() {
    const std::string_view text = table_.text(time_);
    if (now_.empty() || is_gap(text)) return 0;
    if (text != last_time_) {
      const Stamp written = parse_given_time(table_.where(time_), text, table_.options());
      Seconds elapsed = now_[0].instant() - instant_on(now_, written, table_.options(), now_[0].instant());
      if ((!now_[0].dated || !written.dated) && elapsed < -kLatestRetry) elapsed += kDay;
      zones_differ_ = written.offset && !now_[0].offset;
      last_time_ = text;
      last_minutes_ = static_cast<double>(elapsed) / 60;
    }
    return last_minutes_;
  }

  Table table_;
  Warnings warnings_;
  const Fleet& fleet_;
  const IdIndex& ids_;
  std::span<const Stamp> now_;
  double fresh_minutes_;
  LiveInput& input_;
  Column id_ = table_.column("id");
  Column temp_ = table_.column("temp_c");
  Column on_ = table_.column("on");
  Column minutes_ = table_.column("minutes_in_state");
  Column prediction_ = table_.column("predicted_c");
  Column time_ = table_.column("time");
  Column power_ = table_.column("power_kw");
  Column start_ = table_.column("start_c");
  Column step_minutes_ = table_.column("step_minutes");
  Column shared_scatter_ = table_.column("shared_scatter");
  Column covariance_ = table_.column("covariance");
  Column last_run_ = table_.column("last_run_min");
  Column available_ = table_.column("available");
  Column forced_ = table_.column("forced");
  Column forced_min_ = table_.column("forced_min");
  Column outside_ = table_.column("outside_h");
  Column site_ = table_.column("site");
  Column plan_ = table_.column("plan");
  Column plan_stages_ = table_.column("plan_stages");
  Column path_ = table_.column("path");
  Column path_multipliers_ = table_.column("path_multipliers");
  std::vector<Column> estimate_columns_;
  std::string last_time_;
  double last_minutes_ = 0;
  bool zones_differ_ = false;
  bool has_clock_ = false;
};

}  // namespace

std::optional<Seconds> stored_time(const StateSources& sources, std::span<const Stamp> starts,
                                   const ReadOptions& options) {
  ReadOptions quiet = options;
  quiet.warn = nullptr;
  for (const TextFile* file : {&sources.readings, sources.last_written ? &*sources.last_written : nullptr}) {
    if (file == nullptr) continue;
    Table table = open_state(*file, quiet);
    try {
      if (table.column("predicted_c") && table.next())
        return instant_on(starts, parse_given_time("", table.text(table.column("time")), quiet), quiet);
    } catch (const InputError&) {  // read_state() names the cell.
    }
  }
  return {};
}

std::string time_of_state(const TextFile& file, ReadOptions options) {
  options.warn = nullptr;
  Table table = open_state(file, options);
  const Column time = table.column("time");
  return time && table.next() && !is_gap(table.text(time)) ? std::string(table.text(time)) : "";
}

LiveInput read_state(const StateSources& sources, const Fleet& fleet, std::span<const Step> upcoming,
                     const ReadOptions& options) {
  const size_t nodes = fleet.units.size();
  LiveInput input{initial_state(fleet)};

  input.readings.temp_c.assign(nodes, kNotGiven);
  input.row.resize(nodes);
  input.line.resize(nodes);
  input.has_prediction.resize(nodes);
  const IdIndex ids(fleet.units);
  const std::vector<Stamp> now = starts_of(upcoming.first(sources.sets_clock ? 1 : 0));
  const double step_minutes = 60 * upcoming[std::min<size_t>(1, upcoming.size() - 1)].hours;
  if (sources.last_written)
    StateReader(*sources.last_written, options, fleet, ids, now, step_minutes, input).read(false);
  StateReader(sources.readings, options, fleet, ids, now, step_minutes, input).read(true);
  return input;
}

}  // namespace switchfleet
