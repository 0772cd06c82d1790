// A Ledger adds up what a run's steps do not hold: each group's peak and energy, the diversity factor, and the heat
// that is left stored at the end.
#pragma once

#include "host/model/model.hpp"
#include "host/model/ranks.hpp"
#include "switchfleet/run.hpp"

namespace switchfleet {

class Ledger {
 public:
  /// It keeps no reference to the model. Groups are left out over several ranks.
  explicit Ledger(const Model& model, Ranks& ranks = lone_process());

  [[nodiscard]] bool has_groups() const { return !groups_.empty(); }
  /// Temperatures are by node.
  void open(std::span<const double> temp_c) { level_kwh_ = stored_kwh(temp_c); }
  void add(std::span<const GroupStep> groups, double hours);
  /// Without the sum of the units' own peaks, it takes what sum_held_step() has seen.
  void close(std::span<const double> temp_c, std::optional<double> own_peaks_kw, Totals& totals) const;

  /// The groups in a step over which each unit held its state. A temperature is the mean of those at its two ends.
  std::vector<GroupStep> sum_held_step(std::span<const double> power_kw, std::span<const std::uint8_t> running,
                                       std::span<const double> start_c, std::span<const double> end_c);

 private:
  [[nodiscard]] double stored_kwh(std::span<const double> temp_c) const;

  Ranks& ranks_;
  std::vector<GroupTotals> groups_;
  std::vector<float> kwh_per_c_;  ///< By node: the electricity that it takes to warm it, negative where units cool.
  std::vector<Index> group_of_;   ///< Empty without groups, like the next.
  std::vector<bool> rooms_;
  std::vector<double> peak_kw_;
  double level_kwh_ = 0;
};

}  // namespace switchfleet
