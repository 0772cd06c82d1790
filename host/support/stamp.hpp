// A time as a clock showed it. host/io/table/stamps.hpp reads and writes them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace switchfleet {

/// Since 1970, on some clock.
using Seconds = std::int64_t;
inline constexpr Seconds kHour = 3600;
inline constexpr Seconds kDay = 24 * kHour;

struct Stamp {
  Seconds wall = 0;                 ///< What the clock showed.
  std::optional<Seconds> offset{};  ///< Of that clock, ahead of UTC.
  std::string zone{};               ///< A name such as Europe/Berlin, if the stamp has one.
  bool dated = true;
  std::uint8_t weekdays = 0;  ///< Those that it names, as in "Mon-Fri 07:00". Monday is the lowest bit.

  /// UTC if the offset is known.
  [[nodiscard]] Seconds instant() const { return wall - offset.value_or(0); }
};

}  // namespace switchfleet
