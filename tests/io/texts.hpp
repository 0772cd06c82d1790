#pragma once

#include "host/io/case/fleet_tables.hpp"
#include "host/io/case/schedule_table.hpp"
#include "tests/support.hpp"

namespace switchfleet {

/// Options that keep their warnings.
struct Listening : ReadOptions {
  explicit Listening(ReadOptions options = {}) : ReadOptions(std::move(options)) {
    warn = [this](const std::string& message) { heard += message + "\n"; };
  }
  Listening(const Listening&) = delete;
  Listening& operator=(const Listening&) = delete;
  std::string heard;
};

inline Fleet fleet_from(const std::string& units, const ReadOptions& options = {}, const std::string& links = "") {
  TimedCase read;
  FleetReader reader(read, options);
  reader.read_units({"units.csv", units, options}, false);
  if (!links.empty()) reader.read_links({"links.csv", links, options});
  return read.fleet;
}

inline Timeline schedule_from_text(const std::string& text, const ReadOptions& options = {}) {
  return read_schedule({"schedule.csv", text, options}, options);
}

}  // namespace switchfleet
