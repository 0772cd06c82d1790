#include "host/io/case/profile_table.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "host/io/feeds/schedule_clock.hpp"
#include "host/io/table/numbers.hpp"
#include "host/io/table/time_column.hpp"
#include "host/io/table/warnings.hpp"
#include "host/model/unit_fields.hpp"
#include "host/model/validate.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

Table open_profiles(const TextFile& file, const ReadOptions& options) {
  std::vector<std::string> names{"profile", "time"};
  for (const SettingField& field : kSettingFields) names.emplace_back(field.name);
  names.emplace_back("weekday");
  return {file, options, names, 2, names.size() - 2};
}

/// A time that the clocks skip takes effect when they do.
Seconds instant_in(const Zone& zone, Stamp stamp) {
  for (; !zone.place(stamp, {}); stamp.offset.reset()) stamp.wall = (stamp.wall / 60 + 1) * 60;
  return stamp.instant();
}

/// A profile's setting from one instant on.
struct Change {
  Seconds at;
  std::uint32_t setting;
};

/// All that the steps' settings are laid out from.
struct Changes {
  std::vector<Setting> settings;            ///< The rows of the file.
  std::vector<std::vector<Change>> rising;  ///< By profile.

  void add_settings(std::uint32_t profile, Seconds begin, Seconds end, std::vector<Setting>& into) const {
    const std::vector<Change>& changes = rising[profile];
    const auto before = [&](auto next) {
      return next != changes.begin() ? settings[next[-1].setting] : Setting{profile};
    };
    for (Seconds from = begin; from != end;) {
      const auto next = std::ranges::upper_bound(changes, from, {}, &Change::at);
      const Seconds to = next != changes.end() ? std::min(end, next->at) : end;
      into.emplace_back(before(next)).share = static_cast<double>(to - from) / static_cast<double>(end - begin);
      from = to;
    }
    // A limit that is set for 07:00 holds at 07:00, which is this step's end.
    const Setting following = before(std::ranges::upper_bound(changes, end, {}, &Change::at));
    const auto limits = [](const Setting& own) {
      return std::pair(std::fmax(own.limit_low_c, -kInfinity), std::fmin(own.limit_high_c, kInfinity));
    };
    if (limits(following) != limits(Setting{}) && limits(following) != limits(into.back()))
      into.emplace_back(following).share = 0;
  }
};

}  // namespace

ProfileTable::ProfileTable(const TextFile& file, const ReadOptions& options, Fleet& fleet,
                           std::span<TimedStep> schedule)
    : table_(open_profiles(file, options)) {
  const std::vector<Stamp> starts = starts_of(schedule);
  const Column name = table_.column("profile");
  const Column time = table_.column("time");
  const Column weekday = table_.column("weekday");
  std::vector<Column> columns;
  for (const SettingField& field : kSettingFields) columns.push_back(table_.column(field.name));
  // A spreadsheet may write a time of day as a share of the day.
  const auto text_of_row = [&] {
    const double share =
        parse_number(table_.text(time), '.').value_or(parse_number(table_.text(time), ',').value_or(1));
    const std::string clock = share >= 0 && share < 1 ? format_stamp({60 * std::llround(share * 1440), {}, {}, false})
                                                      : std::string(table_.text(time));
    return table_.text(weekday).empty() ? clock : fmt::format("{} {}", table_.text(weekday), clock);
  };
  for (Stamp& stamp : read_stamps(table_, time, text_of_row, starts.front().wall)) {
    table_.next();
    const auto [place, is_new] = places_.emplace(table_.name(name), static_cast<std::uint32_t>(places_.size()));
    if (is_new) fleet.profiles.push_back({place->first, {}, false, false});
    rows_.resize(places_.size());
    Setting setting{place->second};
    for (size_t i = 0; i != columns.size(); ++i) {
      double& value = setting.*kSettingFields[i].member;
      if (i + 2 < columns.size()) {
        value = table_.number(columns[i]);
      } else if (const std::optional<bool> state = table_.switch_state(columns[i])) {
        value = *state ? 1 : 0;
      }
    }
    if (const auto fault = find_fault(setting)) table_.refuse_for(*fault);
    if (stamp.dated && !starts.front().dated)
      table_.refuse(time, "this time has a date and the schedule's have none; give both one, or neither");
    if (stamp.weekdays != 0 && !starts.front().dated)
      table_.refuse(time, "this time has a weekday and the schedule's have no dates; give them dates");
    if (stamp.offset && !starts.front().offset)
      table_.refuse(time, "this time has an offset and the schedule's have none; give --timezone");
    Profile& profile = fleet.profiles[setting.profile];
    profile.sets_limits = profile.sets_limits || !std::isnan(setting.limit_low_c) || !std::isnan(setting.limit_high_c);
    profile.sets_weights = profile.sets_weights || !std::isnan(setting.weight);
    rows_[setting.profile].push_back({setting, std::move(stamp), table_.line()});
  }
  const std::string& zone_name = options.timezone;
  const Zone zone = !starts.front().offset ? Zone{}
                    : zone_name.empty()    ? Zone::shown_by(starts)
                                           : Zone::named(zone_name);
  Stamp end = starts.back();
  end.wall += std::max<Seconds>(schedule.back().length(), 1);
  const auto changes = std::make_shared<Changes>();
  for (const std::vector<Row>& rows : rows_) {
    const auto first = static_cast<std::uint32_t>(changes->settings.size());
    for (const Row& row : rows) changes->settings.push_back(row.setting);
    std::vector<Change>& rising = changes->rising.emplace_back();
    for (const Occurrence& own : occurrences(rows, zone, starts.front().wall, end.wall))
      rising.push_back({own.at, first + static_cast<std::uint32_t>(own.row - rows.data())});
    std::vector<Setting> whole;
    changes->add_settings(rows[0].setting.profile, starts.front().instant(), end.instant(), whole);
    const auto lacks_ambient = [](const Setting& setting) {
      return setting.share != 0 && std::isnan(setting.ambient_c);
    };
    lasting_ambient_.push_back(std::ranges::any_of(whole, lacks_ambient) ? kNotGiven : whole[0].ambient_c);
  }
  for (auto start = starts.begin(); TimedStep & step : schedule) {
    step.lay_out_settings = [changes, begin = (start++)->instant(), length = step.length()] {
      std::vector<Setting> settings;
      settings.reserve(changes->rising.size());
      for (std::uint32_t profile = 0; profile != changes->rising.size(); ++profile)
        changes->add_settings(profile, begin, begin + std::max<Seconds>(length, 1), settings);
      return settings;
    };
  }
}

/// Rows with no date come again each day, or on their weekdays. At the same time, a date outranks a weekday, and a
/// weekday outranks a row with none.
std::vector<ProfileTable::Occurrence> ProfileTable::occurrences(std::span<const Row> rows, const Zone& zone,
                                                                Seconds first_wall, Seconds last_wall) const {
  std::vector<Occurrence> changes;
  for (const Row& row : rows) {
    if (row.stamp.dated) changes.push_back({instant_in(zone, row.stamp), row.stamp.wall, &row});
    const Seconds days_back = row.stamp.weekdays != 0 ? 8 : 1;
    for (Seconds day = first_wall / kDay - days_back; !row.stamp.dated && day <= last_wall / kDay + 1; ++day) {
      if (row.stamp.weekdays != 0 && (row.stamp.weekdays & weekday_of(day * kDay)) == 0) continue;
      const Stamp stamp{day * kDay + row.stamp.wall, row.stamp.offset};
      changes.push_back({instant_in(zone, stamp), stamp.wall, &row});
    }
  }
  const auto order = [](const Occurrence& change) {
    const Stamp& own = change.row->stamp;
    return std::tuple(change.at, change.wall, own.dated ? 2 : own.weekdays != 0 ? 1 : 0);
  };
  std::ranges::stable_sort(changes, {}, order);
  if (const auto twice = std::ranges::adjacent_find(changes, {}, order); twice != changes.end()) {
    table_.refuse_at(twice[1].row->line, table_.column("time"),
                     fmt::format("line {} is for the same profile and time; keep one", twice->row->line));
  }
  return changes;
}

std::optional<std::uint32_t> ProfileTable::find(std::string_view name) const {
  const auto place = places_.find(name);
  return place != places_.end() ? std::optional(place->second) : std::nullopt;
}

void ProfileTable::warn_of_unused(const std::vector<bool>& is_named) const {
  Warnings warnings(table_.options());
  for (const auto& entry : places_) {
    if (is_named[entry.second]) continue;
    warnings.add("a profile that no unit follows", [&] {
      return fmt::format("{}: no unit follows '{}', so its rows are not used; correct it, or name it in units.csv",
                         table_.where(table_.column("profile"), rows_[entry.second][0].line), excerpt(entry.first));
    });
  }
  warnings.count_the_rest(table_.file_name());
}

void ProfileTable::check_followers(Fleet& fleet) const {
  for (size_t place = 0; place != rows_.size(); ++place) {
    Profile& profile = fleet.profiles[place];
    // Only the nodes with the most extreme values of their own can clash with a row.
    std::vector<Follower> extremes;
    for (const auto member : {&Unit::low_c, &Unit::high_c, &Unit::limit_low_c, &Unit::limit_high_c}) {
      const auto own = [&](const Follower& follower) {
        return std::fmin(fleet.units[follower.unit].*member, kInfinity);
      };
      if (profile.followers.empty()) break;
      const auto [least, most] = std::ranges::minmax(profile.followers, {}, own);
      extremes.insert(extremes.end(), {least, most});
    }
    const auto lacks = [](const Follower& follower) { return std::isnan(follower.capacitance_kwh_per_c); };
    const auto without_capacitance = std::ranges::find_if(profile.followers, lacks);
    for (const Row& row : rows_[place]) {
      const auto refuse = [&](std::string_view column, const Follower& follower, std::string_view remedy) {
        table_.refuse_at(
            row.line, table_.column(column),
            fmt::format("for '{}', which follows this profile: {}", excerpt(fleet.units[follower.unit].id), remedy));
      };
      if (!std::isnan(row.setting.gain_kw) && without_capacitance != profile.followers.end())
        refuse("gain_kw", *without_capacitance,
               "a gain needs a capacitance; give it one in units.csv, or use drift_c_per_h");
      for (const Follower& follower : extremes) {
        Unit unit = fleet.units[follower.unit];
        profile.sets_weights = profile.sets_weights || (std::isnan(unit.low_c) && !std::isnan(row.setting.low_c));
        for (const auto& [own, given] : {std::pair{&unit.low_c, row.setting.low_c},
                                         {&unit.high_c, row.setting.high_c},
                                         {&unit.limit_low_c, row.setting.limit_low_c},
                                         {&unit.limit_high_c, row.setting.limit_high_c}}) {
          if (!std::isnan(given)) *own = given;
        }
        if (const auto fault = find_fault(unit)) refuse(fault->column, follower, fault->remedy);
      }
    }
  }
}

void write_profiles(CaseView input, OutputFile& file) {
  const std::vector<Stamp> starts = starts_of(input.schedule);
  if (!starts.empty() && !starts.front().dated && starts.back().wall - starts.front().wall >= kDay)
    throw InputError("profiles over more than a day need times with dates; give the steps dates");
  file.print("profile,time");
  for (const SettingField& field : kSettingFields) file.print(",{}", field.name);
  std::vector<std::optional<std::string>> written(input.fleet.profiles.size());
  const auto write = [&](const Setting& setting, const Stamp& stamp) {
    std::string cells;
    for (const SettingField& field : kSettingFields) cells += "," + number_cell(setting.*field.member);
    if (std::exchange(written.at(setting.profile), cells) != cells)
      file.print("\n{},{}{}", text_cell(input.fleet.profiles[setting.profile].name), format_stamp(stamp), cells);
  };
  for (size_t k = 0; k != starts.size(); ++k) {
    std::vector<double> passed(written.size());
    const auto when = [&](std::uint32_t profile) {
      Stamp stamp = starts[k];
      stamp.wall += std::llround(passed.at(profile) * input.schedule[k].hours * kHour);
      return stamp;
    };
    for (const Setting& setting : input.schedule[k].all_settings()) {
      // One with no share is the next step's first, and is written there.
      if (setting.share == 0 && k + 1 != starts.size()) continue;
      write(setting, when(setting.profile));
      passed[setting.profile] += setting.share;
    }
    for (std::uint32_t profile = 0; profile != written.size(); ++profile) {
      if (passed[profile] < 1 - 1e-9) write({profile}, when(profile));
    }
  }
  file.print("\n");
}

}  // namespace switchfleet
