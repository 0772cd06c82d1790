// A stored plan as cells of the state file. It only saves work, so a cell that cannot be read is passed over.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "host/model/snapshot.hpp"

namespace switchfleet {

/// The fleet's part: the steps done, and each stage's hours and band price.
std::string stages_cell(const StoredPlan& plan);
StoredPlan parse_stages_cell(std::string_view cell, size_t nodes);

/// A node's part. A letter leads, so that a spreadsheet keeps it as text.
void append_values_cell(std::span<const float> values, std::string& cell);
void parse_values_cell(std::string_view cell, std::span<float> values);

/// A unit's kept path, as "p0011100": a 0 or a 1 for each stage.
std::string path_cell(std::span<const std::uint8_t> path);
void parse_path_cell(std::string_view cell, std::span<std::uint8_t> path);
/// The paths' multipliers. Reading them makes space for the paths.
std::string path_multipliers_cell(const StoredPlan& plan);
void parse_path_multipliers_cell(std::string_view cell, size_t nodes, StoredPlan& plan);

}  // namespace switchfleet
