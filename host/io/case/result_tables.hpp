// steps.csv, and the plan that a trace replays as.
#pragma once

#include "host/io/table/output_files.hpp"
#include "host/io/table/text_file.hpp"
#include "host/model/plan.hpp"
#include "switchfleet/run.hpp"

namespace switchfleet {

void write_steps(std::span<const StepResult> results, std::span<const Step> schedule, OutputFile& file);

/// Up to the last step that the file names. A unit with no row in a step is OFF, with a warning.
Plan read_plan(const TextFile& file, const Case& input, const ReadOptions& options);

}  // namespace switchfleet
