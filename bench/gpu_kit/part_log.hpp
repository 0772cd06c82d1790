// A PartLog runs the jobs of one part of the report, writes all that they print to its file, and keeps their score.
#pragma once

#include <filesystem>
#include <fstream>

#include "bench/gpu_kit/process.hpp"
#include "host/support/stopwatch.hpp"

namespace switchfleet::report {

struct Job {
  std::string name;
  Command command;
  double limit_seconds;
  /// It needs a tool that a machine may lack. The job is then skipped, and so is one that finds no cuBLAS.
  bool is_optional = false;
};

class PartLog {
 public:
  /// No job runs on after `seconds` from now.
  PartLog(const std::filesystem::path& file, double seconds) : file_(file), seconds_(seconds) {}

  struct Result {
    bool passed;
    double seconds;
    std::string output;
  };
  Result run(const Job& job);
  /// For a job that passed, but whose output cannot be used.
  void fail(const std::string& name, const std::string& cause);
  void skip(const std::string& name, const std::string& cause);
  /// Goes into the summary, under the part's line.
  void add_figure(const std::string& line) { figures_.push_back(line); }

  [[nodiscard]] bool has_failed() const { return !failures_.empty(); }
  /// One line with the verdict, then the first failures and skips with their causes, then the figures.
  [[nodiscard]] std::string summary(const std::string& part) const;

 private:
  std::ofstream file_;
  double seconds_;
  Stopwatch clock_;
  int passes_ = 0;
  std::vector<std::string> failures_, skips_, figures_;
};

std::vector<std::string> lines_of(const std::string& text);

}  // namespace switchfleet::report
