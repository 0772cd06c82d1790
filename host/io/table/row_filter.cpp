#include "host/io/table/row_filter.hpp"

#include <algorithm>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

bool is_same_text(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, [](unsigned char x, unsigned char y) { return std::tolower(x) == std::tolower(y); });
}

}  // namespace

RowFilter::RowFilter(const Table& table, std::span<const std::string> pairs, std::string flag)
    : flag_(std::move(flag)) {
  for (const std::string_view pair : pairs) {
    const size_t sign = pair.find('=');
    if (sign == std::string::npos)
      throw InputError(fmt::format("{}: '{}' is not COLUMN=VALUE; write it like Name=WEST", flag_, excerpt(pair)));
    wanted_.emplace_back(table.chosen(std::string(trim(pair.substr(0, sign))), flag_), trim(pair.substr(sign + 1)));
  }
}

bool RowFilter::keeps(Table::Cells row) const {
  return std::ranges::all_of(wanted_, [&](const auto& pair) {
    const size_t place = *pair.first.place;
    return std::ranges::any_of(wanted_, [&](const auto& own) {
      return own.first.place == place && is_same_text(place < row.size() ? row[place] : "", own.second);
    });
  });
}

void RowFilter::refuse_if_cause(const Table& table) const {
  for (const auto& pair : wanted_) {
    const std::vector<std::string> values = values_of(table, pair.first);
    const auto is_wanted = [&](const std::string& value) { return is_same_text(value, pair.second); };
    if (&pair != &wanted_.back() && std::ranges::any_of(values, is_wanted)) continue;
    table.refuse_at(table.header_line(), pair.first,
                    fmt::format("no row that is wanted has '{}' here; give {} one of {}", excerpt(pair.second), flag_,
                                fmt::join(values, ", ")));
  }
}

std::vector<std::string> values_of(Table rows, const Column& column) {
  constexpr size_t kMostNamed = 24;
  std::vector<std::string> values;
  for (rows.rewind(); values.size() <= kMostNamed && rows.next();) {
    const std::string value = excerpt(rows.text(column));
    if (std::ranges::find(values, value) == values.end()) values.push_back(value);
  }
  if (values.size() > kMostNamed) values.back() = "and more";
  return values;
}

}  // namespace switchfleet
