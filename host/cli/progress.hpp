// A ProgressBar shows long work at a terminal.
#pragma once

#include <fmt/format.h>
#include <unistd.h>

#include "host/support/stopwatch.hpp"

namespace switchfleet {

/// A bar on standard error, shown only at a terminal and once the work has taken a while.
class ProgressBar {
 public:
  ProgressBar(std::string label, size_t total) : label_(std::move(label)), total_(total) {}
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() {
    if (shown_) std::fputs("\r\033[K", stderr);
  }

  void show(std::string_view label, size_t done, size_t total) {
    label_ = label;
    show(done, total);
  }

  void show(size_t done, size_t total) {
    total_ = total;
    show(done);
  }

  void show(size_t done) {
    constexpr size_t kWidth = 30;
    if (!at_terminal_ || clock_.seconds() < next_seconds_) return;
    next_seconds_ = clock_.seconds() + 0.1;
    shown_ = true;
    fmt::print(stderr, "\r\033[K{} [{:<{}}] {}/{}", label_, std::string(kWidth * done / total_, '#'), kWidth, done,
               total_);
  }

 private:
  std::string label_;
  size_t total_;
  Stopwatch clock_;
  double next_seconds_ = 0.4;
  bool at_terminal_ = isatty(STDERR_FILENO) != 0;
  bool shown_ = false;
};

}  // namespace switchfleet
