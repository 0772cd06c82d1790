#include "bench/gpu_kit/part_log.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <sstream>

namespace switchfleet::report {
namespace {

/// A longer output loses its middle.
constexpr size_t kMostLoggedBytes = size_t{128} << 10;
constexpr size_t kMostCausesShown = 3;
/// What a job prints if the machine lacks something that the kit does not hold.
constexpr std::array<std::string_view, 2> kAbsences{"no cuBLAS was found", "JAX is not installed"};

std::string shortened(const std::string& output) {
  if (output.size() <= kMostLoggedBytes) return output;
  return output.substr(0, kMostLoggedBytes / 2) + "\n...\n" + output.substr(output.size() - kMostLoggedBytes / 2);
}

std::string cause_of(const Ending& ending, const Job& job) {
  if (ending.kind == Ending::Kind::kNotFound) return job.command[0] + " is not installed";
  if (ending.kind == Ending::Kind::kTimedOut) return fmt::format("stopped after {:.0f} s", ending.seconds);
  if (ending.kind == Ending::Kind::kSignalled) return strsignal(ending.code);
  const std::vector<std::string> lines = lines_of(ending.output);
  for (const std::string_view sign : {"the GPU failed", "rror", "ERROR", "FAIL"}) {
    const auto line = std::ranges::find_if(lines, [&](const auto& own) { return own.find(sign) != std::string::npos; });
    if (line != lines.end()) return line->substr(0, 200);
  }
  return fmt::format("exit code {}", ending.code);
}

}  // namespace

std::vector<std::string> lines_of(const std::string& text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

PartLog::Result PartLog::run(const Job& job) {
  const double limit_seconds = std::min(job.limit_seconds, seconds_ - clock_.seconds());
  if (limit_seconds <= 0) {
    fail(job.name, "the part's time had run out");
    return {};
  }
  file_ << fmt::format("== {}\n$ {}", job.name, fmt::join(job.command, " ")) << std::endl;
  Ending ending = run_process(job.command, limit_seconds);
  file_ << shortened(ending.output) << fmt::format("== {:.3f} s", ending.seconds) << std::endl;
  const auto* absence = std::ranges::find_if(
      kAbsences, [&](std::string_view text) { return ending.output.find(text) != std::string::npos; });
  // The program's code 3 is a missed demand, which is a result.
  const bool passed = ending.exited_with(0) || ending.exited_with(3);
  if (passed) {
    ++passes_;
  } else if (absence != kAbsences.end()) {
    skip(job.name, std::string(*absence));
  } else if (job.is_optional && ending.kind == Ending::Kind::kNotFound) {
    skip(job.name, cause_of(ending, job));
  } else {
    fail(job.name, cause_of(ending, job));
  }
  return {passed, ending.seconds, std::move(ending.output)};
}

void PartLog::fail(const std::string& name, const std::string& cause) {
  file_ << failures_.emplace_back(fmt::format("FAILED {}: {}", name, cause)) << std::endl;
}

void PartLog::skip(const std::string& name, const std::string& cause) {
  file_ << skips_.emplace_back(fmt::format("skipped {}: {}", name, cause)) << std::endl;
}

std::string PartLog::summary(const std::string& part) const {
  const std::string_view verdict = has_failed() ? "FAILED" : passes_ != 0 ? "passed" : "skipped";
  std::string text = fmt::format("{:11}{:8}{:4.0f} s  {} passed, {} failed, {} skipped\n", part, verdict,
                                 clock_.seconds(), passes_, failures_.size(), skips_.size());
  for (const std::vector<std::string>* causes : {&failures_, &skips_}) {
    for (size_t i = 0; i != std::min(causes->size(), kMostCausesShown); ++i) text += "  " + (*causes)[i] + "\n";
  }
  for (const std::string& line : figures_) text += "  " + line + "\n";
  return text;
}

}  // namespace switchfleet::report
