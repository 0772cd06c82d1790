#include "host/io/table/numbers.hpp"

#include <charconv>
#include <cmath>
#include <string>

namespace switchfleet {
namespace {

using namespace std::string_view_literals;

size_t take_digits(std::string_view& text, std::string& plain) {
  const size_t count = std::min(text.find_first_not_of("0123456789"), text.size());
  plain += text.substr(0, count);
  text.remove_prefix(count);
  return count;
}

bool take(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

}  // namespace

std::optional<double> parse_plain_number(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || !std::isfinite(value)) return {};
  return value;
}

std::optional<double> parse_number(std::string_view text, char decimal) {
  if (decimal == '.') {
    if (const auto value = parse_plain_number(text)) return value;
  }
  std::string plain;
  if (take(text, "-") || take(text, "\u2212") || take(text, "\u2013")) {
    plain = "-";
  } else {
    take(text, "+");
  }
  const bool leading_zero = text.starts_with('0');
  const size_t leading = take_digits(text, plain);
  for (const std::string_view mark :
       {decimal == '.' ? ","sv : "."sv, " "sv, "'"sv, "\u2019"sv, "\u00a0"sv, "\u202f"sv, "\u2009"sv}) {
    if (!text.starts_with(mark)) continue;
    if (leading == 0 || leading > 3 || leading_zero) return {};
    while (take(text, mark)) {
      if (take_digits(text, plain) != 3) return {};
    }
    break;
  }
  if (take(text, {&decimal, 1})) plain += '.';
  take_digits(text, plain);
  if (!text.empty() && text[0] != 'e' && text[0] != 'E') return {};
  return parse_plain_number(plain.append(text));
}

std::vector<double> parse_number_list(std::string_view text) {
  std::vector<double> numbers;
  numbers.reserve(8);
  for (size_t at = 0, end = 0; at < text.size(); at = end + 1) {
    end = std::min(text.find(' ', at), text.size());
    const std::optional<double> number = parse_plain_number(text.substr(at, end - at));
    if (!number) return {};
    numbers.push_back(*number);
  }
  return numbers;
}

}  // namespace switchfleet
