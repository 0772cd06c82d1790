// Holds each usable back end against the serial reference.
#pragma once

#include <string>
#include <vector>

#include "switchfleet/options.hpp"

namespace switchfleet {

struct SelfCheck {
  std::string name;
  double error = 0;  ///< Relative.
  double tolerance = 0;
  std::string failure{};  ///< The message, if the check could not finish.
  [[nodiscard]] bool passed() const { return failure.empty() && error <= tolerance; }
};

struct BackendReport {
  std::string name;
  std::string description;          ///< The hardware, or why it cannot be used.
  std::vector<SelfCheck> checks{};  ///< None if it cannot be used.
};

/// Holds the CPU, and unless `wanted` is kCpu each CUDA device, against the serial reference.
std::vector<BackendReport> selftest(BackendKind wanted, int threads);

}  // namespace switchfleet
