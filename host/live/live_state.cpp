#include "host/live/live_state.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/estimate/estimator.hpp"
#include "host/io/feeds/schedule_clock.hpp"
#include "host/live/commands.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// A gap is followed back for this long. Before that, the nearest step's weather stands in.
constexpr Seconds kLongestLookBack = 12 * kHour;
/// Thermostats are followed in pieces of this length, or in so many longer ones. A gap's earlier part is passed over.
constexpr double kPieceHours = 1.0 / 12;
constexpr double kMostPieces = 600;
constexpr Seconds kLongestRelease = 7 * kDay;

std::vector<Step> in_pieces(std::span<const Step> steps) {
  double hours = 0;
  for (const Step& step : steps) hours += step.hours;
  std::vector<Step> pieces;
  for (Step step : steps) {
    const double count = std::ceil(step.hours / std::max(kPieceHours, hours / kMostPieces) - 1e-6);
    step.hours /= count;
    pieces.insert(pieces.end(), static_cast<size_t>(count), step);
  }
  return pieces;
}

double minutes_in(std::span<const Step> steps) {
  double minutes = 0;
  for (const Step& step : steps) minutes += 60 * step.hours;
  return minutes;
}

void start_at_state(const TextFile& file, const ReadOptions& options, std::vector<Step>& schedule) {
  const std::string time = time_of_state(file, options);
  if (time.empty()) return;
  const size_t steps = schedule.size();
  try {
    schedule = schedule_from(schedule, time, options);
  } catch (const InputError&) {
    return warn(options,
                fmt::format("{}: its time, '{}', is not within the schedule, so it is taken as the state at the first "
                            "step; give a schedule that covers that time",
                            file.name(), excerpt(time)));
  }
  if (schedule.size() != steps)
    warn(options, fmt::format("{}: is the state at '{}', so the {} steps before that are left out", file.name(),
                              excerpt(time), steps - schedule.size()));
}

}  // namespace

CallClock::CallClock(std::span<const Step> schedule, std::string_view time, const std::optional<StateSources>& sources,
                     const ReadOptions& options)
    : time(time) {
  if (schedule.empty()) throw InputError("the schedule has no steps; give at least one");
  if (time.empty()) return;
  starts = starts_of(schedule);
  if (sources) stored = stored_time(*sources, starts, options);
  now = time_of_call(starts, time, options, stored);
}

LiveSpan CallClock::span(std::span<const Step> schedule, const Options& options) const {
  const auto step_at = [&](Seconds instant) {
    return std::max<size_t>(std::ranges::upper_bound(starts, instant, {}, &Stamp::instant) - starts.begin(), 1) - 1;
  };
  const size_t current = step_at(now);
  // The first step may be cut short, and one more must show that the schedule goes on.
  const size_t end = current + 2 + steps_in_sight(schedule.subspan(current + 1), options);
  const bool is_dated = !starts.empty() && starts.front().dated;
  return {is_dated ? step_at(std::clamp(stored.value_or(now) - kHour, now - kLongestLookBack, now)) : 0, current,
          current + steps_in_sight(schedule.subspan(current), options), std::min(end, schedule.size())};
}

LiveState::LiveState(const Case& input, const CallClock& clock, size_t end, const std::optional<StateSources>& sources,
                     const ReadOptions& options, double site_kw)
    : fleet_(input.fleet),
      options_(options),
      upcoming_(clock.time.empty()
                    ? std::vector(input.schedule.begin(), input.schedule.begin() + static_cast<long>(end))
                    : schedule_from(input.schedule, clock.starts, clock.now, clock.time, end)) {
  if (!sources) return;
  files_ = read_state(*sources, fleet_, upcoming_, options);
  files_->readings.site_kw = site_kw;
  if (clock.time.empty()) return;
  const Seconds predicted = clock.now - std::llround(files_->hours_ago * kHour);
  const Seconds expiry = std::min<Seconds>(
      std::max(predicted, clock.stored.value_or(predicted)) + std::llround(60 * kReleaseMinutes / 2), clock.now);
  held_ = steps_between(input.schedule, clock.starts, predicted, expiry);
  released_ =
      in_pieces(steps_between(input.schedule, clock.starts, std::max(expiry, clock.now - kLongestRelease), clock.now));
  if (!files_->is_past) return;
  warn(
      options,
      fmt::format(
          "--time: a later call than '{}' has been decided already, so its decision stands and the "
          "state is left as it is; if the clocks went back, give --timezone, and to start again, remove the state file",
          excerpt(clock.time)));
}

/// Once its command has expired, a unit's switch is only a guess, so it has no history, and is timed from now.
State LiveState::predict(Engine& engine, const LiveInput& files) const {
  if (held_.empty()) return files.predicted;
  engine.edit_state().set(files.predicted);
  for (const Step& step : held_) engine.coast(step);
  State state = engine.state().get();
  state.minutes_in_state = files.predicted.minutes_in_state;
  if (released_.empty()) return state;

  const double minutes = minutes_in(released_);
  for (double& timer : state.minutes_in_state) timer = std::max(timer - minutes, 0.0);
  engine.edit_state().set(state);
  for (const Step& step : released_) engine.release(step);
  const State held = std::exchange(state, engine.state().get());
  for (size_t i = 0; i != state.on.size(); ++i) {
    if (!state.estimate.nodes.empty()) state.estimate.nodes[i].unmodelled_h = state.estimate.hours_since_readings;
    if (lockout_left_min(fleet_.units[i], held, i) >= minutes) continue;
    state.on[i] = Switch::kUnknown;
    state.minutes_in_state[i] = 0;
    if (!state.last_run_min.empty()) state.last_run_min[i] = 0;
  }
  return state;
}

std::vector<Doubt> LiveState::prepare(Engine& engine) const {
  if (!files_) return {};
  engine.plan().load(files_->plan);
  State state = predict(engine, *files_);
  std::vector<Doubt> doubts;
  if (!files_->is_past) {
    doubts = Estimator(fleet_).observe(files_->readings, upcoming_, state);
    for (const auto& [unit, minutes] : files_->last_runs) {
      state.last_run_min.resize(state.on.size());
      state.last_run_min[unit] = minutes;
    }
    doubts = report_doubts(*files_, doubts, fleet_, state.temp_c, options_);
  }
  engine.edit_state().set(state);
  return doubts;
}

std::optional<std::vector<std::uint8_t>> LiveState::standing_decision() const {
  if (!files_ || !files_->is_past) return {};
  std::vector<std::uint8_t> on;
  for (size_t i = 0; i != fleet_.units.size(); ++i)
    on.push_back(is_switched(fleet_.units[i]) && files_->predicted.on[i] == Switch::kOn ? 1 : 0);
  return on;
}

std::function<void(Engine&)> start_from_file(const std::filesystem::path& file, Case& input,
                                             const ReadOptions& options) {
  const StateSources sources{TextFile::mended(file, options)};
  start_at_state(sources.readings, options, input.schedule);
  const LiveState state(input, {input.schedule, "", {}, options}, std::min<size_t>(input.schedule.size(), 2), sources,
                        options);
  return [state](Engine& engine) { state.prepare(engine); };
}

}  // namespace switchfleet
