// fit: a log in, and a case's tables out.
#include <algorithm>

#include "host/cli/commands.hpp"
#include "host/cli/progress.hpp"
#include "host/io/table/text_file.hpp"

namespace switchfleet {

ExitCode fit_command(Session& session) {
  const Arguments& args = session.args;
  LogFormat format = args.log_format;
  const CaseFiles& files = args.files;
  format.weather = files.weather;
  format.weather_format = {files.weather_column, files.weather_time_column, files.weather_timezone, files.weather_unit,
                           files.weather_where};
  FleetFit found;
  {
    ProgressBar bar("fitting", 1);
    found =
        fit_logs(args.log, format, args.reading,
                 {args.nodes,
                  {},
                  args.options.threads,
                  [&](size_t done, size_t units) { bar.show(done, units); },
                  args.fit_mode,
                  args.neighbours.empty() ? FitOptions{}.neighbours : load_neighbours(args.neighbours, args.reading)});
  }
  if (!found.summary.empty()) warn(args.reading, found.summary);
  if (!args.out.empty()) {
    const auto unmetered = std::ranges::count_if(found.fits, [](const Fit& unit) { return std::isnan(unit.power_kw); });
    if (!args.power_kw && unmetered != 0) {
      warn(args.reading,
           fmt::format("the log shows no power for {} of {} units, so units.csv has 1 kW for each of those; edit it, "
                       "log power_kw, or give --power-kw",
                       unmetered, found.fits.size()));
    }
    save_fits(found.fits, args.out, args.power_kw.value_or(kNotGiven), args.reading);
  }
  return session.answer(session.printer->fits(found));
}

}  // namespace switchfleet
