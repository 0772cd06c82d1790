#include <algorithm>
#include <cmath>

#include "host/io/case/case_files.hpp"
#include "host/io/case/fleet_tables.hpp"
#include "host/io/case/schedule_table.hpp"
#include "host/io/feeds/series.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

namespace fs = std::filesystem;

/// The table that replaces the folder's, or the folder's own under any capitals, or an empty path.
fs::path locate(const fs::path& folder, const fs::path& replacement, std::string_view name) {
  if (!replacement.empty()) return replacement;
  std::error_code error;
  if (folder.empty() || fs::exists(folder / name, error)) return folder.empty() ? "" : folder / name;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, error)) {
    const std::string found = entry.path().filename().string();
    if (found.size() == name.size() && plain_name(found) == plain_name(name)) return entry.path();
  }
  return {};
}

/// A transient is cut off after one step, so a slow one makes results depend on the step's length.
void warn_of_slow_shutdowns(const TimedCase& loaded, const ReadOptions& options) {
  constexpr double kMostLeft = 0.05;
  const double hours = std::ranges::min(loaded.schedule, {}, &Step::hours).hours;
  const auto left = [&](const Unit& unit) {
    return unit.shutdown_per_h > 0 ? std::exp(-unit.shutdown_per_h * hours) : 0;
  };
  const auto slowest = std::ranges::max_element(loaded.fleet.units, {}, left);
  if (slowest == loaded.fleet.units.end() || left(*slowest) <= kMostLeft) return;
  warn(options,
       "the shutdown_per_h of '{}' leaves {:.0f}% of its cooling after a step of {:g} minutes, "
       "where it is cut off, so results "
       "depend on the step; give the unit a linked node for its coil instead",
       excerpt(slowest->id), 100 * left(*slowest), 60 * hours);
}

}  // namespace

TimedCase load_share(const CaseFiles& files, const ReadOptions& options, const Ranks& ranks,
                     const std::function<LiveSpan(Steps)>& find_span) {
  if (std::error_code error; !files.folder.empty() && !fs::is_directory(files.folder, error) &&
                             contents_of(files.folder / "units.csv", options) == nullptr) {
    throw InputError(fmt::format("{}: is not a folder; give the folder that holds units.csv and schedule.csv",
                                 files.folder.string()));
  }
  const auto open = [&](const fs::path& replacement, std::string_view name) {
    const std::string* given = replacement.empty() ? contents_of(files.folder / name, options) : nullptr;
    const fs::path path = given != nullptr ? files.folder / name : locate(files.folder, replacement, name);
    return path.empty() || (given != nullptr && given->empty()) ? std::nullopt
                                                                : std::optional<TextFile>(std::in_place, path, options);
  };
  const auto require = [&](const fs::path& replacement, std::string_view name) {
    if (std::optional<TextFile> file = open(replacement, name)) return *file;
    throw InputError(fmt::format("{}: is missing; every case needs it", (files.folder / name).string()));
  };

  TimedCase loaded;
  loaded.schedule = read_schedule(require(files.schedule, "schedule.csv"), options);
  const LiveSpan span = find_span ? find_span(loaded.schedule) : LiveSpan{.end = loaded.schedule.size()};
  const std::span steps = std::span(loaded.schedule).subspan(span.first, span.end - span.first);
  const auto live =
      find_span ? std::optional(Coverage{span.now - span.first, span.sight_end - span.first}) : std::nullopt;
  if (!files.weather.empty()) apply_weather({files.weather, options}, files, options, steps, live);
  if (!files.prices.empty()) apply_prices({files.prices, options}, files, options, steps, live);
  for (Step& step : std::span(loaded.schedule).first(span.first)) {
    if (!step.ambient_c) step.ambient_c = steps.front().ambient_c;
  }

  std::optional<ProfileTable> profiles;
  if (const std::optional<TextFile> file = open(files.profiles, "profiles.csv"))
    profiles.emplace(*file, options, loaded.fleet, steps);
  const std::optional<TextFile> links = open(files.links, "links.csv");
  const std::optional<TextFile> rules = open(files.rules, "rules.csv");
  FleetReader reader(
      loaded, options,
      ranks.count() > 1 ? deal_clusters(links, rules, options, ranks.index(), ranks.count()) : Ownership{});
  reader.read_units(
      require(files.units, "units.csv"),
      std::ranges::any_of(live ? steps.first(live->end) : steps, [](const Step& step) { return !step.ambient_c; }),
      profiles ? &*profiles : nullptr);
  if (links) reader.read_links(*links);
  const std::optional<TextFile> limits = open(files.limits, "limits.csv");
  if (rules || limits) reader.read_rules(rules ? *rules : TextFile("rules.csv", "rule,unit\n", options), limits);
  warn_of_slow_shutdowns(loaded, options);
  return loaded;
}

Case load_case(const CaseFiles& files, const ReadOptions& options) {
  TimedCase loaded = load_share(files, options, lone_process());
  return {std::move(loaded.fleet), plain_steps(loaded.schedule)};
}

Case load_case(const fs::path& folder, const ReadOptions& options) {
  CaseFiles files;
  files.folder = folder;
  return load_case(files, options);
}

}  // namespace switchfleet
