#include "host/io/feeds/json_table.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

using Json = nlohmann::json;

std::string as_cell(const Json& value) {
  if (!value.is_string()) return value.is_null() || value.is_structured() ? "" : value.dump();
  std::string text = "\"";
  for (const char c : value.get_ref<const std::string&>()) text.append(c == '"' ? 2 : 1, c);
  return text + '"';
}

size_t rows_in(const Json& part) {
  if (part.empty() || !part.is_structured()) return 0;
  if (part.is_array()) return part.front().is_object() ? part.size() : 0;
  return part.size() > 1 && std::ranges::all_of(part, &Json::is_array) ? part.front().size() : 0;
}

/// `units` may name each column's.
std::string as_csv(const Json& part, const Json& units) {
  const Json& columns = part.is_array() ? part.front() : part;
  std::string text;
  for (const auto& column : columns.items()) {
    const bool has_unit = units.contains(column.key()) && units[column.key()].is_string();
    text += as_cell(has_unit ? fmt::format("{} ({})", column.key(), units[column.key()].get<std::string>())
                             : column.key()) +
            ",";
  }
  text.back() = '\n';
  for (size_t row = 0, rows = rows_in(part); row != rows; ++row) {
    for (const auto& column : columns.items()) {
      const bool is_there = part.is_array() ? part[row].contains(column.key()) : row < column.value().size();
      text += (!is_there ? "" : as_cell(part.is_array() ? part[row][column.key()] : column.value()[row])) + ",";
    }
    text.back() = '\n';
  }
  return text;
}

}  // namespace

TextFile as_table(const TextFile& file, const ReadOptions& options) {
  const std::string_view text = trim(file.text());
  if (!text.starts_with('{') && !(text.starts_with('[') && trim(text.substr(1)).starts_with('{'))) return file;
  const auto refuse = [&](std::string_view why) {
    return InputError(fmt::format("{}, line 1: this JSON {}; save the values as CSV", file.name(), why));
  };
  const Json whole = Json::parse(text, nullptr, false);
  if (whole.is_discarded()) throw refuse("is not well formed");
  const Json* best = &whole;
  std::string units, title;
  for (auto part = whole.begin(); whole.is_object() && part != whole.end(); ++part) {
    if (!part->is_structured())
      title += as_cell(part.key() + ": " + (part->is_string() ? part->get<std::string>() : part->dump())) + "\n";
    if (rows_in(*part) <= rows_in(*best)) continue;
    best = &*part;
    units = part.key() + "_units";
  }
  if (rows_in(*best) == 0 || best->front().empty()) throw refuse("holds no list of times and values");
  ReadOptions unicode = options;
  unicode.encoding.clear();
  return {file.name() + " as a table", title + as_csv(*best, whole.contains(units) ? whole[units] : whole), unicode};
}

}  // namespace switchfleet
