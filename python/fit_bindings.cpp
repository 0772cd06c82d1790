// Logs and fits for Python, as dicts with the names of their fields.
#include "host/fit/fit_fields.hpp"
#include "python/conversions.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr std::array<std::pair<const char*, std::vector<double> Log::*>, 10> kLogColumns{
    {{"hours", &Log::hours},
     {"temp_c", &Log::temp_c},
     {"ambient_c", &Log::ambient_c},
     {"on", &Log::on},
     {"power_kw", &Log::power_kw},
     {"solar_w_per_m2", &Log::solar_w_per_m2},
     {"cool_setpoint_c", &Log::cool_setpoint_c},
     {"heat_setpoint_c", &Log::heat_setpoint_c},
     {"forced", &Log::forced},
     {"clock_h", &Log::clock_h}}};

struct LogSource {
  explicit LogSource(const py::dict& given)
      : file(given["file"].cast<std::string>()),
        format{given["columns"].cast<std::map<std::string, std::string>>(),
               given["on_values"].cast<std::vector<std::string>>(),
               given["weather"].cast<std::string>(),
               given["ambient_c"].cast<double>(),
               given["ambient_id"].cast<std::string>(),
               to_table_choices(given, "weather_"),
               given["off_values"].cast<std::vector<std::string>>(),
               to_table_choices(given, "log_")},
        options(to_read_options(given, warnings)) {}

  std::vector<std::string> warnings;
  std::filesystem::path file;
  LogFormat format;
  ReadOptions options;
};

FitMode to_fit_mode(const std::string& mode) {
  if (!mode.empty() && mode != "heat" && mode != "cool")
    throw InputError("mode is '" + mode + "'; give heat or cool, or leave it out");
  return mode.empty() ? FitMode::kEither : mode == "heat" ? FitMode::kHeat : FitMode::kCool;
}

py::dict from_fit(const Fit& found) {
  py::dict fields("id"_a = found.id, "nodes"_a = found.nodes, "warnings"_a = found.warnings);
  for (const FitField& field : kFitFields) fields[field.name] = found.*field.member;
  py::list profile;
  const py::dict links;
  for (const DailyRow& row : found.profile)
    profile.append(py::dict("minute"_a = row.minute, "low_c"_a = row.low_c, "high_c"_a = row.high_c,
                            "drift_c_per_h"_a = row.drift_c_per_h, "forced"_a = row.forced));
  for (const FittedLink& link : found.links) links[py::str(link.id)] = link.rate_per_h;
  fields["profile"] = profile;
  fields["links"] = links;
  return fields;
}

py::dict load_logs_for_python(const py::dict& given) {
  LogSource source(given);
  py::list logs;
  for (const Log& log : without_gil([&] { return load_logs(source.file, source.format, source.options); })) {
    py::dict columns("id"_a = log.id);
    for (const auto& [name, member] : kLogColumns) columns[name] = to_array(log.*member);
    logs.append(columns);
  }
  return py::dict("logs"_a = logs, "warnings"_a = messages_of(source.warnings));
}

py::dict fit_for_python(const py::dict& given, int nodes, const std::string& mode) {
  Log log{given["id"].cast<std::string>()};
  for (const auto& [name, member] : kLogColumns) log.*member = to_vector(given[name]);
  return from_fit(without_gil([&] { return fit(log, {nodes, signal_poll(), 0, {}, to_fit_mode(mode)}); }));
}

py::dict fit_logs_for_python(const py::dict& given, int nodes, int threads, const std::string& mode) {
  LogSource source(given);
  FitOptions options{nodes, signal_poll(), threads, {}, to_fit_mode(mode)};
  const py::object neighbours = given["neighbours"];
  options.neighbours = py::isinstance<py::str>(neighbours)
                           ? load_neighbours(neighbours.cast<std::string>(), source.options)
                           : neighbours.cast<decltype(options.neighbours)>();
  const FleetFit found = without_gil([&] { return fit_logs(source.file, source.format, source.options, options); });
  py::list fits;
  py::dict left_out;
  for (const Fit& unit : found.fits) fits.append(from_fit(unit));
  for (const auto& [id, reason] : found.left_out) left_out[py::str(id)] = reason;
  if (!found.summary.empty()) source.warnings.push_back(found.summary);
  return py::dict("fits"_a = fits, "left_out"_a = left_out, "warnings"_a = messages_of(source.warnings));
}

std::vector<Fit> to_fits(const std::vector<py::dict>& given) {
  std::vector<Fit> fits;
  for (const py::dict& fields : given) {
    Fit& found = fits.emplace_back(Fit{fields["id"].cast<std::string>(), fields["nodes"].cast<int>()});
    for (const FitField& field : kFitFields) found.*field.member = fields[field.name].cast<double>();
    for (const py::handle row : fields["profile"]) {
      const auto number = [&](const char* key) { return row[key].cast<double>(); };
      found.profile.push_back(
          {row["minute"].cast<int>(), number("low_c"), number("high_c"), number("drift_c_per_h"), number("forced")});
    }
    for (const auto& [id, rate] : fields["links"].cast<std::map<std::string, double>>())
      found.links.push_back({id, rate});
  }
  return fits;
}

}  // namespace

void bind_fitting(py::module_& module) {
  module.def("load_logs", load_logs_for_python);
  module.def("fit", fit_for_python);
  module.def("fit_logs", fit_logs_for_python);
  module.def("fitted_fleet",
             [](const std::vector<py::dict>& fits, double power_kw) { return fitted_fleet(to_fits(fits), power_kw); });
  module.def("save_fits", [](const std::vector<py::dict>& fits, const std::filesystem::path& folder, double power_kw) {
    std::vector<std::string> warnings;
    save_fits(to_fits(fits), folder, power_kw,
              {.warn = [&](const std::string& message) { warnings.push_back(message); }});
    return messages_of(warnings);
  });
}

}  // namespace switchfleet
