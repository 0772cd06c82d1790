// Numbers as people write them: either decimal mark, and thousands set apart.
#pragma once

#include <optional>
#include <string_view>

namespace switchfleet {

/// The value if `decimal` is the decimal mark. Nothing if the text is then not a finite number.
std::optional<double> parse_number(std::string_view text, char decimal);

}  // namespace switchfleet
