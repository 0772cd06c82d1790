#include "host/io/state_file.hpp"

#include <cmath>
#include <map>
#include <utility>

#include "host/io/fleet_tables.hpp"
#include "host/io/schedule_table.hpp"
#include "host/model/validate.hpp"

namespace switchfleet {
namespace {

/// A reading this far from the prediction is named. One further still is a sensor's error code.
constexpr double kSurprisingC = 20;
constexpr double kImpossibleC = 80;

/// Passes on the first few warnings of each kind, and counts the rest.
class Warnings {
 public:
  explicit Warnings(const ReadOptions& options) : options_(options) {}
  template <class Message>
  void add(std::string_view kind, const Message& message) {
    if (++counts_[kind] <= kShown) warn(options_, message());
  }
  void count_the_rest(const std::string& file) const {
    for (const auto& [kind, count] : counts_) {
      if (count > kShown) warn(options_, fmt::format("{}: {} more units have {}", file, count - kShown, kind));
    }
  }

 private:
  static constexpr size_t kShown = 20;
  const ReadOptions& options_;
  std::map<std::string_view, size_t> counts_;
};

/// Lays one file over what is known so far.
class StateReader {
 public:
  StateReader(const TextFile& file, const ReadOptions& options, const Fleet& fleet, State& state,
              std::vector<bool>& predicted)
      : table_(file, options, {"id", "temp_c", "on", "minutes_in_state", "predicted_c", "time"}, 2),
        warnings_(options),
        fleet_(fleet),
        state_(state),
        predicted_(predicted) {}

  /// With no `starts`, timers are taken as they stand. A file that is not `current` may name units that are gone.
  void read(std::span<const Stamp> starts, bool current) {
    const IdIndex ids(fleet_.units);
    std::vector<bool> seen(fleet_.units.size());
    while (table_.next()) {
      if (!current && !ids.find(table_.name(id_))) continue;
      const std::uint32_t unit = ids.named_in(table_, id_);
      if (seen[unit]) table_.refuse(id_, fmt::format("'{}' has an earlier row too; keep one", name_of(unit)));
      seen[unit] = true;
      read_temperature(unit, current);
      read_switch(unit, starts);
    }
    for (std::uint32_t unit = 0; current && unit != seen.size(); ++unit) {
      if (!seen[unit])
        warnings_.add("no row", [&] {
          return fmt::format("{}: '{}' has no row; {}", table_.file_name(), name_of(unit), fallback(unit));
        });
    }
    warnings_.count_the_rest(table_.file_name());
  }

 private:
  [[nodiscard]] std::string name_of(std::uint32_t unit) const { return excerpt(fleet_.units[unit].id); }
  [[nodiscard]] std::string fallback(std::uint32_t unit) const {
    return fmt::format(
        "using {} {:.2f} C",
        predicted_[unit] ? "the model's prediction," : "the case's own temp_c, as there is no prediction yet:",
        state_.temp_c[unit]);
  }

  void read_temperature(std::uint32_t unit, bool current) {
    double& expected = state_.temp_c[unit];
    if (const double prediction = table_.reading(prediction_); !temperature_fault("", prediction)) {
      expected = prediction;
      predicted_[unit] = true;
    }
    if (!current) return;
    const double reading = table_.reading(temp_);
    const auto doubt = [&](std::string_view kind, std::string_view cause, bool used) {
      warnings_.add(kind, [&] {
        return fmt::format("{}: '{}' {}{}; {}", table_.where(temp_), name_of(unit),
                           std::isnan(reading) ? "" : fmt::format("reads {:g} C, ", reading), cause,
                           used ? "using it all the same" : fallback(unit));
      });
    };
    const double distance = std::abs(reading - expected);
    if (std::isnan(reading)) return doubt("no reading", "has no reading", false);
    if (!temp_.fahrenheit && looks_like_fahrenheit(reading, expected)) {
      return doubt("implausible readings", "which looks like Fahrenheit (if so, name the column temp_f)", false);
    }
    if (distance > kImpossibleC || temperature_fault("", reading))
      return doubt("implausible readings", "which is not plausible", false);
    if (distance > kSurprisingC) doubt("surprising readings", "far from what was expected", true);
    expected = reading;
  }

  void read_switch(std::uint32_t unit, std::span<const Stamp> starts) {
    const std::optional<bool> on = table_.switch_state(on_);
    if (!on) return;
    const Switch known = std::exchange(state_.on[unit], *on ? Switch::kOn : Switch::kOff);
    const double minutes = table_.number(minutes_);
    if (minutes < 0) table_.refuse(minutes_, fmt::format("{} is negative; give zero or more", minutes));
    const Unit& facts = fleet_.units[unit];
    if (!std::isnan(minutes)) {
      state_.minutes_in_state[unit] = std::max(0.0, minutes + minutes_since_written(starts));
    } else if (known != Switch::kUnknown) {
      if (known != state_.on[unit]) state_.minutes_in_state[unit] = 0;
    } else if ((*on ? facts.min_on_min : facts.min_off_min) > 0) {
      warnings_.add("no lockout timer", [&] {
        return fmt::format("{}: '{}' has no timer; taking its lockout as over", table_.where(minutes_), name_of(unit));
      });
    }
  }

  double minutes_since_written(std::span<const Stamp> starts) {
    if (starts.empty() || table_.text(time_).empty()) return 0;
    if (table_.text(time_) != last_time_) {
      last_time_ = table_.text(time_);
      Seconds elapsed =
          starts[0].instant() -
          instant_on(starts, parse_given_time(table_.where(time_), last_time_, table_.options()), table_.options());
      if (!starts[0].dated && elapsed < -kDay / 2) elapsed += kDay;
      last_minutes_ = static_cast<double>(elapsed) / 60;
    }
    return last_minutes_;
  }

  Table table_;
  Warnings warnings_;
  const Fleet& fleet_;
  State& state_;
  std::vector<bool>& predicted_;
  Column id_ = table_.column("id");
  Column temp_ = table_.column("temp_c");
  Column on_ = table_.column("on");
  Column minutes_ = table_.column("minutes_in_state");
  Column prediction_ = table_.column("predicted_c");
  Column time_ = table_.column("time");
  std::string last_time_;
  double last_minutes_ = 0;
};

}  // namespace

State read_state(const StateSources& sources, const Fleet& fleet, std::span<const Step> upcoming,
                 const ReadOptions& options) {
  State state = initial_state(fleet);
  std::vector<bool> predicted(fleet.units.size());
  const std::vector<Stamp> starts = starts_of(upcoming.first(sources.sets_clock ? 1 : 0));
  if (sources.last_written) StateReader(*sources.last_written, options, fleet, state, predicted).read(starts, false);
  StateReader(sources.readings, options, fleet, state, predicted).read(starts, true);
  return state;
}

void write_state(const State& state, const Fleet& fleet, const Step& step, OutputFile& file) {
  Stamp end = starts_of({&step, 1})[0];
  end.wall += std::llround(step.hours * kHour);
  const std::string time = format_stamp(end);
  file.print("id,temp_c,on,minutes_in_state,predicted_c,time\n");
  for (size_t i = 0; i != fleet.units.size(); ++i) {
    const bool switched = !std::isnan(fleet.units[i].power_kw) && state.on[i] != Switch::kUnknown;
    file.print("{0},{1},{2},{3},{1},{4}\n", text_cell(fleet.units[i].id), state.temp_c[i],
               !switched                    ? ""
               : state.on[i] == Switch::kOn ? "1"
                                            : "0",
               switched ? number_cell(state.minutes_in_state[i]) : "", time);
  }
}

}  // namespace switchfleet
