#include "host/io/logs/log_table.hpp"

#include <numeric>
#include <unordered_map>
#include <utility>

#include "host/io/feeds/json_table.hpp"
#include "host/io/logs/log_rooms.hpp"
#include "host/io/logs/log_values.hpp"
#include "host/io/table/heading.hpp"
#include "host/io/table/row_filter.hpp"
#include "host/model/validate.hpp"
#include "host/support/statistics.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

constexpr size_t kMostStates = 256;
constexpr size_t kRowsBetweenReleases = 1 << 17;
constexpr size_t kUnitsBetweenReleases = 32;

/// What is wrong with a log's units is wrong for all its ids, so this many are looked at.
constexpr size_t kUnitsSampled = 4;

void note_state(std::string_view state, const LogFormat& format, std::vector<std::string>& states) {
  if (states.size() != kMostStates && !state.empty() && (state[0] > '9' || !format.on_values.empty()) &&
      std::ranges::find(states, state) == states.end())
    states.emplace_back(state);
}

/// The choices that every table takes, as the columns that they name.
LogFormat with_choices(LogFormat format) {
  const TableChoices& choices = format.choices;
  const std::string unit = plain_name(choices.unit);
  if (!unit.empty() && unit != "c" && unit != "f")
    throw InputError(fmt::format("log-unit is '{}', but it must be c or f", excerpt(choices.unit)));
  if (!choices.column.empty()) format.columns["temp_c"] = choices.column;
  if (!choices.time_column.empty()) format.columns["time"] = choices.time_column;
  return format;
}

}  // namespace

LogFile::LogFile(const TextFile& file, const LogFormat& format, const ReadOptions& options)
    : file_(as_table(file, options)),
      format_(with_choices(format)),
      options_(options),
      table_(LogColumns::open(file_, format_, options_)),
      columns_(table_, format_),
      zone_(Zone::named(format.choices.timezone.empty() ? options.timezone : format.choices.timezone)) {
  if ((format.weather.empty() ? 0 : 1) + (std::isnan(format.ambient_c) ? 0 : 1) + (format.ambient_id.empty() ? 0 : 1) >
      1)
    throw InputError("the ambient has more than one source; give just one of --weather, --ambient and --ambient-id");
  if (const auto fault = temperature_fault("", format.ambient_c); fault && !std::isnan(format.ambient_c))
    throw InputError("--ambient: " + fault->remedy);
  table_.settle_decimal();
  if (columns_.elapsed_seconds != 0 && !format.weather.empty())
    table_.refuse_at(table_.header_line(), columns_.time.time,
                     "elapsed times have no dates to look up in the weather; give dates, or an ambient column");
  if (columns_.has_rooms && !columns_.is_history && rooms_among(table_.header(), format_).empty())
    LogColumns::refuse_missing(table_, columns_.temp);
  find_entities();
  find_ambient();
  // Each room's columns are read apart from the others', from here on.
  if (columns_.has_rooms && !columns_.is_history) table_.index_columns();
  if (columns_.has_rooms) find_rooms();
  warn_of_unused_columns();
  warn_of_odd_values();
}

void LogFile::find_entities() {
  std::unordered_map<std::string, size_t> place_of;
  std::vector<std::string> states;
  size_t latest = SIZE_MAX;
  bool joins = false;
  bool order_is_open = options_.date_order.empty();
  const Column& day = columns_.time.date ? columns_.time.date : columns_.time.time;
  const RowFilter filter(table_, format_.choices.where, "--log-where");
  for (size_t row = 1; table_.next(); ++row) {
    if (row % kRowsBetweenReleases == 0) file_.release_pages();
    if (!filter.keeps(table_.cells()) || is_gap(table_.text(columns_.time.time)) || is_gap(table_.text(day)) ||
        (columns_.id && (table_.text(columns_.id).empty() || table_.text(columns_.id) == "unavailable"))) {
      joins = false;
      continue;
    }
    const std::string_view id = columns_.id ? table_.name(columns_.id) : "unit";
    if (latest == SIZE_MAX || units_[latest].id != id) {
      latest = place_of.try_emplace(std::string(id), units_.size()).first->second;
      if (latest == units_.size()) units_.push_back({std::string(id), {}});
      joins = false;
    }
    Entity& entity = units_[latest];
    if (!std::exchange(joins, true)) entity.rows.push_back({table_.place()});
    ++entity.rows.back().count;
    entity.has_temp = entity.has_temp || !is_gap(table_.text(columns_.temp));

    note_state(table_.text(columns_.on), format_, states);
    if (order_is_open && !starts_with_year(table_.text(day))) {
      const bool day_first = parse_stamp(table_.text(day), DateOrder::kDayFirst).has_value();
      order_is_open = day_first == parse_stamp(table_.text(day), DateOrder::kMonthFirst).has_value();
      if (!order_is_open) options_.date_order = day_first ? "dmy" : "mdy";
    }
  }
  if (units_.empty()) filter.refuse_if_cause(table_);
  if (units_.empty()) table_.refuse_header("there are no rows; add the readings");
  if (columns_.on) check_states(columns_, states);
}

void LogFile::find_rooms() {
  const std::vector<Entity> entities = std::exchange(units_, {});
  std::vector<std::string> names = columns_.is_history ? std::vector<std::string>{} : table_.header(), states, taken;
  for (size_t k = 0; columns_.is_history && k != entities.size(); ++k) names.push_back(entities[k].id);
  const auto column = [&](std::optional<size_t> place) {
    if (!place) return Column{};
    taken.push_back(names[*place]);
    return Column{names[*place], columns_.is_history ? columns_.state.place : place};
  };
  const auto rows_of = [&](std::optional<size_t> place) {
    return place ? entities[*place].rows : std::vector<RowRun>{};
  };
  for (const Room& room : rooms_among(names, format_)) {
    const auto own = std::make_shared<LogColumns>(columns_);
    own->take_room(column(room.temp), column(room.on), column(room.power),
                   column(columns_.is_history ? std::nullopt : room.setpoint), format_);
    if (columns_.is_history)
      units_.push_back({room.id, rows_of(room.temp), true, own, rows_of(room.on), rows_of(room.power)});
    for (size_t k = 0; !columns_.is_history && k != entities.size(); ++k)
      units_.push_back({columns_.id ? entities[k].id + "." + room.id : room.id, entities[k].rows, true, own});
    Table rows = table_.only(units_.back().on_rows);
    while (room.on && rows.next()) note_state(rows.text(own->on), format_, states);
    if (units_.size() == 1)
      note(options_, fmt::format("{}: '{}' is read from {}", name(), excerpt(room.id), fmt::join(taken, ", ")));
  }
  std::erase_if(names, [&](const std::string& own) { return std::ranges::count(taken, own) != 0; });
  names.resize(std::min<size_t>(names.size(), 12));
  for (std::string& own : names) own = excerpt(own);
  if (units_.empty()) {
    table_.refuse_at(table_.header_line(), columns_.id,
                     fmt::format("it is not clear which entities are a unit's; give --column temp_c=ID and --column "
                                 "on=ID, with * for the part that differs between units. They are {}",
                                 fmt::join(names, ", ")));
  }
  if (columns_.is_history && !names.empty())
    warn(options_, "{}: entities not used: {}", name(), fmt::join(names, ", "));
  if (!states.empty()) check_states(*units_[0].own_columns, states);
}

void LogFile::check_states(const LogColumns& columns, const std::vector<std::string>& states) {
  const DutyReader duty(columns, format_);
  named_mode_ = duty.check(table_, states);
  // Beside plain words for ON and OFF, any other state is a gap.
  const auto word_for = [&](bool on) {
    return std::ranges::find_if(states, [&](const std::string& state) { return parse_switch_word(state) == on; });
  };
  if (format_.on_values.empty() && word_for(true) != states.end() && word_for(false) != states.end() &&
      std::ranges::any_of(states,
                          [&](const std::string& state) { return !parse_switch_word(state) && !is_gap(state); })) {
    format_.on_values = {"1"};
    std::ranges::copy_if(states, std::back_inserter(format_.on_values), [](const std::string& state) {
      return parse_switch_word(state) == true || plain_name(state) == "heating" || plain_name(state) == "cooling";
    });
    format_.off_values.emplace_back("0");
  }
  std::vector<std::string> unknown;
  std::ranges::copy_if(states, std::back_inserter(unknown),
                       [&](const std::string& state) { return duty.is_unknown(state); });
  if (unknown.empty()) return;
  const bool has_off = std::ranges::any_of(states, [&](const std::string& state) { return duty.is_off(state); });
  if (!has_off && unknown.size() == 1) return format_.off_values.push_back(unknown[0]);  // A switch has two states.
  unknown.resize(std::min<size_t>(unknown.size(), 12));
  for (std::string& state : unknown) state = excerpt(state);
  const std::string text = fmt::format("the state '{}' is not known", fmt::join(unknown, "' or '"));
  if (!has_off) table_.refuse_at(table_.header_line(), columns.on, text + "; give --off-value for those that mean OFF");
  warn(options_, "{}: {}, so its rows are gaps; give --on-value or --off-value for it", name(), text);
}

std::vector<Stamp> LogFile::stamps_of(Table& rows) const {
  std::vector<Stamp> stamps;
  if (columns_.elapsed_seconds != 0) {
    for (rows.rewind(); rows.next();) {
      const double seconds = rows.required_number(columns_.time.time) * columns_.elapsed_seconds;
      if (std::abs(seconds) > 1e10) rows.refuse(columns_.time.time, "this is too long for an elapsed time; correct it");
      stamps.push_back({std::llround(seconds)});
    }
    rows.rewind();
    return stamps;
  }
  stamps = read_stamps(rows, columns_.time);
  for (size_t k = 0; k != stamps.size(); ++k) {
    // A time of day is on the day that puts it nearest to the row before.
    if (k != 0 && !stamps[k].dated)
      stamps[k].wall += kDay * std::llround(static_cast<double>(stamps[k - 1].wall - stamps[k].wall) / kDay);
    zone_.place(stamps[k], k != 0 ? std::optional(stamps[k - 1].instant()) : std::nullopt);
  }
  return stamps;
}

void LogFile::find_ambient() {
  if (!format_.weather.empty()) {
    std::vector<Stamp> ends;
    for (const Entity& unit : units_) {
      Table rows = table_.only(unit.rows);
      try {
        const std::vector<Stamp> stamps = stamps_of(rows);
        const auto [first, last] = std::ranges::minmax(stamps, {}, &Stamp::instant);
        ends.insert(ends.end(), {first, last});
      } catch (const InputError&) {  // It is named when the unit is read.
      }
      file_.release_pages();
    }
    std::ranges::sort(ends, {}, &Stamp::instant);
    const TextFile weather(format_.weather, options_);
    if (!ends.empty()) outdoors_ = read_weather(weather, format_.weather_format, options_, ends);
    if (ends.empty() || (!outdoors_.empty() && outdoors_.front().time < ends.back().instant() &&
                         outdoors_.back().time > ends.front().instant()))
      return;
    throw InputError(fmt::format("{}: has no value from {} to {}; give a file that covers the log", weather.name(),
                                 format_stamp(ends.front()), format_stamp(ends.back())));
  }
  std::vector<std::string> sensors;
  for (const Entity& entity : units_) {
    if (!entity.has_temp && sensors.size() != 12) sensors.push_back(excerpt(entity.id));
  }
  const std::string choices = sensors.empty() ? "" : fmt::format(" (such as {})", fmt::join(sensors, ", "));
  if (!format_.ambient_id.empty()) {
    const auto entity = std::ranges::find(units_, format_.ambient_id, &Entity::id);
    if (entity == units_.end())
      throw InputError(fmt::format("{}: no row has the id '{}'; give --ambient-id one that does{}", name(),
                                   excerpt(format_.ambient_id), choices));
    return take_ambient_from(entity);
  }
  if (columns_.ambient || !std::isnan(format_.ambient_c)) return;
  const auto is_outdoors = [](const Entity& entity) {
    return !entity.has_temp && names_outdoors(entity.id) &&
           !Heading(entity.id).has({"humidity", "pressure", "wind", "light"});
  };
  if (std::ranges::count_if(units_, is_outdoors) != 1) {
    table_.refuse_at(
        table_.header_line(), columns_.ambient,
        fmt::format("the column is missing; add it, map it with --column ambient_c=HEADER, or give --weather, "
                    "--ambient for a constant, or --ambient-id for another id's rows{}",
                    choices));
  }
  const auto entity = std::ranges::find_if(units_, is_outdoors);
  warn(options_, "{}: taking the ambient from the rows of '{}'; --ambient-id settles it", name(), excerpt(entity->id));
  take_ambient_from(entity);
}

void LogFile::take_ambient_from(std::vector<Entity>::iterator entity) {
  Table rows = table_.only(entity->rows);
  Column value = entity->has_temp ? columns_.temp : columns_.ambient ? columns_.ambient : columns_.state;
  if (value.place == columns_.state.place && !columns_.ambient) value.fahrenheit = columns_.temp.fahrenheit;
  const std::vector<Stamp> stamps = stamps_of(rows);
  for (size_t k = 0; rows.next(); ++k) {
    if (const double reading = rows.reading(value); !std::isnan(reading))
      outdoors_.push_back({stamps[k].instant(), reading});
  }
  if (outdoors_.empty() || units_.size() == 1) {
    throw InputError(
        fmt::format("{}: '{}' {}; give --ambient-id another id, or name its column with --column ambient_c=HEADER",
                    name(), excerpt(entity->id), outdoors_.empty() ? "has no readings" : "is the only id"));
  }
  std::ranges::stable_sort(outdoors_, {}, &Sample::time);
  columns_.ambient = value;
  units_.erase(entity);
}

void LogFile::warn_of_unused_columns() const {
  std::vector<Column> used;
  for (const Entity& unit : std::span(units_).first(columns_.has_rooms ? units_.size() : 1)) {
    const LogColumns& c = columns_of(unit);
    used.insert(used.end(), {c.time.time, c.time.date, c.id, c.temp, c.ambient, c.on, c.power, c.solar, c.cool_setpoint,
                             c.heat_setpoint, c.forced});
  }
  table_.warn_of_unused(used);
}

void LogFile::warn_of_odd_values() const {
  constexpr double kHottestRoomC = 50, kHottestRoomF = 95, kLargestUnitKw = 500;
  std::array<bool, 3> has_warned{};
  for (size_t unit = 0, repeats = 0; unit < units_.size(); unit += 1 + units_.size() / kUnitsSampled) {
    const LogColumns& c = columns_of(units_[unit]);
    const auto warn_if = [&](bool holds, size_t kind, const Column& column, size_t line, std::string_view text) {
      if (holds && !std::exchange(has_warned[kind], true)) warn(options_, "{}: {}", table_.where(column, line), text);
    };
    try {
      Log log = read_cells(units_[unit], repeats);
      const double temp = quantile(log.temp_c, 0.5), ambient = quantile(log.ambient_c, 0.95);
      const bool is_plain = !c.temp.fahrenheit && !c.states_celsius() && format_.choices.unit.empty();
      warn_if((is_plain && temp > kHottestRoomC && temp < kHottestRoomF) || ambient > kHottestAmbientC, 0, c.temp,
              log.line[0],
              fmt::format("{:.0f} in an ambient of up to {:.0f} may be Fahrenheit; if so, give --column temp_f=HEADER "
                          "and --column ambient_f=HEADER",
                          temp, ambient));
      warn_if(quantile(log.power_kw, 0.99) > kLargestUnitKw, 1, c.power, log.line[0],
              "this power may be in watts; if so, give --column power_w=HEADER");
      const size_t overrun = c.on_hours != 0 ? run_times_to_duties(log) : 0;
      warn_if(overrun != 0, 2, c.on, overrun,
              "the run time is longer than its row, so it and its like are gaps; check its unit, and that it is no "
              "running total");
    } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): it is named when the unit is read.
    }
  }
}

std::vector<Sample> LogFile::changes_of(std::span<const RowRun> runs,
                                        const std::function<double(const Table&)>& value) const {
  Table rows = table_.only(runs);
  std::vector<Sample> changes;
  for (const Stamp& stamp : stamps_of(rows)) {
    rows.next();
    changes.push_back({stamp.instant(), value(rows)});
  }
  std::ranges::stable_sort(changes, {}, &Sample::time);
  return changes;
}

Log LogFile::read(size_t unit, size_t& repeats) const {
  if (unit % kUnitsBetweenReleases == 0) file_.release_pages();
  const LogColumns& columns = columns_of(units_[unit]);
  Log log = read_cells(units_[unit], repeats);
  if (columns.on_hours != 0) run_times_to_duties(log);
  if (!columns.on) log.on = duties_from_power(log.power_kw);
  return log;
}

Log LogFile::read_cells(const Entity& unit, size_t& repeats) const {
  const LogColumns& columns = columns_of(unit);
  Table rows = table_.only(unit.rows);
  const std::vector<Stamp> stamps = stamps_of(rows);
  const bool own_ambient = outdoors_.empty() && std::isnan(format_.ambient_c);
  const std::array<std::pair<std::vector<double> Log::*, const Column*>, 6> numbers{
      {{&Log::temp_c, &columns.temp},
       {&Log::ambient_c, own_ambient ? &columns.ambient : nullptr},
       {&Log::power_kw, columns.is_history ? nullptr : &columns.power},
       {&Log::solar_w_per_m2, &columns.solar},
       {&Log::cool_setpoint_c, &columns.cool_setpoint},
       {&Log::heat_setpoint_c, &columns.heat_setpoint}}};
  const DutyReader duty(columns, format_);
  Log log{unit.id};
  while (rows.next()) {
    for (const auto& [member, column] : numbers) {
      // The columns that a fit can do without never stop one.
      const bool needed = member == &Log::temp_c || member == &Log::ambient_c;
      if (column != nullptr && *column)
        (log.*member).push_back(needed ? rows.reading(*column) : rows.reading_if_any(*column).value_or(kNotGiven));
    }
    log.on.push_back(columns.is_history ? kNotGiven : duty.read(rows));
    log.forced.push_back(duty.forced(rows));
    log.line.push_back(rows.line());
  }

  std::vector<size_t> order(stamps.size());
  std::iota(order.begin(), order.end(), size_t{0});
  const auto time_of = [&](size_t row) { return stamps[row].instant(); };
  std::ranges::stable_sort(order, {}, time_of);
  order.erase(std::unique(order.begin(), order.end(), [&](size_t a, size_t b) { return time_of(a) == time_of(b); }),
              order.end());
  repeats = stamps.size() - order.size();
  const auto reorder = [&](auto& values) {
    const auto unsorted = std::exchange(values, {});
    for (size_t k = 0; k != order.size() && !unsorted.empty(); ++k) values.push_back(unsorted[order[k]]);
  };
  for (const auto& [member, column] : numbers) reorder(log.*member);
  if (!any_given(log.forced)) log.forced.clear();
  reorder(log.forced);
  reorder(log.on);
  reorder(log.line);
  std::vector<Seconds> times;
  for (size_t k = 0; k != order.size(); ++k) {
    const Seconds time = times.emplace_back(time_of(order[k]));
    const Seconds until = std::min(time_of(order[std::min(k + 1, order.size() - 1)]), time + kHour);
    log.hours.push_back(static_cast<double>(time - time_of(order[0])) / kHour);
    if (columns.elapsed_seconds == 0) log.clock_h.push_back(static_cast<double>(stamps[order[k]].wall) / kHour);
    if (!own_ambient)
      log.ambient_c.push_back(outdoors_.empty() ? format_.ambient_c : value_at(outdoors_, (time + until) / 2));
  }
  if (!order.empty()) log.origin_h = static_cast<double>(time_of(order[0])) / kHour;
  if (!unit.on_rows.empty())
    log.on = held_means(changes_of(unit.on_rows, [&](const Table& own) { return duty.read(own); }), times);
  if (!unit.power_rows.empty()) {
    const auto power = [&](const Table& own) { return own.reading_if_any(columns.power).value_or(kNotGiven); };
    log.power_kw = held_means(changes_of(unit.power_rows, power), times);
  }
  // A clamp meter's zero is a little off.
  const double least = -0.05 * quantile(log.power_kw, 0.99);
  for (double& power : log.power_kw) power = power < 0 && power >= least ? 0 : power * columns.kw_per_power;
  return log;
}

std::vector<Log> read_logs(const TextFile& file, const LogFormat& format, const ReadOptions& options) {
  const LogFile source(file, format, options);
  std::vector<Log> logs;
  for (size_t unit = 0, repeats = 0; unit != source.size(); ++unit) {
    logs.push_back(source.read(unit, repeats));
    if (repeats == 0) continue;
    warn(options, "{}: {} rows of '{}' repeat a time and are left out; if the clocks go back there, give --timezone",
         file.name(), repeats, excerpt(logs.back().id));
  }
  return logs;
}

std::vector<Log> load_logs(const std::filesystem::path& file, const LogFormat& format, const ReadOptions& options) {
  return read_logs({file, options}, format, options);
}

}  // namespace switchfleet
