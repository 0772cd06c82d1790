// A FleetReader reads units.csv, links.csv, rules.csv and limits.csv.
#pragma once

#include "host/io/case/id_index.hpp"
#include "host/io/case/profile_table.hpp"

namespace switchfleet {

/// Whether this process holds the node with this id. Empty: it holds them all.
using Ownership = std::function<bool(std::string_view id)>;

/// Deals whole clusters out to the ranks. Those that share a short rule go to the same one.
Ownership deal_clusters(const std::optional<TextFile>& links, const std::optional<TextFile>& rules, ReadOptions options,
                        int rank, int ranks);

Table open_links(const TextFile& file, const ReadOptions& options);
Table open_rules(const TextFile& file, const ReadOptions& options);

/// Read the tables in this order.
class FleetReader {
 public:
  FleetReader(TimedCase& into, const ReadOptions& options, Ownership owns = {})
      : case_(into), options_(options), owns_(std::move(owns)) {}

  /// With `needs_ambient`, a unit that leaks must give its own ambient.
  void read_units(const TextFile& file, bool needs_ambient, const ProfileTable* profiles = nullptr);
  void read_links(const TextFile& file);
  void read_rules(const TextFile& rules, const std::optional<TextFile>& limits);

 private:
  TimedCase& case_;
  const ReadOptions& options_;
  Ownership owns_;
  IdIndex ids_{case_.fleet.units, 0};
  std::vector<double> capacitance_;
};

}  // namespace switchfleet
