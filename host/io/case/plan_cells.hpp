// A stored plan as cells of the state file. It only saves work, so a cell that cannot be read is passed over.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "host/model/stored_plan.hpp"

namespace switchfleet {

/// The fleet's part: the steps done, and each stage's hours and band price.
std::string stages_cell(const StoredPlan& plan);
StoredPlan parse_stages_cell(std::string_view cell, size_t nodes);

/// A node's part. A letter leads, so that a spreadsheet keeps it as text.
void append_values_cell(std::span<const float> values, std::string& cell);
void parse_values_cell(std::string_view cell, std::span<float> values);

}  // namespace switchfleet
