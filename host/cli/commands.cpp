#include "host/cli/commands.hpp"

#include <algorithm>

#include "host/io/case/case_files.hpp"
#include "host/io/case/id_index.hpp"
#include "host/io/table/file_lock.hpp"
#include "host/loop/loop.hpp"
#include "host/model/generate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

ExitCode generate_command(const Session& session) {
  const Arguments& args = session.args;
  GenerateOptions population = args.population;
  population.units = args.units;
  population.seed = args.seed;
  const Case made = is_population(args.kind) ? generate_population(args.kind, population)
                                             : generate(args.kind, args.units, args.seed);
  save_case(made, args.out);
  return session.answer(session.printer->written(made, args.out));
}

ExitCode derivative_command(const Session& session) {
  const TimedCase input = session.load();
  const Options options = session.options_for(input.fleet);
  std::vector<double> at(input.fleet.units.size());
  for (const std::uint32_t unit : options.at) at[unit] = 1;
  const Model model(input.fleet, options.threads);
  ResidentSimulator simulator(model, options, choose_backend(model, options, {.steps = 1, .decides = false}));
  const Derivatives found = simulator.derivatives(input.schedule[0], at);
  return session.answer(session.printer->derivatives(input.fleet, found, simulator.setup()));
}

ExitCode selftest_command(const Session& session) {
  const Arguments& args = session.args;
  const std::vector<BackendReport> reports = selftest(args.options.backend, args.options.threads);
  const bool passed = std::ranges::all_of(reports, [&](const BackendReport& report) {
    return report.checks.empty() ? args.options.backend != BackendKind::kCuda
                                 : std::ranges::all_of(report.checks, &SelfCheck::passed);
  });
  return session.answer(session.printer->selftest(reports), passed ? kDone : kMachineFailed);
}

}  // namespace

TimedCase Session::load() const { return load_share(args.files, args.reading, ranks); }

TimedCase Session::load_quietly() const {
  ReadOptions reading = args.reading;
  reading.warn = reading.note = nullptr;
  return load_share(args.files, reading, lone_process());
}

Options Session::options_for(const Fleet& fleet) const {
  Options options = args.options;
  if (args.at.empty()) return options;
  if (ranks.count() > 1) throw InputError("--at cannot be distributed over MPI ranks; run it in one process");
  const IdIndex ids(fleet.units);
  for (const std::string& id : args.at) {
    if (trim(id).empty()) continue;
    const std::optional<std::uint32_t> unit = ids.find(trim(id));
    if (!unit || !is_switched(fleet.units[*unit]))
      throw InputError(fmt::format("--at: no switched unit has the id '{}'; correct it", excerpt(id)));
    options.at.push_back(*unit);
  }
  return options;
}

RunSummary Session::summary_of(CaseView input, const RunResult& result, bool replayed) const {
  const Options& options = args.options;
  const double units = ranks.total(static_cast<double>(std::ranges::count_if(input.fleet.units, is_switched)));
  return {input,
          result,
          replayed ? (args.plan.empty() && args.command == Command::kSimulate ? "thermostats" : "plan")
                   : std::string(name(options.method)),
          replayed || options.method != Method::kCertified ? 1
          : options.horizon != kUsualHorizon               ? options.horizon
                                                           : result.steps.front().horizon,
          static_cast<size_t>(units),
          ranks.count()};
}

ExitCode Session::answer(const std::string& text, ExitCode code) const {
  deliver(text);
  return code;
}

ExitCode Session::conclude(const std::string& text, const RunResult& result) {
  if (result.totals.unconverged_steps != 0) {
    warn(args.reading,
         fmt::format("the look-ahead's plan had not converged in {} of {} steps, so it may have steered badly there; "
                     "check for demands that conflict, or give more --time-limit",
                     result.totals.unconverged_steps, result.steps.size()));
  }
  if (result.setup.units_without_band != 0) {
    warn(args.reading,
         fmt::format("{} units have no band in their cluster for this method to follow; give low_c and high_c",
                     result.setup.units_without_band));
  }
  files.close();
  ranks.any(false);  // No rank replaces a file until every rank has written its own.
  if (!args.out.empty()) {
    if (const auto stale = stale_traces(args.out, args.trace, ranks.count()); !stale.empty())
      warn(args.reading,
           fmt::format("{}: {} is an earlier run's trace, and does not go with this one's steps.csv; remove it",
                       args.out, fmt::join(stale, ", ")));
  }
  // Two runs into one folder take turns, so that their files do not mix.
  constexpr double kPatienceSeconds = 60;
  std::optional<FileLock> turn;
  if (!args.out.empty()) turn.emplace(std::filesystem::path(args.out) / "steps.csv", kPatienceSeconds);
  files.commit();
  turn.reset();
  return answer(text, result.totals.missed_steps != 0 ? kMissed : kDone);
}

ExitCode execute(const Arguments& args, Ranks& ranks, const Deliver& deliver) {
  validate(args.options);
  if (ranks.count() > 1 && args.command != Command::kDemo && args.command != Command::kRun) {
    throw InputError("only run and demo can be distributed over MPI ranks; run this command in one process");
  }
  Session session{args, ranks, deliver};
  switch (args.command) {
    case Command::kDemo:
      return demo_command(session);
    case Command::kGenerate:
      return generate_command(session);
    case Command::kRun:
    case Command::kSimulate:
      return run_command(session);
    case Command::kStep:
      return step_command(session);
    case Command::kDerivative:
      return derivative_command(session);
    case Command::kOffer:
      return offer_command(session);
    case Command::kFit:
      return fit_command(session);
    case Command::kSelftest:
      break;
  }
  return selftest_command(session);
}

}  // namespace switchfleet
