#include "switchfleet/controller.hpp"

#include <fmt/format.h>

#include <utility>

#include "host/io/table/file_lock.hpp"
#include "host/live/commands.hpp"
#include "host/live/live_state.hpp"
#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// How long a call waits for another that holds the state file.
constexpr double kPatienceSeconds = 10;

}  // namespace

struct Controller::Parts {
  std::optional<CaseFiles> files;
  Case input;
  Options options;
  std::filesystem::path state_file;
  ReadOptions reading;
  std::string state_text{};  ///< In place of that file.

  [[nodiscard]] std::optional<TextFile> last_state() const {
    if (state_file.empty())
      return state_text.empty() ? std::nullopt : std::optional(TextFile("the state", state_text, reading));
    std::error_code error;
    if (!is_regular_file(state_file, error) || std::filesystem::is_empty(state_file, error)) return {};
    return TextFile::mended(state_file, reading);
  }

  /// Readings in memory are filled in once the fleet is known.
  [[nodiscard]] std::optional<StateSources> sources_of(const LiveCall& call) const {
    if (call.starts_afresh) return {};
    if (call.readings_file.empty())
      return StateSources{{"readings", "id,temp_c\n", reading}, last_state(), !call.time.empty()};
    std::error_code error;
    return StateSources{TextFile::mended(call.readings_file, reading),
                        equivalent(call.readings_file, state_file, error) ? std::nullopt : last_state(),
                        !call.time.empty()};
  }

  LiveState begin(const LiveCall& call) {
    std::optional<StateSources> sources = sources_of(call);
    std::optional<CallClock> clock;
    LiveSpan span;
    const auto find_span = [&](std::span<const Step> schedule) {
      return span = clock.emplace(schedule, call.time, sources, reading).span(schedule, options);
    };
    if (files) {
      input = load_share(*files, reading, lone_process(), find_span);
    } else {
      find_span(input.schedule);
    }
    if (sources && call.readings_file.empty())
      sources->readings = {"readings", readings_table(call.readings, input.fleet), reading};
    // NOLINTNEXTLINE(bugprone-unchecked-optional-access): find_span has run.
    return {input, *clock, span.end, sources, reading, call.readings.site_kw};
  }
};

Controller::Controller(Case input, Options options, std::filesystem::path state_file, ReadOptions reading)
    : parts_(std::make_unique<Parts>(
          Parts{{}, std::move(input), std::move(options), std::move(state_file), std::move(reading)})) {
  validate(parts_->options);
  validate(parts_->input.fleet);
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
  parts_->input.schedule = std::move(schedule);
}

const Fleet& Controller::fleet() const { return parts_->input.fleet; }

LiveResult Controller::step(const LiveCall& call) {
  Parts& own = *parts_;
  std::optional<FileLock> lock;
  if (!own.state_file.empty()) lock.emplace(own.state_file, kPatienceSeconds);
  const LiveState live = own.begin(call);
  const Fleet& fleet = own.input.fleet;
  const std::unique_ptr<Engine> engine = make_engine(fleet, own.options, lone_process(), 1);
  const auto standing = live.standing_decision();
  LiveResult found{.step = live.upcoming().front(),
                   .doubts = live.prepare(*engine),
                   .strangers = live.strangers(),
                   .out_of_order = standing.has_value(),
                   .start = engine->state().get(),
                   .horizon = static_cast<int>(steps_in_sight(live.upcoming(), own.options))};
  found.result = standing ? engine->impose(found.step, *standing) : engine->decide(live.upcoming());
  found.on.assign(engine->on().begin(), engine->on().end());
  for (Index node = 0; node != found.on.size(); ++node)
    found.on[node] = is_stuck_on(found.start, node) ? 0 : found.on[node];
  found.setup = engine->setup();
  engine->advance();
  const State end = engine->state().get();
  found.commands = commands_for(*engine, fleet, found.step, found.start, end);

  OutputFiles files;
  OutputFile in_memory;
  if (!standing)
    write_state(end, found.start.temp_c, engine->plan().save(), fleet, found.step,
                own.state_file.empty() ? in_memory : files.add(own.state_file));
  files.close();
  if (call.deliver) call.deliver(found);
  files.commit();
  if (!standing) own.state_text = in_memory.text();
  return found;
}

}  // namespace switchfleet
