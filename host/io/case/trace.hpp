// The trace: every node's switch and temperature after each step.
#pragma once

#include "host/io/table/output_files.hpp"
#include "host/model/timeline.hpp"
#include "switchfleet/run.hpp"

namespace switchfleet {

enum class TraceFormat { kCsv, kNpy, kNone };

struct TraceRequest {
  TraceFormat format = TraceFormat::kCsv;
  std::filesystem::path folder;
  std::string suffix;  ///< Of each file's name, before its extension.
  size_t steps = 0;
  int threads = 0;  ///< 0: all cores.
};

/// Names the traces in the folder that a run on so many ranks will not replace.
std::vector<std::string> stale_traces(const std::filesystem::path& folder, TraceFormat format, int ranks);

/// Adds trace.csv, or on.npy, temp_c.npy and ids.txt, to `files`. The observer writes each step as it ends.
StepObserver trace_writer(CaseView input, const TraceRequest& request, OutputFiles& files);

}  // namespace switchfleet
