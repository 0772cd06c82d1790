// A Plan is a given decision for every step, to be replayed.
#pragma once

#include <cstdint>
#include <vector>

namespace switchfleet {

/// For each step, one 0 or 1 for each node.
using Plan = std::vector<std::vector<std::uint8_t>>;

}  // namespace switchfleet
