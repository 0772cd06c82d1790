// Reads and writes profiles.csv, as each step's settings.
#pragma once

#include <map>
#include <span>

#include "host/io/table/output_files.hpp"
#include "host/io/table/stamps.hpp"
#include "host/io/table/table.hpp"
#include "host/io/table/zone.hpp"
#include "host/model/timeline.hpp"

namespace switchfleet {

/// The rows of profiles.csv, kept until the units have been read.
class ProfileTable {
 public:
  /// Gives the fleet its profiles, without followers as yet, and the steps their settings.
  ProfileTable(const TextFile& file, const ReadOptions& options, Fleet& fleet, std::span<TimedStep> schedule);

  [[nodiscard]] std::optional<std::uint32_t> find(std::string_view name) const;
  /// The profile's ambient at the start, if it gives one all through the schedule.
  [[nodiscard]] double lasting_ambient(std::uint32_t profile) const { return lasting_ambient_[profile]; }
  /// `is_named` is by profile, and counts the units of every rank.
  void warn_of_unused(const std::vector<bool>& is_named) const;
  /// Refuses a row that does not fit a node that follows it, and notes which profiles set weights.
  void check_followers(Fleet& fleet) const;

 private:
  struct Row {
    Setting setting;
    Stamp stamp;
    size_t line;
  };
  struct Occurrence {
    Seconds at;
    Seconds wall;
    const Row* row;
  };
  /// When one profile's rows take effect, rising, over the days between two times on the schedule's clock.
  [[nodiscard]] std::vector<Occurrence> occurrences(std::span<const Row> rows, const Zone& zone, Seconds first_wall,
                                                    Seconds last_wall) const;

  Table table_;
  std::map<std::string, std::uint32_t, std::less<>> places_;
  std::vector<std::vector<Row>> rows_;  ///< By profile.
  std::vector<double> lasting_ambient_;
};

void write_profiles(CaseView input, OutputFile& file);

}  // namespace switchfleet
