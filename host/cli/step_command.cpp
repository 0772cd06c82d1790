// step: one call of the live controller.
#include "host/cli/commands.hpp"
#include "host/cli/day_run.hpp"
#include "host/io/feeds/schedule_clock.hpp"

namespace switchfleet {

ExitCode step_command(Session& session) {
  const Arguments& args = session.args;
  if (std::error_code error; args.state.empty() && std::filesystem::file_size(args.state_out, error) != 0 && !error) {
    warn(args.reading, fmt::format("{}: is replaced, and its timers with it, as a call with no --state starts from "
                                   "units.csv; to go on from it, give it to --state too",
                                   args.state_out));
  }
  const Options options = args.at.empty() ? args.options : session.options_for(session.load_quietly().fleet);
  Controller controller(args.files, options, args.state_out, args.reading);
  ExitCode code = kDone;
  const auto deliver = [&](const LiveResult& live) {
    const RunResult result{{live.result}, totals_of({&live.result, 1}), live.setup};
    const Timeline schedule = timeline_of({&live.step, 1});
    if (!args.out.empty()) {
      const Plan ran{live.on};
      const Snapshot start{live.start};
      run_day({Model(controller.fleet(), options.threads), schedule, options, args.out, &ran, &start, &result},
              session.ranks, session.files);
    }
    RunSummary summary = session.summary_of({controller.fleet(), schedule}, result, false);
    code = session.conclude(session.printer->step(summary, live), result);
  };
  controller.step({.time = args.time,
                   .readings = {.site_kw = args.site_kw},
                   .readings_file = args.state,
                   .starts_afresh = args.state.empty(),
                   .deliver = deliver});
  return code;
}

}  // namespace switchfleet
