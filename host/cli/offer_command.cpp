// offer: how many kW the fleet can shed or add over a window.
#include "host/cli/commands.hpp"
#include "host/cli/day_run.hpp"
#include "host/cli/progress.hpp"
#include "host/io/feeds/schedule_clock.hpp"
#include "host/live/live_state.hpp"
#include "host/offer/offer.hpp"
#include "host/report/report.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {

ExitCode offer_command(Session& session) {
  constexpr int kCurvePoints = 4;
  const Arguments& args = session.args;
  if (std::error_code error; std::filesystem::equivalent(args.out, args.files.folder, error))
    throw InputError("--out is the case's own folder, whose schedule.csv would be replaced; give another");
  TimedCase input = session.load();
  const Options options = session.options_for(input.fleet);
  const Model model(input.fleet, options.threads);
  std::optional<Snapshot> start;
  if (!args.state.empty()) start = start_from_file(args.state, model, input.schedule, args.reading);
  OfferRequest request = window_of(input.schedule, args.from, args.to, args.reading);
  request.direction = args.direction;
  request.confidence = args.confidence;
  request.scenarios = args.scenarios;
  request.curve_points = args.out.empty() ? 0 : kCurvePoints;
  if (start) request.start = start->state;
  Offer found;
  {
    ProgressBar bar("", 1);
    request.progress = [&](std::string_view work, size_t done, size_t all) { bar.show(work, done, all); };
    found = offer(model, input.schedule, request, options);
  }
  for (size_t k = request.first_step; k != request.end_step; ++k) {
    input.schedule[k].min_kw =
        request.direction == Direction::kUp ? found.level_kw + input.schedule[k].other_kw : -kInfinity;
    input.schedule[k].max_kw =
        request.direction == Direction::kDown ? found.level_kw + input.schedule[k].other_kw : kInfinity;
  }
  if (!args.out.empty()) {
    DayRequest day{model, input.schedule, options, args.out, &found.plan, start ? &*start : nullptr};
    day.report = [&](const RunDigest& digest) { return offer_html(digest, found, request); };
    run_day(day, session.ranks, session.files);
    write_schedule(input.schedule, session.files.add(std::filesystem::path(args.out) / "schedule.csv"));
  }
  return session.conclude(session.printer->offer(session.summary_of(input, found.replay, true), request, found),
                          found.replay);
}

}  // namespace switchfleet
