#include "host/live/live_state.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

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

Timeline in_pieces(Steps steps) {
  double hours = 0;
  for (const Step& step : steps) hours += step.hours;
  Timeline pieces;
  for (TimedStep step : steps) {
    const double count = std::ceil(step.hours / std::max(kPieceHours, hours / kMostPieces) - 1e-6);
    step.hours /= count;
    pieces.insert(pieces.end(), static_cast<size_t>(count), step);
  }
  return pieces;
}

double minutes_in(Steps steps) {
  double minutes = 0;
  for (const Step& step : steps) minutes += 60 * step.hours;
  return minutes;
}

void start_at_state(const TextFile& file, const ReadOptions& options, Timeline& schedule) {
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

CallClock::CallClock(Steps schedule, std::string_view time, const StateSources& sources, const ReadOptions& options)
    : time(time) {
  if (schedule.empty()) throw InputError("the schedule has no steps; give at least one");
  if (time.empty()) return;
  const std::vector<Stamp> starts = starts_of(schedule);
  stored = stored_time(sources, starts, options);
  now = time_of_call(starts, time, options, stored);
}

LiveSpan CallClock::span(Steps schedule, const Options& options) const {
  const auto step_at = [&](Seconds instant) {
    return time.empty() ? 0 : std::max<size_t>(steps_begun(schedule, instant), 1) - 1;
  };
  const size_t current = step_at(now);
  // The fleet is not known yet. The first step may be cut short, and one more must show that the schedule goes on.
  const size_t end = current + 2 + steps_in_sight(schedule.subspan(current + 1), options, kLongestSight);
  const bool is_dated = schedule.front().start.value_or(Stamp{}).dated;
  return {is_dated ? step_at(std::clamp(stored.value_or(now) - kHour, now - kLongestLookBack, now)) : 0, current,
          current + steps_in_sight(schedule.subspan(current), options, {}), std::min(end, schedule.size())};
}

Timeline CallClock::upcoming(Steps schedule, size_t end) const {
  return time.empty() ? Timeline(schedule.begin(), schedule.first(end).end()) : schedule_from(schedule, now, time, end);
}

/// The commands hold until they expire, and then each unit is on its own thermostat. Its switch is then only a guess,
/// so it has no history, and is timed from now.
void catch_up(Loop& loop, const LiveInput& input, CaseView whole, const CallClock& clock) {
  ResidentSimulator& simulator = loop.simulator();
  simulator.set_state(input.last.state);
  const Seconds predicted = clock.now - std::llround(input.hours_ago * kHour);
  if (predicted == clock.now) return;
  const Seconds expiry = std::min<Seconds>(
      std::max(predicted, clock.stored.value_or(predicted)) + std::llround(60 * kReleaseMinutes / 2), clock.now);
  for (const TimedStep& step : steps_between(whole.schedule, predicted, expiry)) loop.coast(step);
  const Timeline released =
      in_pieces(steps_between(whole.schedule, std::max(expiry, clock.now - kLongestRelease), clock.now));
  const double minutes = minutes_in(released);
  State held = simulator.state();
  held.minutes_in_state = input.last.state.minutes_in_state;
  for (double& timer : held.minutes_in_state) timer = std::max(timer - minutes, 0.0);
  simulator.set_state(held);
  if (released.empty()) return;

  for (const TimedStep& step : released) loop.release(step);
  State state = simulator.state();
  for (size_t i = 0; i != state.on.size(); ++i) {
    if (!state.estimate.nodes.empty()) state.estimate.nodes[i].unmodelled_h = state.estimate.hours_since_readings;
    if (lockout_left_min(whole.fleet.units[i], held, i) >= minutes) continue;
    state.on[i] = Switch::kUnknown;
    state.minutes_in_state[i] = 0;
    if (!state.last_run_min.empty()) state.last_run_min[i] = 0;
  }
  simulator.set_state(state);
}

Snapshot start_from_file(const std::filesystem::path& file, const Model& model, Timeline& schedule,
                         const ReadOptions& options) {
  const TextFile text = TextFile::mended(file, options);
  start_at_state(text, options, schedule);
  LiveInput input = read_state({text}, model.fleet(), schedule, options);
  const std::vector<Doubt> doubts = Estimator(model).observe(input.readings, schedule, input.last.state);
  report_doubts(input, doubts, model.fleet(), input.last.state.temp_c, options);
  return std::move(input.last);
}

}  // namespace switchfleet
