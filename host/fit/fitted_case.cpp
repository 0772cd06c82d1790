// Turns fits into a fleet, and writes them as a case without losing what a user has added.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <map>
#include <sstream>
#include <unordered_set>

#include "host/fit/fit_fields.hpp"
#include "host/io/case/case_files.hpp"
#include "host/io/case/id_index.hpp"
#include "host/io/table/stamps.hpp"
#include "host/model/unit_fields.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// Holds a line for each table as it was last written.
constexpr std::string_view kRecordName = ".fitted";

std::string bytes_of(const std::filesystem::path& file) {
  std::ifstream stream(file, std::ios::binary);
  return {std::istreambuf_iterator<char>(stream), {}};
}

/// The table's name and its FNV-1a hash.
std::string record_line(const std::filesystem::path& file) {
  std::uint64_t hash = 14695981039346656037U;
  for (const char byte : bytes_of(file)) hash = (hash ^ static_cast<unsigned char>(byte)) * 1099511628211U;
  return fmt::format("{} {:016x}\n", file.filename().string(), hash);
}

/// Takes over the columns that no log shows. Returns their names.
std::vector<std::string_view> carry_over(const std::filesystem::path& file, ReadOptions options,
                                         std::vector<Unit>& units) {
  options.warn = nullptr;
  std::vector<Unit> carried = units;
  std::vector<std::string_view> names;
  try {
    Table table({file, options}, options, {"id"}, 1, 0);
    const IdIndex ids(units);
    const Column id = table.column("id");
    for (const UnitField& field : kUnitFields) {
      const Column column = table.column(field.name);
      if (!column || std::ranges::count(kFitFields, field.member, &FitField::in_unit) != 0) continue;
      names.emplace_back(field.name);
      for (table.rewind(); table.next();) {
        if (const auto unit = ids.find(table.name(id)))
          carried[*unit].*field.member = table.number(column, Unit{}.*field.member);
      }
    }
  } catch (const InputError&) {  // The file is kept all the same.
    return {};
  }
  units = std::move(carried);
  return names;
}

/// The fleet that the folder holds, or an empty one.
Fleet earlier_fleet(const std::filesystem::path& folder, ReadOptions options) {
  options.warn = nullptr;
  options.contents = std::make_shared<const std::map<std::filesystem::path, std::string>>(
      std::map<std::filesystem::path, std::string>{{folder / "schedule.csv", "time,ambient_c\n2026-01-01T00:00,20\n"},
                                                   {folder / "rules.csv", ""},
                                                   {folder / "limits.csv", ""}});
  try {
    return load_case(folder, options).fleet;
  } catch (const InputError&) {  // A table that was edited is kept all the same.
    return {};
  }
}

/// Adds the earlier units that `fleet` lacks, with their passive nodes, links and profiles. Returns their ids.
std::vector<std::string> keep_missing(const Fleet& earlier, Fleet& fleet) {
  std::unordered_set<std::string> present;
  for (const Unit& unit : fleet.units) present.insert(unit.id);
  std::map<std::uint32_t, std::uint32_t> places;
  const auto keep = [&](std::uint32_t node) {
    if (!present.insert(earlier.units[node].id).second) return false;
    places[node] = static_cast<std::uint32_t>(fleet.units.size());
    fleet.units.push_back(earlier.units[node]);
    return true;
  };
  std::vector<std::string> ids;
  for (std::uint32_t node = 0; node != earlier.units.size(); ++node) {
    if (!std::isnan(earlier.units[node].power_kw) && keep(node)) ids.push_back(excerpt(earlier.units[node].id));
  }
  for (const Link& link : earlier.links) {
    if (places.contains(link.from) && std::isnan(earlier.units[link.to].power_kw)) keep(link.to);
    if (places.contains(link.to) && std::isnan(earlier.units[link.from].power_kw)) keep(link.from);
    if (places.contains(link.from) && places.contains(link.to))
      fleet.links.push_back({places[link.from], places[link.to], link.rate_per_h, link.rate_back_per_h});
  }
  for (const Profile& profile : earlier.profiles) {
    if (profile.followers.size() == 1 && places.contains(profile.followers[0].unit))
      fleet.profiles.push_back({profile.name, {{places[profile.followers[0].unit]}}});
  }
  return ids;
}

std::filesystem::path unused_name(const std::filesystem::path& file) {
  for (int number = 1;; ++number) {
    std::filesystem::path copy = file.parent_path() / fmt::format("{}-edited-{}.csv", file.stem().string(), number);
    if (std::error_code error; !exists(copy, error)) return copy;
  }
}

/// The part of the drift that the fleet's model has as leak.
double draws_of(const Fit& found) { return found.draw_leak_per_h > 0 ? found.disturbance_c_per_h : 0; }

void write_daily_rows(const std::vector<Fit>& fits, OutputFile& file) {
  file.print("profile,time,low_c,high_c,drift_c_per_h,forced\n");
  const auto cell = [](double value) { return number_cell(std::round(1e4 * value) / 1e4); };
  for (const Fit& found : fits) {
    for (const DailyRow& row : found.profile) {
      file.print("{},{:02}:{:02},{},{},{},{}\n", text_cell(found.id), row.minute / 60, row.minute % 60, cell(row.low_c),
                 cell(row.high_c), cell(row.drift_c_per_h - draws_of(found)), cell(row.forced));
    }
  }
}

}  // namespace

Fleet fitted_fleet(const std::vector<Fit>& fits, double power_kw) {
  Fleet fleet;
  std::unordered_set<std::string> ids;
  std::map<std::string_view, std::uint32_t> places;
  for (const Fit& found : fits) ids.insert(found.id);
  for (const Fit& found : fits) {
    const auto air = places[found.id] = static_cast<std::uint32_t>(fleet.units.size());
    Unit& unit = fleet.units.emplace_back(Unit{found.id});
    for (const FitField& field : kFitFields) {
      if (field.in_unit != nullptr) unit.*field.in_unit = found.*field.member;
    }
    unit.power_kw = !std::isnan(power_kw) ? power_kw : std::isnan(found.power_kw) ? 1 : found.power_kw;
    unit.leak_per_h += found.draw_leak_per_h;
    unit.drift_c_per_h -= draws_of(found);
    if (found.nodes == 1) continue;
    std::string mass = found.id + "-mass";
    while (!ids.insert(mass).second) mass += "-mass";
    fleet.units.push_back({.id = mass,
                           .temp_c = found.mass_temp_c,
                           .sun_c_per_h = found.mass_sun_c_per_h,
                           .usual_solar_w_per_m2 = found.usual_solar_w_per_m2});
    fleet.links.push_back({air, air + 1, found.rate_per_h, found.rate_back_per_h});
  }
  std::map<std::pair<std::uint32_t, std::uint32_t>, Link> between;
  for (const Fit& found : fits) {
    for (const FittedLink& fitted : found.links) {
      if (!places.contains(fitted.id))
        throw InputError(fmt::format(
            "the fit of '{}' has a link to '{}', which has no fit; give both, or drop the link", found.id, fitted.id));
      const std::pair<std::uint32_t, std::uint32_t> ends = std::minmax(places[found.id], places[fitted.id]);
      Link& link = between.try_emplace(ends, Link{ends.first, ends.second}).first->second;
      (places[found.id] == link.from ? link.rate_per_h : link.rate_back_per_h) = fitted.rate_per_h;
    }
  }
  for (const auto& [ends, link] : between) fleet.links.push_back(link);
  return fleet;
}

void save_fits(const std::vector<Fit>& all_fits, const std::filesystem::path& folder, double power_kw,
               const ReadOptions& options) {
  const Fleet earlier = earlier_fleet(folder, options);
  const IdIndex earlier_ids(earlier.units);
  // A log in which the unit never ran says nothing of it, so the earlier row is better.
  std::vector<Fit> fits = all_fits;
  std::erase_if(fits, [&](const Fit& found) {
    return found.starts_per_day == 0 && std::abs(found.cooling_c_per_h) < 1e-6 && found.links.empty() &&
           earlier_ids.find(found.id);
  });
  Fleet fleet = fitted_fleet(fits, power_kw);
  const IdIndex ids(fleet.units);
  for (const Fit& found : fits) {
    if (!found.profile.empty()) fleet.profiles.push_back({found.id, {{ids.find(found.id).value_or(0)}}});
  }
  const std::string record = bytes_of(folder / kRecordName);
  const auto is_ours = [&](const char* table) { return record.find(record_line(folder / table)) != std::string::npos; };
  std::vector<const char*> tables{"units.csv", "links.csv"};
  if (!fleet.profiles.empty() || is_ours("profiles.csv")) tables.push_back("profiles.csv");
  const std::vector<std::string_view> carried = carry_over(folder / "units.csv", options, fleet.units);
  const size_t fitted_profiles = fleet.profiles.size();
  const std::vector<std::string> kept = keep_missing(earlier, fleet);
  // The rows of a table that was edited cannot be copied into ours.
  if (tables.size() == 3 && !is_ours("profiles.csv")) fleet.profiles.resize(fitted_profiles);

  OutputFiles files;
  std::vector<std::string> warnings;
  if (!kept.empty())
    warnings.push_back(fmt::format("{}: the log gives no model of {} units, which keep their earlier rows: {}",
                                   (folder / "units.csv").string(), kept.size(),
                                   fmt::join(std::span(kept).first(std::min<size_t>(kept.size(), 20)), ", ")));
  for (const char* table : tables) {
    if (std::error_code error; !is_regular_file(folder / table, error) || is_ours(table)) continue;
    const std::filesystem::path copy = unused_name(folder / table);
    files.add(copy).print("{}", bytes_of(folder / table));
    warnings.push_back(fmt::format("{}: is not as fit last wrote it, so it is kept as {}; ", (folder / table).string(),
                                   copy.filename().string()));
    warnings.back() +=
        table == tables[0] && !carried.empty()
            ? fmt::format("its {} are carried over, and any other edits must be made again", fmt::join(carried, ", "))
            : "make its edits again";
  }
  write_fleet(fleet, folder, files);
  if (tables.size() == 3) {
    OutputFile& file = files.add(folder / "profiles.csv");
    write_daily_rows(fits, file);
    std::istringstream rows(bytes_of(folder / "profiles.csv"));
    for (std::string row; std::getline(rows, row);) {
      const auto owns = [&](const Profile& profile) { return row.starts_with(text_cell(profile.name) + ","); };
      if (std::ranges::any_of(std::span(fleet.profiles).subspan(fitted_profiles), owns)) file.print("{}\n", row);
    }
  }
  files.commit();
  for (const std::string& message : warnings) warn(options, message);

  OutputFiles last;
  OutputFile& lines = last.add(folder / kRecordName);
  for (const char* table : tables) lines.print("{}", record_line(folder / table));
  last.commit();
}

}  // namespace switchfleet
