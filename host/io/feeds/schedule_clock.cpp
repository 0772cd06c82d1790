#include "host/io/feeds/schedule_clock.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <regex>

#include "host/io/table/time_column.hpp"
#include "host/io/table/zone.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {

void pass_midnight(Stamp& stamp, const Stamp& previous) {
  if (stamp.dated) return;
  stamp.wall += previous.wall / kDay * kDay;
  if (stamp.wall < previous.wall - 2 * kHour) stamp.wall += kDay;
}

Timeline timeline_of(std::span<const Step> steps) {
  static const std::regex kTimeOfDay(R"(\d?\d:\d\d(:\d\d)?)");
  Timeline timeline(steps.begin(), steps.end());
  const TimedStep* previous = nullptr;
  for (TimedStep& step : timeline) {
    const auto day_first = parse_stamp(trim(step.time), DateOrder::kDayFirst);
    step.start = day_first ? day_first : parse_stamp(trim(step.time), DateOrder::kMonthFirst);
    if (std::smatch found; !step.start && std::regex_search(step.time, found, kTimeOfDay))
      step.start = parse_stamp(found.str(), DateOrder::kDayFirst);
    if (step.start && previous != nullptr && previous->start) pass_midnight(*step.start, *previous->start);
    previous = &step;
  }
  return timeline;
}

Timeline strict_timeline_of(std::span<const Step> steps) {
  Timeline timeline(steps.begin(), steps.end());
  Stamp previous{};
  for (TimedStep& step : timeline) {
    Stamp start = parse_given_time("a step's time", step.time, {});
    pass_midnight(start, previous);
    step.start = previous = start;
  }
  return timeline;
}

Seconds instant_on(std::span<const Stamp> starts, Stamp time, const ReadOptions& options, std::optional<Seconds> near) {
  const Stamp& first = starts.front();
  if (!time.dated || !first.dated) {
    time.wall = first.wall / kDay * kDay + time.wall % kDay;
    if (time.wall < first.wall) time.wall += kDay;
    time.dated = true;
  }
  if (!first.offset) return time.wall;
  const Zone zone = options.timezone.empty() ? Zone::shown_by(starts) : Zone::named(options.timezone);
  Stamp second_pass = time;
  zone.place(time, {});
  zone.place(second_pass, time.instant());
  return near && std::abs(second_pass.instant() - *near) < std::abs(time.instant() - *near) ? second_pass.instant()
                                                                                            : time.instant();
}

Seconds time_of_call(std::span<const Stamp> starts, std::string_view time, const ReadOptions& options,
                     std::optional<Seconds> expected) {
  const Stamp given = parse_given_time("--time", time, options);
  if (!starts.front().offset && (given.offset || !given.zone.empty())) {
    warn(options,
         "--time: '{}' is in a stated zone and the schedule is in none, so its clock time is taken as the "
         "schedule's; give --timezone with the schedule's zone",
         excerpt(time));
  }
  const Seconds now = instant_on(starts, given, options, expected);
  if (!expected && instant_on(starts, given, options, now + kDay) != now) {
    warn(options, "--time: '{}' comes twice, as the clocks go back, and the first is taken; give it an offset",
         excerpt(time));
  }
  return now;
}

Timeline schedule_from(Steps schedule, std::string_view time, const ReadOptions& options) {
  return schedule_from(schedule, time_of_call(starts_of(schedule), time, options, {}), time);
}

Timeline schedule_from(Steps schedule, Seconds now, std::string_view time, size_t end) {
  const size_t begun = steps_begun(schedule, now);
  if (begun == 0 || now >= schedule.back().end().value_or(Stamp{}).instant()) {
    throw InputError(
        fmt::format("--time: '{}' is outside the schedule, whose steps start from {} to {}; extend the schedule",
                    excerpt(time), schedule.front().time, schedule.back().time));
  }
  const Steps kept = schedule.first(std::min(end, schedule.size())).subspan(begun - 1);
  Timeline rest(kept.begin(), kept.end());
  Stamp start = starts_of(kept.first(1))[0];
  const Seconds late = now - start.instant();
  start.wall += late;
  rest.front().start = start;
  rest.front().time = format_stamp(start);
  rest.front().hours -= static_cast<double>(late) / kHour;
  return rest;
}

OfferRequest window_of(Steps schedule, std::string_view from, std::string_view to, const ReadOptions& options) {
  if (schedule.empty()) throw InputError("the schedule has no steps; give at least one");
  const std::vector<Stamp> starts = starts_of(schedule);
  const Seconds last = starts.back().instant() + schedule.back().length();
  const auto read = [&](std::string_view flag, std::string_view text, const Stamp& after) {
    Stamp time = parse_given_time(flag, text, options);
    if (!starts.front().offset && (time.offset || !time.zone.empty()))
      throw InputError(fmt::format("{}: '{}' is in a stated zone and the schedule is in none; give --timezone", flag,
                                   excerpt(text)));
    if (!time.dated || !after.dated) time.wall = after.wall + (time.wall % kDay - after.wall % kDay + kDay) % kDay;
    time.dated = true;
    return time;
  };
  const Stamp begin = read("--from", from, starts.front());
  Stamp after = begin;
  ++after.wall;
  after.dated = starts.front().dated;
  const auto instant = [&](const Stamp& time) {
    return starts.front().dated ? instant_on(starts, time, options) : time.wall;
  };
  const auto step_at = [&](const Stamp& time) -> size_t {
    return std::ranges::lower_bound(starts, instant(time), {}, &Stamp::instant) - starts.begin();
  };
  const Stamp end = read("--to", to, after);
  const OfferRequest window{step_at(begin), step_at(end)};
  if (window.first_step >= window.end_step) {
    throw InputError(fmt::format(
        "no step starts from '{}' to before '{}'; give a window within the schedule, whose steps start from {} to {}",
        excerpt(from), excerpt(to), schedule.front().time, schedule.back().time));
  }
  if (instant(begin) < starts.front().instant() || instant(end) > last)
    warn(options,
         "the window reaches beyond the schedule, and the offer holds only for the steps that the schedule has");
  return window;
}

OfferRequest window_of(const Case& input, std::string_view from, std::string_view to, const std::string& timezone) {
  return window_of(strict_timeline_of(input.schedule), from, to, {.timezone = timezone});
}

}  // namespace switchfleet
