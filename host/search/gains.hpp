// Gains follows a quadratic objective while a 0-1 point's variables flip.
#pragma once

#include "host/model/rows.hpp"

namespace switchfleet {

/// gain'x - x'Q x / 2, where Q has no diagonal.
struct Objective {
  std::vector<double> gain;
  const SparseRows* pairs = nullptr;
};

class Gains {
 public:
  /// With no objective, every flip gains nothing.
  Gains() = default;
  Gains(const Objective& objective, std::span<const double> x) : pairs_(objective.pairs), gain_(objective.gain) {
    for (Index j = 0; pairs_ != nullptr && j != gain_.size(); ++j) gain_[j] -= pairs_->sum(j, x);
  }

  /// Of being ON, given the others.
  [[nodiscard]] double of(Index j) const { return gain_.empty() ? 0 : gain_[j]; }
  /// The objective's change since the start.
  [[nodiscard]] double value() const { return value_; }
  [[nodiscard]] double mean_size(std::span<const Index> variables) const {
    double total = 1e-300;
    for (const Index j : variables) total += std::abs(of(j));
    return total / static_cast<double>(variables.size());
  }

  /// `direction` is 1 for ON and -1 for OFF. Returns the number of gains that changed.
  double flip(Index j, double direction) {
    value_ += direction * of(j);
    if (pairs_ == nullptr) return 0;
    pairs_->each(j, [&](Index other, double q) { gain_[other] -= direction * q; });
    return static_cast<double>(pairs_->coefficients(j).size());
  }

 private:
  const SparseRows* pairs_ = nullptr;
  std::vector<double> gain_;
  double value_ = 0;
};

}  // namespace switchfleet
