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
  /// From the system's time zone database. An empty name is no zone.
  static Zone named(const std::string& name);
  /// The clock that these rising stamps were read from, or no zone if they have no offsets.
  static Zone shown_by(std::span<const Stamp> stamps);

  explicit operator bool() const { return static_cast<bool>(offset_at_); }

  /// Gives a stamp its offset. Of a repeated hour it takes the first pass that comes after `previous`.
  /// Returns false if the clock skipped this time; the offset is then the one after the change.
  bool place(Stamp& stamp, std::optional<Seconds> previous) const;

 private:
  std::function<Seconds(Seconds utc)> offset_at_;
};

}  // namespace switchfleet
