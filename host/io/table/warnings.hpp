// Warnings passes on the first few warnings of each kind, and counts the rest.
#pragma once

#include <fmt/format.h>

#include <map>

#include "host/io/table/text_file.hpp"

namespace switchfleet {

class Warnings {
 public:
  explicit Warnings(const ReadOptions& options) : options_(options) {}

  /// `message` is called only if it is shown. `kind` must outlive this.
  template <class Message>
  void add(std::string_view kind, const Message& message) {
    if (++counts_[kind] <= kShown) warn(options_, message());
  }

  void count_the_rest(const std::string& file) const {
    for (const auto& [kind, count] : counts_) {
      if (count > kShown) warn(options_, "{}: {} more units have {}", file, count - kShown, kind);
    }
  }

 private:
  static constexpr size_t kShown = 20;
  const ReadOptions& options_;
  std::map<std::string_view, size_t> counts_;
};

}  // namespace switchfleet
