#include "switchfleet/controller.hpp"

#include <fmt/format.h>

#include <utility>

#include "host/io/feeds/schedule_clock.hpp"
#include "host/io/table/file_lock.hpp"
#include "host/live/commands.hpp"
#include "host/live/live_state.hpp"
#include "host/live/wishes.hpp"
#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// How long a call waits for another that holds the state file.
constexpr double kPatienceSeconds = 10;

/// For a call that comes after a later one: the decision that stands.
std::vector<std::uint8_t> standing_decision(const State& last, const Fleet& fleet) {
  std::vector<std::uint8_t> on;
  for (size_t i = 0; i != fleet.units.size(); ++i)
    on.push_back(is_switched(fleet.units[i]) && last.on[i] == Switch::kOn ? 1 : 0);
  return on;
}

}  // namespace

struct Controller::Parts {
  std::optional<CaseFiles> files;
  TimedCase input;
  Options options;
  std::filesystem::path state_file;
  ReadOptions reading;
  std::optional<Model> model{};
  std::optional<Loop> loop{};
  std::optional<Snapshot> kept{};   ///< In place of the state file.
  bool has_kept_plan = false;       ///< The loop's own plan is that snapshot's.
  std::vector<double> shifted_c{};  ///< By node: how far the comfort bands of `input` have followed set-points.

  [[nodiscard]] StateSources sources_of(const LiveCall& call) const {
    StateSources sources{.sets_clock = !call.time.empty()};
    if (call.starts_afresh) return sources;
    if (call.readings_file.empty()) {
      sources.values = &call.readings;
    } else {
      sources.readings = TextFile::mended(call.readings_file, reading);
    }
    sources.kept = kept ? &*kept : nullptr;
    const std::string* given = contents_of(state_file, reading);
    if (std::error_code error; given != nullptr ? !given->empty()
                                                : is_regular_file(state_file, error) &&
                                                      !std::filesystem::is_empty(state_file, error) &&
                                                      !equivalent(call.readings_file, state_file, error))
      sources.last_written = TextFile::mended(state_file, reading);
    return sources;
  }

  /// A case's files may have changed since the last call.
  CallClock read_case(const LiveCall& call, const StateSources& sources) {
    if (!files) return {input.schedule, call.time, sources, reading};
    std::optional<CallClock> clock;
    const auto find_span = [&](Steps schedule) {
      return clock.emplace(schedule, call.time, sources, reading).span(schedule, options);
    };
    loop.reset();
    model.reset();
    shifted_c.clear();
    input = load_share(*files, reading, lone_process(), find_span);
    return clock.value();
  }

  /// Moves the comfort bands to the set-points, and marks as away the units that it returns.
  std::vector<Doubt> follow_wishes(LiveInput& live, const TimedStep& now) {
    std::vector<Unit>& units = input.fleet.units;
    Wishes wishes = wishes_in(live.readings, input.fleet, shifted_c, now);
    for (const Doubt& doubt : wishes.left_alone) {
      live.readings.available.resize(units.size(), kNotGiven);
      live.readings.available[doubt.unit] = 0;
    }
    if (wishes.shift_c == shifted_c) return wishes.left_alone;
    loop.reset();
    model.reset();
    const std::vector<double> before = std::exchange(shifted_c, std::move(wishes.shift_c));
    for (size_t i = 0; i != units.size(); ++i) {
      const double move = (shifted_c.empty() ? 0 : shifted_c[i]) - (before.empty() ? 0 : before[i]);
      units[i].low_c += move;
      units[i].high_c += move;
    }
    return wishes.left_alone;
  }

  Loop& resident_loop() {
    if (!model) model.emplace(input.fleet, options.threads);
    if (loop) return *loop;
    has_kept_plan = false;
    return loop.emplace(*model, options, choose_backend(*model, options, files ? Workload{1} : Workload{}),
                        lone_process(), std::make_shared<Estimator>(*model));
  }

  /// Decides the step, and leaves the loop at its end.
  LiveResult decide(Loop& running, const LiveCall& call, LiveInput& live, Steps upcoming,
                    std::span<const Doubt> left_alone) const {
    LiveResult found{.step = plain_steps(upcoming.first(1))[0],
                     .strangers = live.strangers,
                     .out_of_order = live.is_past,
                     .horizon = static_cast<int>(steps_in_sight(upcoming, options, running.planner().usual_sight()))};
    const bool has_readings = !live.is_past && (!call.starts_afresh || !std::isnan(call.readings.site_kw));
    if (!has_readings) found.start = running.simulator().state();
    if (live.is_past) {
      warn(reading,
           fmt::format("--time: a later call than '{}' has been decided already, so its decision stands and the "
                       "state is left as it is; if the clocks went back, give --timezone, and to start again, "
                       "remove the state file",
                       excerpt(call.time)));
      found.result = running.impose(upcoming.front(), standing_decision(live.last.state, input.fleet));
      running.advance();
      return found;
    }
    if (call.starts_afresh) live.readings = {};
    live.readings.site_kw = call.readings.site_kw;
    Loop::Turn turn = running.step(has_readings ? &live.readings : nullptr, upcoming);
    found.result = std::move(turn.result);
    if (!has_readings) return found;
    found.start = std::move(turn.start.state);
    turn.start.doubts.insert(turn.start.doubts.begin(), left_alone.begin(), left_alone.end());
    found.doubts = report_doubts(live, turn.start.doubts, input.fleet, found.start.temp_c, reading);
    return found;
  }
};

Controller::Controller(Case input, Options options, std::filesystem::path state_file, ReadOptions reading)
    : parts_(new Parts{{},
                       {std::move(input.fleet), timeline_of(input.schedule)},
                       std::move(options),
                       std::move(state_file),
                       std::move(reading)}) {
  validate(parts_->options);
  parts_->model.emplace(parts_->input.fleet, parts_->options.threads);
}

Controller::Controller(CaseFiles files, Options options, std::filesystem::path state_file, ReadOptions reading)
    : Controller(Case{}, std::move(options), std::move(state_file), std::move(reading)) {
  parts_->files = std::move(files);
}

Controller::Controller(Controller&& other) noexcept = default;
Controller& Controller::operator=(Controller&& other) noexcept = default;
Controller::~Controller() = default;

void Controller::set_schedule(std::vector<Step> schedule) {
  if (parts_->files) throw InputError("this controller reads its schedule from a file; change that file");
  parts_->input.schedule = timeline_of(schedule);
}

const Fleet& Controller::fleet() const { return parts_->input.fleet; }

LiveResult Controller::step(const LiveCall& call) {
  Parts& own = *parts_;
  std::optional<FileLock> lock;
  const bool is_text = contents_of(own.state_file, own.reading) != nullptr;
  if (!own.state_file.empty() && !is_text) lock.emplace(own.state_file, kPatienceSeconds);
  const StateSources sources = own.sources_of(call);
  const CallClock clock = own.read_case(call, sources);
  const Fleet& fleet = own.input.fleet;
  const Timeline upcoming = clock.upcoming(own.input.schedule, clock.span(own.input.schedule, own.options).end);
  LiveInput live = read_state(sources, fleet, upcoming, own.reading);
  const std::vector<Doubt> left_alone = own.follow_wishes(live, upcoming.front());

  Loop& loop = own.resident_loop();
  loop.renew_warnings();
  const bool goes_on = std::exchange(own.has_kept_plan, false) && !call.starts_afresh && !sources.readings;
  goes_on ? loop.planner().set_clock(live.last.plan) : loop.planner().load(live.last.plan);
  catch_up(loop, live, own.input, clock);
  LiveResult found = own.decide(loop, call, live, upcoming, left_alone);
  found.on = loop.commands();
  found.setup = loop.setup();
  const TimedStep& step = upcoming.front();
  Snapshot end{loop.simulator().state(), loop.planner().save(), found.start.temp_c,
               static_cast<double>(step.length()) / 60, step.end()};
  found.commands = commands_for(loop.simulator(), fleet, step, found.start, end.state);

  OutputFiles files;
  OutputFile text;
  if (!live.is_past && !own.state_file.empty()) write_state(end, fleet, is_text ? text : files.add(own.state_file));
  found.state_text = text.text();
  files.close();
  if (call.deliver) call.deliver(found);
  files.commit();
  own.has_kept_plan = !live.is_past && own.state_file.empty();
  if (own.has_kept_plan) own.kept = std::move(end);
  return found;
}

}  // namespace switchfleet
