// Which offset from UTC a wall clock had.
#pragma once

#include <functional>
#include <span>

#include "host/io/table/stamps.hpp"

namespace switchfleet {

class Zone {
 public:
  /// No zone: stamps without an offset stay so.
  Zone() = default;
  /// From the system's time zone database, or an offset such as UTC+10. An empty name is no zone.
  static Zone named(const std::string& name);
  static bool is_known(const std::string& name);
  static std::string name_of_offset(Seconds offset);
  /// The clock that these rising stamps were read from, or no zone if they have no offsets.
  static Zone shown_by(std::span<const Stamp> stamps);

  explicit operator bool() const { return static_cast<bool>(offset_at_); }

  /// Its standard time in the year round this instant, kept all year.
  [[nodiscard]] Zone without_summer_time(Seconds instant) const;

  /// Gives a stamp its offset. Of a repeated hour it takes the first pass that comes after `previous`.
  /// Returns false if the clock skipped this time; the offset is then the one after the change.
  bool place(Stamp& stamp, std::optional<Seconds> previous) const;

 private:
  std::function<Seconds(Seconds utc)> offset_at_;
};

}  // namespace switchfleet
