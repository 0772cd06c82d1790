// steps.csv, groups.csv, and the plan that a trace replays as.
#pragma once

#include "host/io/table/output_files.hpp"
#include "host/io/table/text_file.hpp"
#include "host/model/timeline.hpp"
#include "switchfleet/run.hpp"

namespace switchfleet {

void write_steps(std::span<const StepResult> results, Steps schedule, OutputFile& file);

/// The observer writes each step as it ends.
StepObserver groups_writer(CaseView input, OutputFile& file);

/// Up to the last step that the file names. A unit with no row in a step is OFF, with a warning.
Plan read_plan(const TextFile& file, CaseView input, const ReadOptions& options);

}  // namespace switchfleet
