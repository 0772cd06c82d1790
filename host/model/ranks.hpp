// Ranks lets the solvers exchange sums with other processes, without knowing of MPI.
#pragma once

#include <cstddef>
#include <cstring>
#include <numeric>
#include <span>
#include <string>
#include <vector>

namespace switchfleet {

/// The processes that share one fleet, each holding whole clusters. This base class is a lone process.
/// Every rank must make the same calls in the same order, and all get the same answers.
class Ranks {
 public:
  Ranks() = default;
  Ranks(const Ranks&) = delete;
  Ranks& operator=(const Ranks&) = delete;
  virtual ~Ranks() = default;

  [[nodiscard]] virtual int count() const { return 1; }
  [[nodiscard]] virtual int index() const { return 0; }
  [[nodiscard]] virtual int index_on_machine() const { return 0; }
  virtual void add_up(std::span<double> /*values*/) {}
  virtual double highest(double value) { return value; }
  /// Every rank's bytes, in rank order. With `first_only`, the other ranks get nothing.
  virtual std::vector<std::byte> join_bytes(std::span<const std::byte> own, bool /*first_only*/) {
    return {own.begin(), own.end()};
  }

  double total(double value) {
    add_up({&value, 1});
    return value;
  }
  /// Where this rank's items lie, when all ranks' are laid end to end.
  struct Share {
    size_t first, all;
  };
  Share share_of(size_t own) {
    std::vector counts{own};
    join(counts);
    return {std::reduce(counts.begin(), counts.begin() + index()), std::reduce(counts.begin(), counts.end())};
  }
  bool any(bool value) { return highest(value ? 1 : 0) > 0; }

  /// Replaces a vector or string of plain values by every rank's, in rank order.
  template <class Values>
  void join(Values& values, bool first_only = false) {
    if (count() == 1) return;
    const std::vector<std::byte> all = join_bytes(std::as_bytes(std::span(values)), first_only);
    values.resize(all.size() / sizeof(values[0]));
    if (!all.empty()) std::memcpy(static_cast<void*>(values.data()), all.data(), all.size());
  }

  /// The same for texts, which only the first rank gets.
  void join_texts(std::vector<std::string>& texts) {
    if (count() == 1) return;
    std::string all;
    for (const std::string& text : texts) all += text + '\0';
    join(all, true);
    texts.clear();
    for (size_t at = 0; at < all.size(); at += texts.back().size() + 1) texts.emplace_back(all.c_str() + at);
  }
};

inline Ranks& lone_process() {
  static Ranks ranks;
  return ranks;
}

}  // namespace switchfleet
