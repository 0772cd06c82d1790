// Adds up, by kernel, the launch times that Nsight Compute prints as CSV.
#pragma once

#include <string>
#include <vector>

namespace switchfleet::report {

struct KernelTime {
  std::string name;  ///< With its template arguments and parameters.
  int launches = 0;
  double nanoseconds = 0;
  double share = 0;  ///< Of all kernels' time.

  /// The bare name, by which ncu filters.
  [[nodiscard]] std::string function_name() const;
};

/// The slowest first. `output` may hold other lines too.
std::vector<KernelTime> slowest_kernels(const std::string& output);

}  // namespace switchfleet::report
