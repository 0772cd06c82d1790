#pragma once

#include <map>
#include <string>
#include <vector>

#include "switchfleet/files.hpp"

namespace switchfleet {

/// One unit's history. A row's ambient and duty hold until the next row. kNotGiven marks a blank.
struct Log {
  std::string id;
  std::vector<double> hours;  ///< Rising, from any origin.
  std::vector<double> temp_c, ambient_c;
  std::vector<double> on;  ///< From 0 to 1.
};

struct LogFormat {
  std::map<std::string, std::string> columns;  ///< Our name for a column, and the file's.
  std::vector<std::string> on_values;          ///< The states that mean ON, if the column holds text.
};

std::vector<Log> load_logs(const std::filesystem::path& file, const LogFormat& format = {},
                           const ReadOptions& options = {});

struct FitOptions {
  int nodes = 0;  ///< 1, 2, or 0 to take two only where they predict clearly better.
  std::function<void()> poll;
};

/// air' = -leak (air - ambient) - rate (air - mass) - cooling on + drift, and mass' = -rate_back (mass - air).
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
  double low_c = 0;  ///< Nine readings in ten lie from here to high_c.
  double high_c = 0;

  double rmse_c = 0;              ///< One hour ahead, over the last quarter, which the fit has not seen.
  double persistence_rmse_c = 0;  ///< The same for assuming no change.
  std::vector<std::string> warnings;
};

Fit fit(const Log& log, const FitOptions& options = {});

/// A log does not show power, so each unit gets `power_kw`.
Fleet fitted_fleet(const std::vector<Fit>& fits, double power_kw);

}  // namespace switchfleet
