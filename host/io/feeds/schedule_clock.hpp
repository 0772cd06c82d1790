// A schedule's clock, by which feeds, state files and --time are matched to its steps.
#pragma once

#include <span>

#include "host/io/table/stamps.hpp"
#include "host/io/table/text_file.hpp"
#include "host/model/timeline.hpp"
#include "switchfleet/offer.hpp"

namespace switchfleet {

/// A time with no date that is earlier than the one before it is on the next day.
void pass_midnight(Stamp& stamp, const Stamp& previous);

/// Reads each step's label as its start. A label may also hold a time of day among other words.
Timeline timeline_of(std::span<const Step> steps);
/// The same for a schedule whose times must all be clear. Throws InputError.
Timeline strict_timeline_of(std::span<const Step> steps);

/// A time on the schedule's clock, so that its instant compares with theirs. Of an hour that comes twice it takes the
/// pass that is nearer to `near`, or the first.
Seconds instant_on(std::span<const Stamp> starts, Stamp time, const ReadOptions& options,
                   std::optional<Seconds> near = {});
/// The same for the text of --time, with a warning wherever it is unclear.
Seconds time_of_call(std::span<const Stamp> starts, std::string_view time, const ReadOptions& options,
                     std::optional<Seconds> expected);

/// The schedule from an instant, which messages call `time`, to before step `end`. A step that is under way by then is
/// cut to what is left of it.
Timeline schedule_from(Steps schedule, Seconds now, std::string_view time, size_t end = SIZE_MAX);
/// The same from the text of --time.
Timeline schedule_from(Steps schedule, std::string_view time, const ReadOptions& options);

/// The steps that start at or after `from` and before `to`. A time with no date is the next such time.
OfferRequest window_of(Steps schedule, std::string_view from, std::string_view to, const ReadOptions& options);

}  // namespace switchfleet
