#include "host/cli/live_state.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "host/estimate/estimator.hpp"
#include "host/io/feeds/schedule_clock.hpp"

namespace switchfleet {
namespace {

bool has_contents(const std::string& file) {
  std::error_code error;
  return std::filesystem::is_regular_file(file, error) && !std::filesystem::is_empty(file, error);
}

std::optional<StateSources> sources_of(const Arguments& args) {
  if (args.state.empty()) {
    if (has_contents(args.state_out)) {
      warn(args.reading, fmt::format("{}: is replaced, and its timers with it, as a call with no --state starts from "
                                     "units.csv; to go on from it, give it to --state too",
                                     args.state_out));
    }
    return {};
  }
  StateSources sources{{args.state, args.reading}, {}, !args.time.empty()};
  if (std::error_code error;
      has_contents(args.state_out) && !std::filesystem::equivalent(args.state, args.state_out, error))
    sources.last_written.emplace(args.state_out, args.reading);
  return sources;
}

/// A state that says when it was read starts the schedule there.
void start_at_state(const StateSources& sources, const Arguments& args, std::vector<Step>& schedule) {
  const std::string time = time_of_state(sources.readings, args.reading);
  if (time.empty()) return;
  const size_t steps = schedule.size();
  try {
    schedule = schedule_from(schedule, time, args.reading);
  } catch (const InputError&) {
    return warn(args.reading,
                fmt::format("{}: its time, '{}', is not within the schedule, so it is taken as the state at the first "
                            "step; give a schedule that covers that time",
                            args.state, excerpt(time)));
  }
  if (schedule.size() != steps)
    warn(args.reading, fmt::format("{}: is the state at '{}', so the {} steps before that are left out", args.state,
                                   excerpt(time), steps - schedule.size()));
}

}  // namespace

LiveState::LiveState(const Arguments& args, Case& input) : args_(args), input_(input) {
  const std::optional<StateSources> sources = sources_of(args);
  if (args.time.empty()) {
    if (!sources) return;
    if (args.command != Command::kStep) start_at_state(*sources, args, input.schedule);
    files_ = read_state(*sources, input.fleet, input.schedule, args.reading);
    return;
  }
  const std::vector<Stamp> starts = starts_of(input.schedule);
  const Seconds now = time_of_call(starts, args.time, args.reading,
                                   sources ? stored_time(*sources, starts, args.reading) : std::nullopt);
  const std::vector<Step> whole = std::exchange(input.schedule, schedule_from(input.schedule, starts, now, args.time));
  if (!sources) return;
  files_ = read_state(*sources, input.fleet, input.schedule, args.reading);
  elapsed_ = steps_between(whole, starts, now - std::llround(files_->hours_ago * kHour), now);
  if (!files_->is_past) return;
  warn(
      args.reading,
      fmt::format(
          "--time: a later call than '{}' has been decided already, so its decision stands and the "
          "state is left as it is; if the clocks went back, give --timezone, and to start again, remove the state file",
          excerpt(args.time)));
}

void LiveState::prepare(Engine& engine) {
  if (files_) {
    engine.edit_state().set(files_->predicted);
    engine.plan().load(files_->plan);
    for (const Step& step : elapsed_) engine.coast(step);
    State state = elapsed_.empty() ? files_->predicted : engine.state().get();
    state.on = files_->on;
    state.minutes_in_state = files_->minutes_in_state;
    if (!files_->is_past) {
      const std::vector<Doubt> doubts = Estimator(input_.fleet).observe(files_->readings, input_.schedule, state);
      doubts_ = report_doubts(*files_, doubts, input_.fleet, state.temp_c, args_.reading);
    }
    engine.edit_state().set(state);
  }
  start_c_ = engine.temperatures();
}

std::optional<std::vector<std::uint8_t>> LiveState::standing_decision() const {
  if (!files_ || !files_->is_past) return {};
  std::vector<std::uint8_t> on;
  for (size_t i = 0; i != input_.fleet.units.size(); ++i)
    on.push_back(is_switched(input_.fleet.units[i]) && files_->predicted.on[i] == Switch::kOn ? 1 : 0);
  return on;
}

}  // namespace switchfleet
