// A run for the command line, with its progress bar and the files of --out.
#pragma once

#include "host/cli/arguments.hpp"
#include "host/io/table/output_files.hpp"
#include "host/loop/loop.hpp"
#include "host/report/run_digest.hpp"
#include "switchfleet/simulator.hpp"

namespace switchfleet {

struct DayRequest {
  const Model& model;
  Steps schedule;
  const Options& options;
  std::string out{};
  const Plan* plan = nullptr;
  const Snapshot* start = nullptr;       ///< In place of the case's own temperatures.
  const RunResult* decided = nullptr;    ///< What the files say of the plan, in place of its replay.
  const Scenarios* scenarios = nullptr;  ///< For the report to draw.
  /// Writes the report, in place of the usual one beside thermostats.
  std::function<std::string(const RunDigest&)> report{};
  TraceFormat trace = TraceFormat::kCsv;
  std::function<void()> when_set_up{};  ///< Without `out`, the model is not read after this.
  const SimulationOptions* simulation =
      nullptr;           ///< With no plan, the thermostats run in place of the options' method.
  State* end = nullptr;  ///< Gets the last state.
};

/// Adds the files of `out` to `files`, for the caller to commit.
RunResult run_day(const DayRequest& request, Ranks& ranks, OutputFiles& files);

/// The same steps from the same start, under the true thermostats.
RunResult run_baseline(const DayRequest& request, Ranks& ranks);

/// Gives the first rank some of the other ranks' missed units, as units with ids alone.
void gather_missed_units(Ranks& ranks, RunResult& result, Fleet& fleet);

}  // namespace switchfleet
