// Arguments holds the command line, parsed.
#pragma once

#include <optional>

#include "host/io/case/trace.hpp"
#include "switchfleet/fit.hpp"
#include "switchfleet/generate.hpp"
#include "switchfleet/offer.hpp"
#include "switchfleet/options.hpp"
#include "switchfleet/simulator.hpp"

namespace switchfleet {

enum class Command { kDemo, kGenerate, kRun, kStep, kSimulate, kDerivative, kFit, kOffer, kSelftest };

struct Arguments {
  Command command = Command::kDemo;
  std::vector<std::string> warnings;  ///< Of flags that have no effect.
  bool json = false;
  Options options;
  std::vector<std::string> at;
  CaseFiles files;
  ReadOptions reading;
  std::string out;
  TraceFormat trace = TraceFormat::kCsv;

  FleetKind kind = FleetKind::kTarget;
  std::int64_t units = 1000;
  std::uint64_t seed = 1;
  std::optional<bool> compare;
  GenerateOptions population;  ///< But for its units and its seed, which are above.
  SimulationOptions simulation;

  std::string state, state_out, time, plan;
  double site_kw = kNotGiven;

  std::string from, to;
  Direction direction = Direction::kDown;
  double confidence = kNotGiven;
  ScenarioOptions scenarios;

  std::string log, neighbours;
  LogFormat log_format;
  int nodes = 0;
  FitMode fit_mode = FitMode::kEither;
  std::optional<double> power_kw;
};

/// Nothing if it has answered by itself, as for --help. Throws InputError on bad usage.
std::optional<Arguments> parse_arguments(int argc, const char* const* argv);

}  // namespace switchfleet
