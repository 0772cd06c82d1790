// A schedule's clock, by which feeds, state files and --time are matched to its steps.
#pragma once

#include <span>

#include "host/io/table/stamps.hpp"
#include "host/io/table/text_file.hpp"
#include "switchfleet/offer.hpp"

namespace switchfleet {

/// A time with no date that is earlier than the one before it is on the next day.
void pass_midnight(Stamp& stamp, const Stamp& previous);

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
/// The same from an instant, which messages call `time`, to before step `end`.
std::vector<Step> schedule_from(std::span<const Step> schedule, std::span<const Stamp> starts, Seconds now,
                                std::string_view time, size_t end);

/// The steps that start at or after `from` and before `to`. A time with no date is the next such time.
OfferRequest window_of(std::span<const Step> schedule, std::string_view from, std::string_view to,
                       const ReadOptions& options);

}  // namespace switchfleet
