#pragma once

#include "host/io/time_column.hpp"

namespace switchfleet {

inline constexpr size_t kMaxSteps = 10'000'000;

/// Each step's time comes back in ISO 8601.
std::vector<Step> read_schedule(const TextFile& file, const ReadOptions& options);

/// When each step starts, read back from the steps' times.
std::vector<Stamp> starts_of(std::span<const Step> schedule);

/// A time on the schedule's clock, so that its instant compares with theirs. Of an hour that comes twice it takes the
/// pass that is nearer to `near`, or the first.
Seconds instant_on(std::span<const Stamp> starts, Stamp time, const ReadOptions& options,
                   std::optional<Seconds> near = {});
/// The same for the text of --time, with a warning wherever it is unclear.
Seconds time_of_call(std::span<const Stamp> starts, std::string_view time, const ReadOptions& options,
                     std::optional<Seconds> expected);

/// The steps that cover an interval, cut to fit it. Beyond the schedule's ends, its nearest step stands in.
std::vector<Step> steps_between(std::span<const Step> schedule, std::span<const Stamp> starts, Seconds from,
                                Seconds to);

/// The schedule from `time` on. A step that is under way by then is cut to what is left of it.
std::vector<Step> schedule_from(std::span<const Step> schedule, std::string_view time, const ReadOptions& options);
/// The same from an instant, which messages call `time`.
std::vector<Step> schedule_from(std::span<const Step> schedule, std::span<const Stamp> starts, Seconds now,
                                std::string_view time);

}  // namespace switchfleet
