// What the core's solvers are given, and what they give back.
#pragma once

#include <vector>

#include "kernels/common/knapsack_table.hpp"

namespace switchfleet {

struct CoreOption {
  Index group;  ///< A group's options lie together.
  double loss;  ///< Not negative.
  double change;
};

struct CoreAnswer {
  CoreScore score;
  double floor = 0;  ///< No set of the options that keeps the range costs less.
  std::vector<Index> picks;
};

}  // namespace switchfleet
