#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "switchfleet/export.hpp"
#include "switchfleet/files.hpp"

namespace switchfleet {

/// One unit's history. A row's ambient, duty, power and sun hold until the next row. kNotGiven marks a blank.
struct Log {
  std::string id;
  std::vector<double> hours;  ///< Rising, from any origin.
  std::vector<double> temp_c, ambient_c;
  std::vector<double> on;  ///< From 0 to 1.

  // Each of these may be empty.
  std::vector<double> power_kw{};  ///< The mean, OFF time included.
  std::vector<double> solar_w_per_m2{};
  std::vector<double> cool_setpoint_c{}, heat_setpoint_c{};
  std::vector<std::size_t> line{};  ///< In the file, for messages.
  /// 0 where something else holds the unit OFF, as a defrost does, and 1 where it holds it ON. A defrost may heat.
  std::vector<double> forced{};
  /// What the local clock showed, in hours from any midnight. Without it, no daily profile is found.
  std::vector<double> clock_h{};
  double origin_h = 0;  ///< Of `hours`, on a clock that all the logs of a file share.
};

struct LogFormat {
  std::map<std::string, std::string> columns;  ///< Our name for a column, and the file's.
  std::vector<std::string> on_values;          ///< The states that mean ON, if the column holds text.

  // At most one of these replaces the log's own ambient.
  std::filesystem::path weather{};
  double ambient_c = kNotGiven;
  std::string ambient_id{};  ///< The id whose rows hold it.
  WeatherFormat weather_format{};
  std::vector<std::string> off_values{};  ///< States that mean OFF, besides the usual words.
  TableChoices choices{};                 ///< The flags that begin with --log-. Its `column` is the temperature.
};

SWITCHFLEET_API std::vector<Log> load_logs(const std::filesystem::path& file, const LogFormat& format = {},
                                           const ReadOptions& options = {});

/// The sign of every unit's effect.
enum class FitMode { kEither, kHeat, kCool };

struct FitOptions {
  int nodes = 0;  ///< 1, 2, or 0 to take two only where they are physical and predict clearly better.
  std::function<void()> poll;
  int threads = 0;  ///< For fit_logs. 0: all cores. Results do not depend on it.
  std::function<void(std::size_t done, std::size_t units)> progress{};  ///< Called on the caller's thread, like poll.
  FitMode mode = FitMode::kEither;
  /// For fit_logs: the pairs of ids that may exchange heat.
  std::vector<std::pair<std::string, std::string>> neighbours{};
};

/// Reads a table with the columns from and to.
SWITCHFLEET_API std::vector<std::pair<std::string, std::string>> load_neighbours(const std::filesystem::path& file,
                                                                                 const ReadOptions& options = {});

/// A row of profiles.csv, which comes again each day.
struct DailyRow {
  int minute = 0;  ///< Of the day.
  double low_c = kNotGiven;
  double high_c = kNotGiven;
  double drift_c_per_h = kNotGiven;
  double forced = kNotGiven;
};

struct FittedLink {
  std::string id;
  double rate_per_h = 0;  ///< How fast the unit follows that neighbour.
};

/// air' = -leak (air - ambient) - rate (air - mass) - cooling on + drift + sun, and mass' = -rate_back (mass - air).
/// A field that Unit has too means the same.
struct Fit {
  std::string id;
  int nodes = 1;
  double leak_per_h = 0;
  double cooling_c_per_h = 0;
  double drift_c_per_h = 0;
  double rate_per_h = 0;
  double rate_back_per_h = 0;

  double temp_c = 0;  ///< At the log's end, like the next two.
  double mass_temp_c = 0;
  double ambient_c = 0;
  double low_c =
      0;  ///< Round the set-point, if the log has one. Otherwise nine readings in ten lie from here to high_c.
  double high_c = 0;

  double rmse_c = 0;              ///< One hour ahead, over the last quarter, of a model that has not seen it.
  double persistence_rmse_c = 0;  ///< The same for assuming no change.
  std::vector<std::string> warnings;

  double power_kw = kNotGiven;  ///< Not given if the log shows none.
  double rated_ambient_c = kNotGiven;
  double cooling_per_k = 0;
  double power_per_k = 0;
  double power_per_k2 = 0;
  double power_scatter = 0;
  double sun_c_per_h = 0;
  double mass_sun_c_per_h = 0;
  double usual_solar_w_per_m2 = 0;
  double sensor_sd_k = kNotGiven;
  double wander_sd_k = kNotGiven;
  double bias_sd_k_per_h = kNotGiven;
  double rmse_4h_c = kNotGiven;       ///< As rmse_c, four hours ahead. Not given if the log is too broken for that.
  double starts_per_day = kNotGiven;  ///< In the log.
  double start_cost = kNotGiven;      ///< At which dispatch cycles the unit about as often as that.

  // Two checks of the model, under the log's mean weather.
  double off_temp_c = kNotGiven;  ///< Where it settles with its unit OFF.
  double balance = kNotGiven;     ///< The duty with which it holds the log's mean temperature, over the log's own.

  double lag_min = 0;
  /// The mean of the one-sided disturbances, such as draws and open doors. `drift_c_per_h` includes it.
  double disturbance_c_per_h = 0;
  double defrost_c_per_h = 0;       ///< The heat gain while the unit is forced OFF. The profile includes it.
  std::vector<DailyRow> profile{};  ///< Empty unless the log shows a daily pattern.
  std::vector<FittedLink> links{};
  /// Draws take less heat as a tank cools. So the fleet's model has their mean as this much more leak, and not as
  /// drift.
  double draw_leak_per_h = 0;
};

/// Throws InputError if the log holds no evidence of a model, or the sign is in doubt.
SWITCHFLEET_API Fit fit(const Log& log, const FitOptions& options = {});

struct FleetFit {
  struct LeftOut {
    std::string id;
    std::string reason;
  };
  std::vector<Fit> fits;
  std::vector<LeftOut> left_out;
  std::string summary;  ///< Of all the warnings and of the units left out. Empty if there are none.
};

/// Fits every unit of a file on all cores, reading each unit's rows only while it is fitted. A unit that cannot be
/// fitted is left out. Throws InputError only if none can.
SWITCHFLEET_API FleetFit fit_logs(const std::filesystem::path& file, const LogFormat& format = {},
                                  const ReadOptions& reading = {}, const FitOptions& options = {});

/// Each unit gets `power_kw`. If that is not given it gets the power that its log shows, or else 1 kW.
SWITCHFLEET_API Fleet fitted_fleet(const std::vector<Fit>& fits, double power_kw = kNotGiven);

/// Writes that fleet as units.csv and links.csv, and the daily patterns as profiles.csv. A table that was edited since
/// it was last written is kept under another name, with a warning, and its lockouts, limits and reach are carried over.
/// A unit of the folder that has no fit, or whose log never shows it running, keeps its earlier row.
SWITCHFLEET_API void save_fits(const std::vector<Fit>& fits, const std::filesystem::path& folder,
                               double power_kw = kNotGiven, const ReadOptions& options = {});

}  // namespace switchfleet
