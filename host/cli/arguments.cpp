#include "host/cli/arguments.hpp"

#include <CLI/CLI.hpp>
#include <cmath>

#include "host/model/generate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// In the library NaN stands for a value that is not given, and a negative count wraps round. Typed, both are mistakes.
template <class T>
CLI::Option* add(CLI::App& app, const std::string& flag, T& value, const std::string& help) {
  CLI::Option* option = app.add_option(flag, value, help);
  if ((!std::is_arithmetic_v<T> && !std::is_same_v<T, std::optional<double>>) || flag == "--seed" ||
      flag == "--site-kw")
    return option;
  return option->check([flag](const std::string& text) -> std::string {
    const double number = std::strtod(text.c_str(), nullptr);
    if (std::isnan(number)) return flag.substr(2) + " is nan, but it must be a number";
    return std::is_unsigned_v<T> && number < 0 ? "it must not be negative" : "";
  });
}

template <class Enum>
CLI::Option* add_choice(CLI::App& app, const std::string& flag, Enum& value, const std::string& help) {
  return app
      .add_option_function<std::string>(
          flag, [&value](const std::string& text) { parse(text, value); }, help)
      ->default_str(std::string(name(value)))
      ->type_name("NAME");
}

void add_path(CLI::App& app, const std::string& flag, std::filesystem::path& path, const std::string& help) {
  app.add_option_function<std::string>(
         flag, [&path](const std::string& text) { path = text; }, help)
      ->type_name("FILE");
}

/// The choices that prices, weather and logs share.
void add_table_flags(CLI::App& app, const std::string& kind, std::string& column, std::string& time, std::string& zone,
                     std::vector<std::string>& where) {
  add(app, kind + "-column", column, "The name or number of the column of values");
  add(app, kind + "-time-column", time, "The same for its times");
  add(app, kind + "-timezone", zone, "The file's own zone, such as Europe/Oslo or UTC+10");
  add(app, kind + "-where", where, "Keep the rows of one node, zone, station or site; may be repeated")
      ->allow_extra_args(false)
      ->type_name("COLUMN=VALUE")
      ->default_str("");
}

void add_shared_flags(CLI::App& app, Arguments& args) {
  Options& options = args.options;
  app.option_defaults()->group("Deciding")->always_capture_default();
  add_choice(app, "--method", options.method, "certified, one-shot, greedy, exhaustive, thermostat or priority-stack");
  CLI::Option* hours = add(app, "--look-ahead", options.look_ahead_h,
                           "How far certified looks; about 6 by default, and more for slow loads")
                           ->type_name("HOURS")
                           ->default_str("");
  add(app, "--horizon", options.horizon, "Or exactly this many steps, this one included")
      ->default_str("")
      ->excludes(hours);
  add(app, "--start-cost", options.start_cost, "The penalty that one start is worth, for units that have none");
  add(app, "--gap", options.gap, "certified stops once it has proved this");
  add(app, "--margin", options.margin, "Inside the power band, in standard deviations of the power");
  add(app, "--metering-period", options.metering_period_min,
      "The power band holds for the mean over each such period of the clock")
      ->type_name("MIN")
      ->default_str("");
  add(app, "--time-limit", options.time_limit, "Seconds for one decision, look-ahead included");
  add(app, "--penalty-per-money", options.penalty_per_money,
      "The penalty that one unit of the prices' currency is worth");
  add_choice(app, "--derivative", options.derivative, "What one-shot linearises with: standard, nonstandard or both");
  add(app, "--at", args.at, "Linearise where just these units are ON")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->type_name("ID,ID")
      ->default_str("");

  app.option_defaults()->group("Computing");
  add_choice(app, "--backend", options.backend, "auto, cpu or cuda");
  add(app, "--threads", options.threads, "CPU threads; 0 is all");
  add_choice(app, "--precision", options.precision, "double, or single for simulate --plan and derivative");
  add_choice(app, "--integrator", options.integrator,
             "exact, rk4 or euler; auto is rk4, or exact if the fleet is stiff");
  add(app, "--substeps", options.substeps, "For rk4 and euler; 0 chooses them from the fleet's fastest rate");

  app.option_defaults()->group("Reading");
  CaseFiles& files = args.files;
  for (const auto& [table, path] : {std::pair{"units", &files.units},
                                    {"links", &files.links},
                                    {"schedule", &files.schedule},
                                    {"rules", &files.rules},
                                    {"limits", &files.limits},
                                    {"profiles", &files.profiles}}) {
    add_path(app, std::string("--") + table + "-file", *path, std::string("In place of the case's ") + table + ".csv");
  }
  add_path(app, "--weather", files.weather, "Ambient temperatures: EPW, TMY3, CSV or JSON");
  add_path(app, "--prices", files.prices, "Prices as a market publishes them");
  add_table_flags(app, "--price", files.price_column, files.price_time_column, files.price_timezone, files.price_where);
  add_table_flags(app, "--weather", files.weather_column, files.weather_time_column, files.weather_timezone,
                  files.weather_where);
  add(app, "--weather-unit", files.weather_unit, "c, f or k, if the file does not say");
  add(app, "--price-unit", files.price_unit, "kwh, mwh, or cents/kwh for hundredths, if the file does not say");
  add(app, "--price-stamps", files.price_stamps, "start or end: which end of its interval a price's time is");
  add(app, "--timezone", args.reading.timezone, "Of the schedule and of files that state none, such as Europe/Berlin");
  add(app, "--date-order", args.reading.date_order, "dmy or mdy, for dates such as 03/08/2026");
  add(app, "--decimal", args.reading.decimal, "point or comma, for numbers such as 1,234");
  add(app, "--encoding", args.reading.encoding, "Of files that are not Unicode, such as windows-1250");
  app.add_flag("--verbose", options.verbose, "Explain each phase of a decision on standard error")->group("Options");
  app.add_flag("--json", args.json, "Print JSON instead of a table")->group("Options");
}

void add_fit_flags(CLI::App& fit, Arguments& args) {
  add(fit, "LOG", args.log, "A table of time, temp_c, ambient_c, on, and optionally id and power_kw")->required();
  add(fit, "--out", args.out, "Write units.csv, links.csv and any profiles.csv to this folder")->type_name("DIR");
  const auto map_columns = [&args](const std::vector<std::string>& pairs) {
    for (const std::string& pair : pairs) {
      const size_t sign = pair.find('=');
      if (sign == std::string::npos)
        throw InputError("--column: '" + pair + "' is not NAME=HEADER; write it like temp_c=T_in");
      args.log_format.columns[pair.substr(0, sign)] = pair.substr(sign + 1);
    }
  };
  fit.add_option_function<std::vector<std::string>>("--column", map_columns,
                                                    "Read one of those columns from another header")
      ->allow_extra_args(false)
      ->type_name("NAME=HEADER");
  TableChoices& choices = args.log_format.choices;
  add_table_flags(fit, "--log", choices.column, choices.time_column, choices.timezone, choices.where);
  add(fit, "--log-unit", choices.unit, "c or f, for temperatures whose headers do not say");
  add(fit, "--on-value", args.log_format.on_values, "A state that means ON; may be repeated")->allow_extra_args(false);
  add(fit, "--off-value", args.log_format.off_values, "A state that means OFF; may be repeated")
      ->allow_extra_args(false);
  fit.add_option_function<std::string>(
         "--mode",
         [&args](const std::string& mode) { args.fit_mode = mode == "heat" ? FitMode::kHeat : FitMode::kCool; },
         "The sign of every unit's effect")
      ->check(CLI::IsMember({"heat", "cool"}));
  add(fit, "--neighbours", args.neighbours, "A table of from and to: the pairs of units that may exchange heat")
      ->type_name("FILE");
  add(fit, "--nodes", args.nodes, "1 or 2; by default two if they predict clearly better");
  add(fit, "--power-kw", args.power_kw, "Each unit's electric power, in place of what the log shows");
  add(fit, "--ambient", args.log_format.ambient_c, "A constant ambient, in place of the log's own")
      ->type_name("DEGREES_C");
  add(fit, "--ambient-id", args.log_format.ambient_id, "The id whose rows hold the ambient")->type_name("ID");
}

void add_generate_flags(CLI::App& app, Arguments& args) {
  add(app, "--out", args.out, "The folder to write")->required()->type_name("DIR");
  add(app, "--groups", args.population.groups, "For houses and tanks: how many feeders they are on")
      ->capture_default_str();
  add(app, "--days", args.population.days, "For those: the schedule's length")->capture_default_str();
  add(app, "--step-minutes", args.population.step_minutes, "And that of its steps")->capture_default_str();
}

void add_simulate_flags(CLI::App& app, Arguments& args) {
  add(app, "--plan", args.plan, "A table of step, id and on, such as a trace, in place of the thermostats")
      ->type_name("FILE");
  add(app, "--warm-up", args.simulation.warm_up_h, "First run the thermostats so long, under the schedule's first day")
      ->type_name("HOURS");
  app.add_flag("--noise", args.simulation.noise, "Add each node's wander_sd_k")->excludes("--plan");
  add(app, "--seed", args.simulation.seed, "For that noise")->capture_default_str();
}

void add_scenario_flags(CLI::App& app, Arguments& args, Command command) {
  ScenarioOptions& errors = args.scenarios;
  app.option_defaults()->group("Scenarios");
  if (command == Command::kOffer)
    add(app, "--confidence", args.confidence, "Add firm_kw: the offer that is held in this share of the scenarios")
        ->type_name("P");
  add(app, "--scenarios", errors.count, "Days to run in closed loop against plants with random errors")
      ->type_name("N")
      ->check(
          [](const std::string& text) { return std::strtod(text.c_str(), nullptr) < 1 ? "it must be 1 or more" : ""; });
  add(app, "--seed", errors.seed, "For those errors")->capture_default_str();
  add(app, "--forecast-sd", errors.forecast_sd_c, "The standard deviation of the ambient forecast's error")
      ->type_name("C")
      ->capture_default_str();
  add(app, "--opt-outs", errors.opt_outs_per_day, "How often each unit opts out, in a day")->capture_default_str();
  add(app, "--lost-commands", errors.lost_command_share, "The share of commands that are lost")->capture_default_str();
  add(app, "--most-units", errors.most_units, "A fleet with more is stood in for by a sample")->capture_default_str();
}

/// Every command takes every shared flag, as released scripts may pass any. --help shows only those that it uses.
bool uses(Command command, const CLI::Option& option) {
  using enum Command;
  const std::string flag = option.get_name();
  const auto is_among = [&](std::initializer_list<Command> commands) {
    return std::ranges::count(commands, command) != 0;
  };
  const bool decides = is_among({kDemo, kRun, kStep, kOffer});
  const bool simulates = !is_among({kGenerate, kFit, kSelftest});
  if (flag == "--at") return decides || command == kDerivative;
  if (flag == "--metering-period") return decides || command == kSimulate;
  if (flag == "--penalty-per-money") return simulates;
  if (flag == "--threads") return true;
  if (flag == "--backend") return simulates || command == kSelftest;
  if (option.get_group() == "Deciding" || flag == "--verbose") return decides;
  if (option.get_group() == "Computing" || flag.starts_with("--price")) return simulates;
  if (flag.ends_with("-file")) return simulates && command != kDemo;
  return option.get_group() != "Reading" || simulates || command == kFit;
}

/// What else must be given for a flag to have any effect, if that is missing.
std::string lacking_for(const CLI::Option& option, const Arguments& args) {
  const std::string flag = option.get_name();
  if (flag.starts_with("--price-") && args.files.prices.empty()) return "--prices";
  if (flag.starts_with("--weather-") && args.files.weather.empty()) return "--weather";
  if (args.command == Command::kSimulate && flag == "--seed" && !args.simulation.noise) return "--noise";
  if (args.command == Command::kSimulate && args.plan.empty() &&
      (flag == "--integrator" || flag == "--substeps" || flag == "--precision"))
    return "--plan";
  if ((flag == "--groups" || flag == "--days" || flag == "--step-minutes") && !is_population(args.kind))
    return "houses or tanks";
  if (option.get_group() == "Scenarios" && args.command == Command::kOffer)
    return std::isnan(args.confidence) ? "--confidence" : "";
  if (option.get_group() == "Scenarios") return args.scenarios.count == 0 ? "--scenarios" : "";
  const bool is_for_certified = flag == "--horizon" || flag == "--look-ahead" || flag == "--gap";
  const bool certifies = args.options.method == Method::kCertified || args.command == Command::kDemo;
  return is_for_certified && !certifies ? "--method certified" : "";
}

std::vector<std::string> warnings_of_idle_flags(const CLI::App& command, const Arguments& args) {
  std::vector<std::string> warnings;
  for (const CLI::Option* option : command.get_options([](const CLI::Option* own) { return own->count() != 0; })) {
    const std::string flag = option->get_name();
    if (option->get_group().empty()) {
      warnings.push_back("--" + option->get_single_name() + " has no effect on " + command.get_name() +
                         "; leave it out");
    } else if (const std::string lacking = lacking_for(*option, args); !lacking.empty()) {
      warnings.push_back(flag + " has no effect without " + lacking + "; give that, or leave it out");
    }
  }
  return warnings;
}

void add_command(CLI::App& app, Arguments& args, Command command, const char* word, const char* help) {
  CLI::App& sub = *app.add_subcommand(word, help);
  sub.option_defaults()->group("Options");
  sub.parse_complete_callback([&args, command] { args.command = command; });
  if (command == Command::kDemo || command == Command::kGenerate) {
    add_choice(
        sub, "KIND", args.kind,
        command == Command::kDemo ? "target, custom or transient" : "target, custom, transient, houses or tanks");
    add(sub, "--units", args.units, "How many units")->capture_default_str();
    add(sub, "--seed", args.seed, "For their parameters and starting temperatures")->capture_default_str();
  } else if (command == Command::kFit) {
    add_fit_flags(sub, args);
  } else if (command != Command::kSelftest) {
    sub.add_option_function<std::string>(
           "CASE", [&args](const std::string& folder) { args.files.folder = folder; },
           "The folder that holds units.csv and schedule.csv")
        ->required();
  }
  if (command == Command::kGenerate) add_generate_flags(sub, args);
  if (command == Command::kDemo || command == Command::kRun || command == Command::kStep ||
      command == Command::kSimulate) {
    add(sub, "--out", args.out, "Write steps.csv, trace.csv and report.html to this folder")->type_name("DIR");
  }
  if (command == Command::kDemo || command == Command::kRun || command == Command::kSimulate) {
    const auto choose = [&args](const std::string& text) {
      args.trace = text == "csv" ? TraceFormat::kCsv : text == "npy" ? TraceFormat::kNpy : TraceFormat::kNone;
    };
    sub.add_option_function<std::string>("--trace", choose, "How --out writes each node's switch and temperature")
        ->check(CLI::IsMember({"csv", "npy", "none"}))
        ->default_str("csv")
        ->needs("--out");
  }
  if (command == Command::kDemo) {
    sub.add_flag_function(
        "--compare,!--no-compare", [&args](std::int64_t count) { args.compare = count > 0; },
        "End with all methods on the same day; on unless --json");
  }
  if (command == Command::kRun)
    sub.add_flag("--day-bound", args.options.day_bound, "Prove a lower bound on the whole day's total");
  if (command == Command::kSimulate) add_simulate_flags(sub, args);
  if (command == Command::kSimulate || command == Command::kRun)
    add(sub, "--state-out", args.state_out, "Write the state at the end, for a later --state")->type_name("FILE");
  if (command == Command::kOffer) {
    add(sub, "--from", args.from, "The window holds the steps that start at or after this")
        ->required()
        ->type_name("TIME");
    add(sub, "--to", args.to, "And before this")->required()->type_name("TIME");
    add_choice(sub, "--direction", args.direction, "down or up");
    add(sub, "--out", args.out, "Write trace.csv, schedule.csv, steps.csv and report.html to this folder")
        ->type_name("DIR");
  }
  if (command == Command::kStep || command == Command::kRun || command == Command::kSimulate ||
      command == Command::kOffer)
    add(sub, "--state", args.state, "Measured temperatures and powers, switches and timers")->type_name("FILE");
  if (command == Command::kStep) {
    add(sub, "--state-out", args.state_out, "Write the state expected at the step's end; it may be the same file")
        ->type_name("FILE");
    add(sub, "--site-kw", args.site_kw, "What the site's meter shows now; it corrects other_kw");
    add(sub, "--time", args.time, "Decide from this time to the end of its step; by default the first step");
  }
  if (command == Command::kRun || command == Command::kOffer) add_scenario_flags(sub, args, command);
  add_shared_flags(sub, args);
  for (CLI::Option* option : sub.get_options()) {
    if (!uses(command, *option)) option->group("");
  }
}

}  // namespace

std::optional<Arguments> parse_arguments(int argc, const char* const* argv) {
  Arguments args;
  CLI::App app("Decides which thermal loads run, so that a fleet keeps its power band and every room its temperature.",
               "switchfleet");
  app.set_version_flag("--version", SWITCHFLEET_VERSION);
  app.require_subcommand(0, 1);
  app.footer(
      "Start with: switchfleet demo\nA command's flags: switchfleet COMMAND --help\n"
      "Exit codes: 0 done; 1 the machine failed; 2 bad input; 3 done, but a band or limit was missed");
  add_command(app, args, Command::kDemo, "demo", "Run one of the paper's fleets for a day");
  add_command(app, args, Command::kGenerate, "generate",
              "Write one of those fleets, or houses or tanks, as a case folder");
  add_command(app, args, Command::kRun, "run", "Decide and simulate every step of a case");
  add_command(app, args, Command::kStep, "step", "Make one decision from measured temperatures");
  add_command(app, args, Command::kOffer, "offer", "Find how many kW the fleet can shed or add over a window");
  add_command(app, args, Command::kSimulate, "simulate", "Run every unit under its own thermostat, or replay a plan");
  add_command(app, args, Command::kDerivative, "derivative", "Print both derivatives of the first step's payoff");
  add_command(app, args, Command::kFit, "fit", "Estimate thermal parameters from a log");
  add_command(app, args, Command::kSelftest, "selftest", "Hold each usable back end against the serial reference");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() != 0) throw InputError(std::string(error.what()) + "; see --help");
    app.exit(error);
    return {};
  }
  if (app.get_subcommands().empty()) throw InputError("give a command\n\n" + app.help());
  args.warnings = warnings_of_idle_flags(*app.get_subcommands().front(), args);
  if (args.command == Command::kSimulate && args.plan.empty() && app.get_subcommands().front()->count("--trace") == 0)
    args.trace = TraceFormat::kNone;
  if (args.units < 1) throw InputError("units is " + std::to_string(args.units) + ", but it must be 1 or more");
  return args;
}

}  // namespace switchfleet
