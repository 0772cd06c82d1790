// The short table that ends a run of the benchmarks.
#pragma once

#include <benchmark/benchmark.h>

#include <map>
#include <string>

namespace switchfleet::bench {

class Summary : public benchmark::ConsoleReporter {
 public:
  Summary() : ConsoleReporter(OO_None) {}

  /// A filter for just the benchmarks that the table needs.
  static std::string filter();

  void ReportRuns(const std::vector<Run>& runs) override;
  /// A column for each site, a row for each job that was run, and a dash where it was not.
  [[nodiscard]] std::string table() const;

 private:
  [[nodiscard]] double seconds(const std::string& job, const std::string& site) const;

  std::map<std::string, double> median_seconds_, median_rates_;
};

}  // namespace switchfleet::bench
