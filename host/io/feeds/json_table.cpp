#include "host/io/feeds/json_table.hpp"

#include <fmt/format.h>

#include <map>
#include <nlohmann/json.hpp>

#include "host/io/feeds/feed_layout.hpp"
#include "host/io/table/heading.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

using Json = nlohmann::json;
using NamedValues = std::vector<std::pair<std::string, Json>>;

constexpr size_t kLongestKey = 80;
constexpr size_t kLongestOuterText = 400;
constexpr size_t kMostOuterValues = 60;
constexpr size_t kMostJsonCells = 200'000'000;

[[noreturn]] void refuse_json(const TextFile& file, const char* at, std::string_view fault) {
  const std::string_view before(file.text().data(), at);
  throw InputError(fmt::format("{}, line {}, column {}: this JSON {}", file.name(),
                               std::ranges::count(before, '\n') + 1, before.size() - before.rfind('\n'), fault));
}

/// One value, or a list of those that follow each other, as in JSON Lines.
Json parse_json(const TextFile& file, std::string_view text) {
  if (text.size() > kMaxJsonBytes)
    refuse_json(file, text.data(), fmt::format("is over {} MB; split it, or save it as CSV", kMaxJsonBytes >> 20));
  std::string mended(text);
  std::vector<size_t> ends;
  int depth = 0;
  bool is_quoted = false;
  for (size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    is_quoted = is_quoted != (c == '"');
    if (is_quoted) {
      at += c == '\\' ? 1 : 0;
    } else if (text.substr(at).starts_with("NaN")) {
      mended.replace(at, 3, R"("" )");  // As Python writes a gap.
    } else if ((c == '{' || c == '[') && ++depth > kMaxJsonDepth) {
      refuse_json(file, &text[at], fmt::format("is nested over {} deep; save the values as CSV", kMaxJsonDepth));
    } else if ((c == '}' || c == ']') && --depth == 0) {
      ends.push_back(at + 1);
    }
  }
  if (ends.empty() || ends.back() != text.size()) ends.push_back(text.size());
  Json values = Json::array();
  for (size_t start = 0; const size_t end : ends) {
    const char* fault = "is not well formed here, or is cut short; download it again";
    try {
      values.push_back(Json::parse(std::string_view(mended).substr(start, end - start)));
    } catch (const Json::parse_error& error) {
      refuse_json(file, &text[std::min(start + std::max<size_t>(error.byte, 1), end) - 1], fault);
    } catch (const Json::exception&) {
      refuse_json(file, &text[start], "holds a number that is too large; correct it");
    }
    start = end;
  }
  return values.size() == 1 ? std::move(values[0]) : std::move(values);
}

std::string plain_text(const Json& value) { return value.is_string() ? value.get<std::string>() : value.dump(); }

std::string as_cell(const Json& value) {
  if (!value.is_string()) return value.is_null() ? "" : value.dump();
  std::string text = "\"";
  for (const char c : value.get_ref<const std::string&>()) text.append(c == '"' ? 2 : 1, c);
  return text + '"';
}

std::string dotted(const std::string& path, std::string_view key) {
  return path + (path.empty() ? "" : ".") + (key.size() > kLongestKey ? excerpt(key) : std::string(key));
}

/// A number is a time only as a Unix time, or as a date such as 20260715.
std::optional<Stamp> stamp_in(const Json& value) {
  const bool may_be = value.is_string() || (value.is_number() && value.get<double>() > 1e7);
  return may_be ? any_stamp(plain_text(value)) : std::nullopt;
}

bool is_keyed_by_time(const Json& part) {
  return part.is_object() && !part.empty() && any_stamp(part.begin().key()) && any_stamp(std::prev(part.end()).key()) &&
         part.begin().key().size() > 4 && (part.begin().key().size() > 5 || !any_number(part.begin().key()));
}

bool is_plain_list(const Json& part) {
  return part.is_array() && !part.empty() && std::ranges::none_of(part, &Json::is_structured);
}

// NOLINTBEGIN(misc-no-recursion): parse_json limits the depth.
/// A list's entries go by their `name`, or else by their place.
void flatten(const Json& part, const std::string& path, NamedValues& cells) {
  if (!part.is_structured()) return void(cells.emplace_back(path.empty() ? "value" : path, part));
  for (const auto& [key, value] : part.items()) {
    if (cells.size() > kMaxColumns) return;
    const bool is_named = part.is_array() && value.contains("name");
    const bool is_alone = part.is_array() && part.size() == 1 && !is_named;
    flatten(value, is_alone ? path : dotted(path, is_named ? plain_text(value["name"]) : key), cells);
  }
}

/// A run of rows, each of which is made when it is asked for.
struct JsonList {
  std::string path;
  size_t size = 0;
  std::function<NamedValues(size_t)> row;
  NamedValues outer;  ///< The plain values of the objects that hold it, innermost first.
  std::vector<std::string> shape{};
  bool has_date = false;
};

/// Walks a document for its lists of times, and for what it says of units.
class JsonSurvey {
 public:
  explicit JsonSurvey(const Json& whole) : whole_(whole) { visit(whole, "", {}); }

  std::vector<JsonList> lists;
  std::map<std::string, std::string> units;  ///< By a column's own name, and by its dotted name after its list's path.

 private:
  /// An entry of a list has that list's path, but is a record, whatever the list is called.
  void visit(const Json& part, const std::string& path, const NamedValues& outer, bool is_entry = false) {
    if (part.is_object() && !is_keyed_by_time(part)) {
      note_units(part, is_entry && path.ends_with("units") ? "" : path);
      return visit_object(part, path, outer);
    }
    if (!part.is_structured() || part.empty() || is_plain_list(part)) return;
    // Entries that hold lists of times are no rows themselves.
    const size_t before = lists.size();
    for (const auto& [key, entry] : part.items()) {
      NamedValues own = part.is_object() ? NamedValues{{"date", key}} : NamedValues{};
      own.insert(own.end(), outer.begin(), outer.end());
      if (entry.is_structured()) visit(entry, path, own, true);
    }
    if (lists.size() != before) return;
    std::vector<Json::const_iterator> entries;
    for (auto entry = part.begin(); entry != part.end(); ++entry) entries.push_back(entry);
    const auto row = [entries, &part, name = part.is_object() ? path.substr(path.rfind('.') + 1) : ""](size_t k) {
      NamedValues cells = part.is_object() ? NamedValues{{"time", entries[k].key()}} : NamedValues{};
      flatten(*entries[k], entries[k]->is_structured() ? "" : name, cells);
      return cells;
    };
    add({path, part.size(), row, outer});
  }

  void visit_object(const Json& part, const std::string& path, const NamedValues& outer) {
    if (std::ranges::none_of(part, &Json::is_structured)) return;
    NamedValues own;
    for (const auto& [key, value] : part.items()) {
      if (!value.is_structured() && own.size() != kMostOuterValues && value.dump().size() < kLongestOuterText)
        own.emplace_back(dotted("", key), value);
    }
    own.insert(own.end(), outer.begin(), outer.begin() + std::min<long>(std::ssize(outer), kMostOuterValues));
    const bool is_joined = add_side_by_side(part, path, own);
    for (const auto& [key, value] : part.items()) {
      if (value.is_structured() && !(is_joined && is_keyed_by_time(value))) visit(value, dotted(path, key), own);
    }
  }

  /// Lists of plain values, or plain values keyed by time, are the columns of one table.
  bool add_side_by_side(const Json& part, const std::string& path, const NamedValues& outer) {
    std::vector<std::pair<std::string, const Json*>> lined, keyed;
    for (auto entry = part.begin(); entry != part.end() && lined.size() + keyed.size() <= kMaxColumns; ++entry) {
      if (is_plain_list(*entry)) lined.emplace_back(dotted("", entry.key()), &*entry);
      if (is_keyed_by_time(*entry) && entry->front().is_primitive())
        keyed.emplace_back(dotted("", entry.key()), &*entry);
    }
    if (lined.size() > 1) {
      const auto row = [lined](size_t k) {
        NamedValues cells;
        for (const auto& [name, values] : lined) cells.emplace_back(name, k < values->size() ? (*values)[k] : Json());
        return cells;
      };
      const size_t size =
          std::ranges::max(lined, {}, [](const auto& own) { return own.second->size(); }).second->size();
      if (size > 1) add({path, size, row, outer});
    }
    if (keyed.empty()) return false;
    std::vector<std::string> times;
    for (const auto& entry : keyed[0].second->items()) times.push_back(entry.key());
    const auto row = [keyed, times](size_t k) {
      NamedValues cells{{"time", times[k]}};
      for (const auto& [name, values] : keyed) flatten(values->value(times[k], Json()), name, cells);
      return cells;
    };
    add({path, times.size(), row, outer});
    return true;
  }

  void note_units(const Json& part, const std::string& path) {
    const std::string own = path.substr(path.rfind('.') + 1);
    for (const auto& [key, value] : part.items()) {
      if (!value.is_string() || value.get_ref<const std::string&>().size() > kLongestKey) continue;
      if (own.ends_with("_units")) units.emplace(dotted(path.substr(0, path.size() - 6), key), value);
      if (own == "units" || (&part == &whole_ && !stamp_in(value))) units.emplace(key, value);
      if (key == "units" && !own.empty()) units.emplace(own, value);
    }
  }

  void add(JsonList list) {
    bool has_time = false;
    for (const auto& [name, value] : list.row(0)) {
      const std::optional<Stamp> stamp = stamp_in(value);
      list.has_date = list.has_date || (stamp && stamp->dated);
      has_time = has_time || stamp || Heading(name).has({"hour", "period", "interval", "time", "elapsed", "hours"});
      list.shape.push_back(name);
    }
    if (has_time && list.shape.size() > 1) lists.push_back(std::move(list));
  }

  const Json& whole_;
};

// NOLINTEND(misc-no-recursion)

/// The lists at the path with the most rows, and those of the same shape, as for today and tomorrow. A third column
/// counts for something, so that hourly weather outranks the next hour's rain by the minute.
std::vector<JsonList> main_lists(std::vector<JsonList> lists) {
  std::map<std::string, size_t> weights;
  for (const JsonList& list : lists) weights[list.path] += list.size * std::min<size_t>(list.shape.size(), 3);
  const JsonList best = std::ranges::max(lists, {}, [&](const JsonList& list) { return weights[list.path]; });
  // A list called hourly or daily is the same series as its like, at another resolution.
  std::erase_if(lists, [&](const JsonList& list) {
    return list.path != best.path &&
           (list.shape != best.shape || list.path.ends_with("ly") || best.path.ends_with("ly"));
  });
  for (JsonList& list : lists) list.outer.emplace_back("list", list.path);
  return lists;
}

/// Leaves each list the outer values that tell it from the others or give it its date, and returns the rest as a title.
std::string take_title(std::vector<JsonList>& lists) {
  const auto value_in = [](const JsonList& list, const std::string& name) {
    const auto found = std::ranges::find(list.outer, name, &NamedValues::value_type::first);
    return found != list.outer.end() ? found->second : Json();
  };
  std::string title;
  std::vector<std::string> columns, met;
  for (const auto& [name, value] : lists[0].outer) {
    if (std::ranges::count(met, name) + std::ranges::count(lists[0].shape, name) != 0) continue;
    met.push_back(name);
    const bool varies = std::ranges::any_of(
        lists, [&, &name = name, &value = value](const JsonList& list) { return value_in(list, name) != value; });
    const bool dates = !lists[0].has_date && (stamp_in(value) || Heading(name).has({"year", "month", "day"}));
    if (dates || (varies && (value.is_string() || Heading(name).has({"id"})))) {
      columns.push_back(name);
    } else if (!varies && name != "list" && met.size() <= kMostOuterValues) {
      title += as_cell(name + ": " + plain_text(value)) + "\n";
    }
  }
  for (JsonList& list : lists) {
    NamedValues kept;
    for (const std::string& name : columns) kept.emplace_back(name, value_in(list, name));
    list.outer = std::move(kept);
  }
  return title;
}

std::string as_csv(const TextFile& file, const std::vector<JsonList>& lists,
                   const std::map<std::string, std::string>& units) {
  std::map<std::string, size_t> places;
  std::string header, rows;
  const auto place_of = [&](const std::string& name) {
    const auto [place, is_new] = places.try_emplace(name, places.size());
    if (!is_new) return place->second;
    auto unit = units.find(dotted(lists[0].path, name));
    if (unit == units.end()) unit = units.find(name.substr(name.rfind('.') + 1));
    header += as_cell(unit != units.end() ? fmt::format("{} ({})", name, unit->second) : name) + ",";
    return place->second;
  };
  std::vector<std::string> cells;
  for (const JsonList& list : lists) {
    for (size_t k = 0; k != list.size; ++k) {
      NamedValues values = list.row(k);
      values.insert(values.end(), list.outer.begin(), list.outer.end());
      cells.assign(places.size(), "");
      for (const auto& [name, value] : values) {
        const size_t place = place_of(name);
        cells.resize(places.size());
        if (!value.is_structured()) cells[place] = as_cell(value);
      }
      rows += fmt::format("{}\n", fmt::join(cells, ","));
      if (places.size() > kMaxColumns || rows.size() > kMostJsonCells)
        refuse_json(file, file.text().data(), "makes too large a table; save the values that you need as CSV");
    }
  }
  header.back() = '\n';
  return header + rows;
}

constexpr std::string_view kSpace = " \t\r\n";

bool opens_json(std::string_view text) {
  const size_t second = text.find_first_not_of(kSpace, 1);
  return text.starts_with('{') || (text.starts_with('[') && second < text.size() &&
                                   std::string_view("{[]").find(text[second]) != std::string_view::npos);
}

/// In JSON Lines, a record that was cut short would take the following ones for its own parts.
void check_lines(const TextFile& file, std::string_view text) {
  const auto is_whole = [](std::string_view line) { return line.starts_with('{') && line.ends_with('}'); };
  const char* damaged = nullptr;
  for (size_t whole = 0, lines = 0; !text.empty() && (lines < 4 || whole > 1); ++lines) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (line.starts_with("\"{\"\""))
      refuse_json(file, line.data(), "is inside a quoted cell on each line; save it without those quotes");
    whole += is_whole(trim(line)) ? 1 : 0;
    if (damaged == nullptr && !trim(line).empty() && !is_whole(trim(line))) damaged = line.data();
    if (damaged != nullptr && whole > 1)
      refuse_json(file, damaged, "line is not a whole record; correct or delete it, and any like it");
  }
}

}  // namespace

TextFile as_table(const TextFile& file, const ReadOptions& options, bool is_outdoors) {
  std::string_view text = file.text();
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  if (text.starts_with('<') && text.substr(0, text.find_first_of("\r\n")).find(">,") == std::string_view::npos)
    throw InputError(
        fmt::format("{}, line 1: this is XML or a web page, not a table; download it as CSV or JSON", file.name()));
  if (!text.starts_with('[') && !text.starts_with("{\n") && !text.starts_with("{\r") && !text.starts_with('#'))
    check_lines(file, text);
  if (!opens_json(text)) {
    const size_t next_line = std::min(text.find_first_not_of(kSpace, text.find_first_of("\r\n")), text.size());
    const bool is_comment = text.starts_with('#') || text.starts_with("//") || text.starts_with("```");
    if (!is_comment || !opens_json(text.substr(next_line))) return file;
    refuse_json(file, text.data(), "has a line of other text before it; delete that line, and any after its end");
  }
  const Json whole = parse_json(file, text.substr(0, text.find_last_not_of(kSpace) + 1));
  JsonSurvey survey(whole);
  std::erase_if(survey.lists, [&](const JsonList& list) {
    return is_outdoors && Heading(list.path).has({"inside", "indoor"});
  });
  if (survey.lists.empty()) refuse_json(file, text.data(), "holds no list of times and values; save the values as CSV");
  std::vector<JsonList> lists = main_lists(std::move(survey.lists));
  const std::string title = take_title(lists);
  ReadOptions unicode = options;
  unicode.encoding.clear();
  return {file.name() + " as a table", title + as_csv(file, lists, survey.units), unicode};
}

}  // namespace switchfleet
