#include "host/io/case/state_file.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/io/case/id_index.hpp"
#include "host/io/case/plan_cells.hpp"
#include "host/io/feeds/schedule_clock.hpp"
#include "host/io/table/numbers.hpp"
#include "host/io/table/time_column.hpp"
#include "host/io/table/warnings.hpp"
#include "host/model/clusters.hpp"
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
  names.insert(names.end(), {"power_kw", "start_c", "step_minutes", "shared_scatter", "covariance", "last_run_min",
                             "plan", "plan_stages", "path", "path_multipliers", "available", "forced", "forced_min",
                             "outside_h", "site", "setpoint_c", "mode"});
  for (const EstimateColumn& column : kEstimateColumns) names.emplace_back(column.name);
  return {file, options, names, 2, strict};
}

/// A state file is ours, so the user's flags for numbers are not about it.
ReadOptions options_for(const TextFile& file, ReadOptions options) {
  const ReadOptions quiet;
  if (!options.decimal.empty() && open_state(file, quiet).column("predicted_c")) options.decimal.clear();
  return options;
}

/// Six numbers with spaces between them.
std::array<double, 6> parse_covariance(std::string_view text) {
  const std::vector<double> numbers = parse_number_list(text);
  std::array<double, 6> values{text.empty() ? kNotGiven : -1};
  if (numbers.size() == values.size()) std::ranges::copy(numbers, values.begin());
  return values;
}

double minutes_since(const Stamp& written, std::span<const Stamp> now, const ReadOptions& options) {
  Seconds elapsed = now[0].instant() - instant_on(now, written, options, now[0].instant());
  if ((!now[0].dated || !written.dated) && elapsed < -kLatestRetry) elapsed += kDay;
  return static_cast<double>(elapsed) / 60;
}

/// Lays one file over what is known so far.
class StateReader {
 public:
  /// With no `now`, timers and predictions are taken as they stand.
  StateReader(const TextFile& file, const ReadOptions& options, const Fleet& fleet, const IdIndex& ids,
              std::span<const Stamp> now, double step_minutes, LiveInput& input)
      : options_(options_for(file, options)),
        table_(open_state(file, options_)),
        warnings_(options_),
        fleet_(fleet),
        ids_(ids),
        now_(now),
        fresh_minutes_(std::max(kFreshMinutes, 2 * step_minutes)),
        input_(input) {
    for (const EstimateColumn& column : kEstimateColumns) estimate_columns_.push_back(table_.column(column.name));
    temp_.quantity = power_.quantity = nullptr;  // Each reading is screened against its unit's own prediction.
  }

  /// Only a file that is `current` holds readings.
  void read(bool current) {
    std::vector<bool> seen(fleet_.units.size());
    while (next_row()) {
      if (!table_.text(plan_stages_).empty()) {
        input_.last.plan = parse_stages_cell(table_.text(plan_stages_), fleet_.units.size());
        parse_path_multipliers_cell(table_.text(path_multipliers_), fleet_.units.size(), input_.last.plan);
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
    if (!is_stale || input_.last.state.on[unit] == Switch::kUnknown)
      read_switch(unit, minutes_ago, is_state, is_state || is_stale || !current);
    read_availability(unit, current);
    if (!current) return;

    input_.line.resize(fleet_.units.size());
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
    if (setpoint_) set(input_.readings.setpoint_c, unit, number(unit, setpoint_, "setpoint_c"));
    if (const std::string mode = plain_name(table_.text(mode_)); mode == "cool" || mode == "heat")
      set(input_.readings.cools, unit, mode == "cool" ? 1 : 0);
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
    const std::string word = plain_name(table_.text(available_));
    const bool is_away =
        word == "offline" || word == "unavailable" || plain_name(table_.text(mode_)) == "off" ||
        (word != "online" && word != "available" && switch_state(unit, available_, "available") == false);
    std::vector<std::uint8_t>& available = input_.last.state.available;
    if (is_away) available.resize(fleet_.units.size(), 1);
    if (!available.empty() && (is_away || current)) available[unit] = is_away ? 0 : 1;
  }

  void read_prediction(std::uint32_t unit, double prediction, double minutes_ago) {
    Snapshot& last = input_.last;
    Estimate& estimate = last.state.estimate;
    last.state.temp_c[unit] = prediction;
    set(last.start_c, unit, number(unit, start_, "start_c"));
    input_.has_prediction[unit] = true;
    if (!std::exchange(has_clock_, true)) {
      input_.minutes_ago = minutes_ago;
      last.step_minutes = std::max(0.0, number(unit, step_minutes_, "step_minutes"));
    }
    read_plan(unit);
    if (const double shared = number(unit, shared_scatter_, "shared_scatter"); shared >= 0)
      estimate.shared_scatter = shared;
    for (const auto& [column, values] :
         {std::pair{&forced_min_, &input_.last.state.forced_min}, {&outside_, &input_.last.state.outside_h}}) {
      const double value = number(unit, *column, column == &outside_ ? "outside_h" : "forced_min");
      if (!std::isnan(value)) set(*values, unit, value, 0);
    }
    read_site();
    if (!covariance_) return;
    estimate.nodes.resize(fleet_.units.size());
    estimate.nodes[unit] = or_set_aside(unit, "covariance", NodeEstimate{}, [&] { return read_estimate(); });
    if (estimate.nodes[unit].has_sensor()) estimate.nodes[unit].last_c = last.start_c[unit];
  }

  /// A cell that cannot be read is passed over, and the account then starts afresh.
  void read_site() {
    if (table_.text(site_).empty()) return;
    const std::vector<double> numbers = parse_number_list(table_.text(site_));
    if (numbers.size() != 2 + kMeteringFields.size() || !(numbers[0] >= 0)) return;
    State& state = input_.last.state;
    state.estimate.unplanned_kw = numbers[0];
    state.estimate.other_error_kw = numbers[1];
    for (size_t i = 0; i != kMeteringFields.size(); ++i) state.metering.*kMeteringFields[i].member = numbers[2 + i];
    for (double* bound : {&state.metering.min_kw, &state.metering.max_kw})
      *bound *= std::abs(*bound) == kNoBoundInCell ? kInfinity : 1;
  }

  void read_plan(std::uint32_t unit) {
    StoredPlan& plan = input_.last.plan;
    if (!plan.values.empty())
      parse_values_cell(table_.text(plan_), std::span(plan.values).subspan(unit * plan.width(), plan.width()));
    const size_t stages = plan.stage_hours.size();
    if (!plan.paths.empty()) parse_path_cell(table_.text(path_), std::span(plan.paths).subspan(unit * stages, stages));
  }

  [[nodiscard]] NodeEstimate read_estimate() const {
    NodeEstimate node;
    for (size_t i = 0; i != kEstimateColumns.size(); ++i)
      node.*kEstimateColumns[i].member = table_.number(estimate_columns_[i], node.*kEstimateColumns[i].member);
    node.covariance = parse_covariance(table_.text(covariance_));
    if (const auto fault = find_fault(node)) table_.refuse_for(*fault);
    return node;
  }

  /// The row is either what was decided, or a reading to be held against that.
  void read_switch(std::uint32_t unit, double minutes_ago, bool is_state, bool is_decided) {
    const std::optional<bool> on = switch_state(unit, on_, "on");
    if (!on) return;
    const size_t doubts = input_.doubts.size();
    const double given = or_set_aside(unit, "minutes_in_state", kNotGiven, [&] {
      const double value = table_.reading(minutes_);
      if (value < 0) table_.refuse(minutes_, "{} is negative; give zero or more", value);
      return value;
    });
    State& state = input_.last.state;
    const Unit& facts = fleet_.units[unit];
    const bool is_first = state.on[unit] == Switch::kUnknown;
    // A timer that cannot be read may have only just begun.
    const double minutes = !std::isnan(given)                           ? std::max(0.0, given + minutes_ago)
                           : is_first && input_.doubts.size() != doubts ? 0
                                                                        : kNotGiven;
    if (std::isnan(minutes) && is_first && !is_state && has_lockout(facts, *on)) {
      warnings_.add("no lockout timer", [&] {
        return fmt::format("{}: '{}' has no timer; taking its lockout as over", table_.where(minutes_), name_of(unit));
      });
    }
    if (facts.min_start_gap_min > 0 && last_run_) {
      const double last_run = number(unit, last_run_, "last_run_min");
      set(is_state ? state.last_run_min : input_.readings.last_run_min, unit, std::fmax(last_run, 0));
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
      zones_differ_ = written.offset && !now_[0].offset;
      last_time_ = text;
      last_minutes_ = minutes_since(written, now_, table_.options());
    }
    return last_minutes_;
  }

  ReadOptions options_;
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
  Column setpoint_ = table_.column("setpoint_c");
  Column mode_ = table_.column("mode");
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
  for (const std::optional<TextFile>* file : {&sources.readings, &sources.last_written}) {
    if (!*file) continue;
    Table table = open_state(**file, quiet);
    try {
      if (table.column("predicted_c") && table.next())
        return instant_on(starts, parse_given_time("", table.text(table.column("time")), quiet), quiet);
    } catch (const InputError&) {  // read_state() names the cell.
    }
  }
  if (sources.kept == nullptr || !sources.kept->end) return {};
  return instant_on(starts, *sources.kept->end, quiet);
}

std::string time_of_state(const TextFile& file, ReadOptions options) {
  options.warn = nullptr;
  Table table = open_state(file, options);
  const Column time = table.column("time");
  return time && table.next() && !is_gap(table.text(time)) ? std::string(table.text(time)) : "";
}

LiveInput read_state(const StateSources& sources, const Fleet& fleet, Steps upcoming, const ReadOptions& options) {
  LiveInput input(fleet);
  const std::vector<Stamp> now = starts_of(upcoming.first(sources.sets_clock ? 1 : 0));
  if (const Snapshot* kept = sources.kept)
    input.take(*kept, now.empty() || !kept->end ? 0 : minutes_since(*kept->end, now, options));
  if (sources.last_written || sources.readings) {
    const IdIndex ids(fleet.units);
    const double step_minutes = 60 * upcoming[std::min<size_t>(1, upcoming.size() - 1)].hours;
    if (sources.last_written)
      StateReader(*sources.last_written, options, fleet, ids, now, step_minutes, input).read(false);
    if (sources.readings) StateReader(*sources.readings, options, fleet, ids, now, step_minutes, input).read(true);
  }
  if (sources.values != nullptr) input.take(*sources.values, fleet, options);
  input.resume();
  return input;
}

}  // namespace switchfleet
