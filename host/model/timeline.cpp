#include "host/model/timeline.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

const Stamp& start_of(const TimedStep& step) {
  if (step.start) return *step.start;
  throw InputError(fmt::format("a step's time: '{:.80}' is not a time; write it like 2026-07-15T14:30", step.time));
}

}  // namespace

std::optional<Stamp> TimedStep::end() const {
  std::optional<Stamp> stamp = start;
  if (stamp) stamp->wall += length();
  return stamp;
}

std::vector<Step> plain_steps(Steps steps) {
  std::vector<Step> plain;
  for (const TimedStep& step : steps) plain.emplace_back(step).settings = step.all_settings();
  return plain;
}

std::vector<Stamp> starts_of(Steps steps) {
  std::vector<Stamp> starts;
  for (const TimedStep& step : steps) starts.push_back(start_of(step));
  return starts;
}

size_t steps_begun(Steps steps, Seconds instant) {
  return std::ranges::upper_bound(steps, instant, {}, [](const TimedStep& step) { return start_of(step).instant(); }) -
         steps.begin();
}

Timeline steps_between(Steps steps, Seconds from, Seconds to) {
  constexpr Seconds kLongestPiece = 7 * kDay;
  Timeline pieces;
  for (from = std::max(from, to - 52 * kLongestPiece); from < to;) {
    const size_t next = steps_begun(steps, from);
    const Seconds end =
        std::min({to, from + kLongestPiece, next != steps.size() ? start_of(steps[next]).instant() : to});
    pieces.push_back(steps[std::max<size_t>(next, 1) - 1]);
    pieces.back().hours = static_cast<double>(end - from) / kHour;
    from = end;
  }
  return pieces;
}

}  // namespace switchfleet
