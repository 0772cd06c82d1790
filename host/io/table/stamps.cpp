#include "host/io/table/stamps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <utility>
#include <vector>

#include "host/io/table/numbers.hpp"
#include "host/io/table/text_file.hpp"

namespace switchfleet {
namespace {

using namespace std::string_view_literals;

constexpr std::array kMonths{"january"sv, "february"sv, "march"sv,     "april"sv,   "may"sv,      "june"sv,
                             "july"sv,    "august"sv,   "september"sv, "october"sv, "november"sv, "december"sv};
constexpr std::array kWeekdays{"monday"sv, "tuesday"sv,  "wednesday"sv, "thursday"sv,
                               "friday"sv, "saturday"sv, "sunday"sv};
constexpr std::array<std::pair<std::string_view, int>, 18> kZoneHours{{{"z", 0},
                                                                       {"utc", 0},
                                                                       {"gmt", 0},
                                                                       {"bst", 1},
                                                                       {"wet", 0},
                                                                       {"west", 1},
                                                                       {"cet", 1},
                                                                       {"cest", 2},
                                                                       {"eet", 2},
                                                                       {"eest", 3},
                                                                       {"est", -5},
                                                                       {"edt", -4},
                                                                       {"cst", -6},
                                                                       {"cdt", -5},
                                                                       {"mst", -7},
                                                                       {"mdt", -6},
                                                                       {"pst", -8},
                                                                       {"pdt", -7}}};

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

template <size_t N>
int place_among(const std::array<std::string_view, N>& names, std::string_view word) {
  const auto found =
      std::ranges::find_if(names, [&](std::string_view name) { return word.size() >= 3 && name.starts_with(word); });
  return found == names.end() ? 0 : static_cast<int>(found - names.begin()) + 1;
}

/// A spreadsheet's day count, or Unix time in seconds or milliseconds.
std::optional<Stamp> from_count(double count) {
  constexpr double kSpreadsheetDaysTo1970 = 25569;
  if (count >= 20000 && count < 80000) {
    // Five decimals of a day leave the time up to half a second off.
    const double seconds = (count - kSpreadsheetDaysTo1970) * kDay;
    const double minute = 60 * std::round(seconds / 60);
    return Stamp{std::llround(std::abs(seconds - minute) < 5 ? minute : seconds)};
  }
  if (count >= 3e11) count /= 1000;
  if (count >= 3e8 && count < 5e9) return Stamp{std::llround(count), 0};
  return {};
}

class StampParser {
 public:
  explicit StampParser(std::string_view text) : rest_(text) {}

  std::optional<Stamp> parse(DateOrder order) {
    while (!rest_.empty()) {
      const char c = rest_[0];
      if (clock_ && (rest_.starts_with(" - ") || rest_.starts_with(" \u2013 "))) break;
      const bool is_offset = clock_ && (c == '+' || c == '-') && fields_.size() + (month_ != 0 ? 1 : 0) != 1;
      if (!(is_digit(c) ? read_number() : is_letter(c) ? read_word() : is_offset ? read_offset() : read_separator()))
        return {};
    }
    stamp_.dated = !fields_.empty() || month_ != 0;
    const std::optional<Seconds> day = stamp_.dated ? date(order) : clock_ ? std::optional<Seconds>(0) : std::nullopt;
    if (!day) return {};
    stamp_.wall = *day + clock_.value_or(0);
    return stamp_;
  }

 private:
  struct Field {
    int value;
    size_t digits;
  };

  Field digits(size_t most) {
    Field field{0, 0};
    for (; field.digits != most && !rest_.empty() && is_digit(rest_[0]); rest_.remove_prefix(1), ++field.digits) {
      field.value = 10 * field.value + (rest_[0] - '0');
    }
    return field;
  }
  bool take(char c) {
    const bool found = rest_.starts_with(c);
    if (found) rest_.remove_prefix(1);
    return found;
  }
  [[nodiscard]] bool has_date() const { return fields_.size() + (month_ != 0 ? 1 : 0) >= 3; }

  bool read_number() {
    const size_t length = std::min(rest_.find_first_not_of("0123456789"), rest_.size());
    if (fields_.empty() && !clock_ && (length == 8 || length == 12 || length == 14)) {
      for (const size_t width : {4, 2, 2}) fields_.push_back(digits(width));
      take(':');  // As in 20260715:0900.
      return true;
    }
    if (has_date() || rest_.substr(length).starts_with(':')) return read_clock();
    fields_.push_back(digits(4));
    dotted_ = dotted_ || rest_.starts_with('.');
    return length <= 4;
  }

  bool read_clock() {
    if (clock_) return false;
    std::array<int, 3> parts{digits(2).value, 0, 0};
    for (size_t part = 1; part != 3; ++part) {
      if (!take(':') && !take('.') && (rest_.empty() || !is_digit(rest_[0]))) break;
      const Field field = digits(2);
      if (field.digits != 2 || field.value > 59) return false;
      parts[part] = field.value;
      if (part == 2 && (take('.') || take(','))) {
        if (!rest_.empty() && rest_[0] >= '5' && rest_[0] <= '9') ++parts[2];
        while (digits(1).digits != 0) {
        }
      }
    }
    clock_ = parts[0] * kHour + Seconds{parts[1]} * 60 + parts[2];
    return *clock_ <= kDay;
  }

  bool read_offset() {
    const Seconds sign = take('-') ? -1 : 1;
    take('+');
    const Field hours = digits(2);
    take(':');
    const Field minutes = digits(2);
    stamp_.offset = sign * (hours.value * kHour + Seconds{minutes.value} * 60);
    return hours.digits != 0 && hours.value <= 14 && minutes.value <= 59;
  }

  bool read_word() {
    const size_t length = std::ranges::find_if_not(rest_, is_letter) - rest_.begin();
    if (clock_ && rest_.substr(length).starts_with('/')) {
      stamp_.zone = rest_.substr(0, rest_.find_first_of("]) "));
      rest_.remove_prefix(stamp_.zone.size());
      return true;
    }
    std::string word = plain_name(rest_.substr(0, length));
    rest_.remove_prefix(length);
    if ((word == "a" || word == "p") && take('.') && (take('m') || take('M'))) word += 'm';
    if (word == "am" || word == "pm") {
      if (!clock_ || *clock_ >= 13 * kHour) return false;
      clock_ = *clock_ % (12 * kHour) + (word == "pm" ? 12 * kHour : 0);
      return true;
    }
    if (const auto* zone = std::ranges::find(kZoneHours, word, &std::pair<std::string_view, int>::first);
        zone != kZoneHours.end()) {
      if (!stamp_.offset) stamp_.offset = zone->second * kHour;
      return true;
    }
    if (const int month = place_among(kMonths, word); month != 0) return std::exchange(month_, month) == 0;
    if (const int day = place_among(kWeekdays, word); day != 0)
      return add_weekdays(std::exchange(range_from_, 0), day - 1);
    if (word == "weekday" || word == "weekdays") return add_weekdays(1, 4);
    if (word == "weekend" || word == "weekends") return add_weekdays(6, 6);
    return word == "t" || word == "at" || word == "st" || word == "nd" || word == "rd" || word == "th";
  }

  /// `from` counts from 1, and is 0 for the day alone. A range may pass Sunday.
  bool add_weekdays(int from, int last) {
    for (int day = from != 0 ? from - 1 : last; day != last; day = (day + 1) % 7) stamp_.weekdays |= 1 << day;
    stamp_.weekdays |= 1 << last;
    rest_ = trim(rest_);
    for (const std::string_view dash : {"-"sv, "\u2013"sv, "to "sv}) {
      if (!rest_.starts_with(dash)) continue;
      rest_.remove_prefix(dash.size());
      range_from_ = last + 1;
    }
    return true;
  }

  bool read_separator() {
    const size_t before = rest_.size();
    rest_ = trim(rest_);
    return rest_.size() != before || std::ranges::any_of("-/.,[]()_"sv, [&](char c) { return take(c); });
  }

  [[nodiscard]] std::optional<Seconds> date(DateOrder order) const {
    if (fields_.size() != (month_ != 0 ? 2 : 3)) return {};
    const bool year_first = fields_[0].digits == 4;
    const Field year = year_first ? fields_.front() : fields_.back();
    if (year.digits != 2 && year.digits != 4) return {};
    const int full_year = year.digits == 4 ? year.value : year.value + (year.value < 70 ? 2000 : 1900);
    if (month_ != 0) return start_of_day(full_year, month_, fields_[year_first ? 1 : 0].value);
    if (year_first) return start_of_day(full_year, fields_[1].value, fields_[2].value);
    const size_t day = dotted_ || order == DateOrder::kDayFirst ? 0 : 1;
    return start_of_day(full_year, fields_[1 - day].value, fields_[day].value);
  }

  std::string_view rest_;
  std::vector<Field> fields_;
  int month_ = 0;
  int range_from_ = 0;
  bool dotted_ = false;  ///< Nobody writes month.day.year.
  std::optional<Seconds> clock_;
  Stamp stamp_;
};

std::chrono::sys_days day_of(Seconds time) {
  return std::chrono::floor<std::chrono::days>(std::chrono::sys_seconds(std::chrono::seconds(time)));
}

}  // namespace

std::optional<Stamp> parse_stamp(std::string_view text, DateOrder order) {
  if (text.size() > 120) return {};
  if (auto stamp = StampParser(text).parse(order)) return stamp;
  std::optional<double> count = parse_number(text, '.');
  if (!count) count = parse_number(text, ',');
  return count ? from_count(*count) : std::nullopt;
}

bool starts_with_year(std::string_view text) {
  return text.size() > 4 && std::ranges::all_of(text.substr(0, 4), is_digit);
}

std::string format_stamp(const Stamp& stamp) {
  const std::chrono::year_month_day date(day_of(stamp.wall));
  const Seconds clock = stamp.wall - day_of(stamp.wall).time_since_epoch().count() * kDay;
  std::string text =
      stamp.dated ? fmt::format("{:04}-{:02}-{:02}T", int{date.year()}, unsigned{date.month()}, unsigned{date.day()})
                  : "";
  text += fmt::format("{:02}:{:02}", clock / kHour, clock / 60 % 60);
  if (clock % 60 != 0) text += fmt::format(":{:02}", clock % 60);
  if (stamp.offset)
    text += fmt::format("{}{:02}:{:02}", *stamp.offset < 0 ? '-' : '+', std::abs(*stamp.offset) / kHour,
                        std::abs(*stamp.offset) / 60 % 60);
  return text;
}

std::optional<Seconds> start_of_day(int year, int month, int day) {
  if (year < 1900 || year > 2200 || month < 1 || month > 12 || day < 1 || day > 31) return {};
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  return date.ok() ? std::optional(std::chrono::sys_days(date).time_since_epoch().count() * kDay) : std::nullopt;
}

std::uint8_t weekday_of(Seconds time) { return 1 << (std::chrono::weekday(day_of(time)).iso_encoding() - 1); }

int year_of(Seconds time) { return int{std::chrono::year_month_day(day_of(time)).year()}; }

unsigned month_of(Seconds time) { return unsigned{std::chrono::year_month_day(day_of(time)).month()}; }

}  // namespace switchfleet
