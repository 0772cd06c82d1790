#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "switchfleet/export.hpp"
#include "switchfleet/fleet.hpp"

namespace switchfleet {

/// Settles what a table leaves ambiguous. An empty field means: work it out from the file, or refuse.
struct ReadOptions {
  std::string encoding;    ///< Of files that are not Unicode, such as "windows-1250".
  std::string decimal;     ///< "point" or "comma".
  std::string date_order;  ///< "dmy" or "mdy".
  std::string timezone;    ///< Of times that have no offset, such as "Europe/Berlin".
  std::function<void(const std::string&)> warn;
  /// Told in one line which columns, unit and zone were taken from a price or weather file.
  std::function<void(const std::string&)> note{};
  int threads = 0;  ///< That read a large table. 0 is all cores.
  /// Stands in for the files at these paths, so that a case needs no disk. Empty bytes stand for no file.
  std::shared_ptr<const std::map<std::filesystem::path, std::string>> contents{};
};

/// Settles how a weather table is read, as the flags that begin with --weather- do.
struct WeatherFormat {
  std::string column, time_column, timezone, unit;
  std::vector<std::string> where;
};
/// Any other table of values over time is settled by the same choices.
using TableChoices = WeatherFormat;

struct CaseFiles {
  std::filesystem::path folder;
  /// Each replaces one table of the folder.
  std::filesystem::path units, links, schedule, rules, limits;

  std::filesystem::path weather;  ///< EPW, TMY3 or CSV. It replaces the schedule's ambient_c.
  std::filesystem::path prices;   ///< It replaces the schedule's price_per_kwh.
  std::string price_column;
  std::string price_unit;    ///< "kwh", "mwh", or "cents/kwh" for hundredths.
  std::string price_stamps;  ///< "start" or "end" of each interval.

  // These too are the flags of their names. Each `where` is "COLUMN=VALUE".
  std::string price_time_column{}, price_timezone{};
  std::vector<std::string> price_where{};
  std::string weather_column{}, weather_time_column{}, weather_timezone{}, weather_unit{};
  std::vector<std::string> weather_where{};
  std::filesystem::path profiles{};  ///< Replaces profiles.csv.
};

/// Throws an InputError that names the file, line and column at fault.
SWITCHFLEET_API Case load_case(const CaseFiles& files, const ReadOptions& options = {});
SWITCHFLEET_API Case load_case(const std::filesystem::path& folder, const ReadOptions& options = {});

/// Replaces the folder's tables only once all of them are written. Each step's time must be readable as one.
SWITCHFLEET_API void save_case(const Case& input, const std::filesystem::path& folder);

}  // namespace switchfleet
