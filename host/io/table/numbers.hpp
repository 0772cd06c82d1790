// Numbers as people write them: either decimal mark, and thousands set apart.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

namespace switchfleet {

/// As programs write it: with a point, and with no marks between the thousands.
std::optional<double> parse_plain_number(std::string_view text);
inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// The value if `decimal` is the decimal mark. Nothing if the text is then not a finite number.
std::optional<double> parse_number(std::string_view text, char decimal);

/// Plain numbers with spaces between them. Nothing if any is not one.
std::vector<double> parse_number_list(std::string_view text);

}  // namespace switchfleet
