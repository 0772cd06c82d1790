// The parts of the GPU report. docs/gpu.md says what each is for.
#pragma once

#include <span>

#include "bench/gpu_kit/part_log.hpp"

namespace switchfleet::report {

struct Kit {
  std::filesystem::path folder;
  std::filesystem::path scratch;  ///< For generated cases. It is removed at the end.
  bool rehearses = false;         ///< The CPU then takes the GPU's place.

  [[nodiscard]] std::string path(std::string_view name) const { return folder / name; }
  [[nodiscard]] std::string backend() const { return rehearses ? "cpu" : "cuda"; }
};

struct Part {
  std::string name;
  double seconds;  ///< Its share of the report's time. It also gets what the parts before it have left.
  void (*run)(const Kit& kit, PartLog& log);
};

/// In the order in which they run.
std::span<const Part> all_parts();

}  // namespace switchfleet::report
