// Constraints holds what a decision must keep in the current step: locks, the power band, rules and hard limits.
#pragma once

#include <string>

#include "host/model/partition.hpp"
#include "host/resident/context.hpp"
#include "host/search/milp.hpp"
#include "kernels/buffer.hpp"

namespace switchfleet {

/// A step's constraints on the host, over all slots. Rows are in order of priority: rules, hard limits, the band.
struct HostConstraints {
  LinearProgram program;
  size_t rules = 0;
  [[nodiscard]] size_t band_row() const { return program.rows.size() - 1; }
};

/// Which kinds of demand are proved not to fit, together with those that outrank them.
struct Unavoidable {
  bool rules = false;
  bool limits = false;
  bool band = false;
};

class Constraints {
 public:
  /// `power` is by slot, in the back end's memory. It and its shape may change between steps. Every unit starts free.
  Constraints(Context& context, size_t slots, const double* power, const RowShape& power_shape,
              const Partition& partition, std::span<const Rule> rules);

  /// Sets the band and the rules' ranges. The solvers widen them where they conflict.
  void begin_step(const Step& step, const Range& safe_band);
  /// The rules' ranges in a step, as given.
  void ranges_in(const Step& step, std::span<Range> ranges) const;
  std::span<const Range> given_ranges(const Step& step);
  /// With sign 1, widens the limit rows of cut clusters to admit every decision that may keep them. -1 undoes it.
  void widen_limits(double sign);
  /// For a cut cluster: the hard limits' rows over all its units, which to_host() then gives, and their ranges. The
  /// rows in the back end, which hold one patch each, are widened to admit all that these admit.
  void set_whole_limits(const SparseRows& rows, std::vector<Range> ranges);
  [[nodiscard]] bool has_whole_limits() const { return whole_limits_ != nullptr; }
  /// Takes over the ranges of a copy made by to_host().
  void adopt(const HostConstraints& widened);
  /// Over every rank's slots, end to end. A hard limit that cannot bind has an empty row.
  [[nodiscard]] HostConstraints to_host() const;
  /// A vector over those slots, and this rank's part of one.
  [[nodiscard]] std::vector<double> to_host(const double* by_slot) const;
  [[nodiscard]] std::span<const double> own_part(std::span<const double> all) const {
    return all.subspan(slot_share_.first, slots_);
  }
  void from_host(std::span<const double> all, double* by_slot) const;
  /// Adds up the ranks' values for the coupling rules. Each of `count` runs has `pitch` rows of `width` values.
  void add_up_coupling_rules(double* values, size_t count, size_t pitch, size_t width = 1);

  /// The sums of the first `rows` rows for each of `count` vectors of slots, in the back end's memory.
  const double* sums(const double* vectors, size_t count, size_t rows);
  /// The rules' sums, on the host.
  std::span<const double> rule_sums(const double* on);
  [[nodiscard]] double power_of(const double* on);
  [[nodiscard]] bool allows(const double* on);

  [[nodiscard]] size_t slots() const { return slots_; }
  [[nodiscard]] size_t all_slots() const { return slot_share_.all; }
  [[nodiscard]] size_t rule_count() const { return names_.size(); }
  [[nodiscard]] size_t limit_count() const { return rows_.size() - rule_count(); }
  [[nodiscard]] const std::string& rule_name(size_t rule) const { return names_[rule]; }
  [[nodiscard]] const RowShape& rule_shape(size_t rule) const { return shapes_[rule]; }
  [[nodiscard]] const Range& rule_range(size_t rule) const { return ranges_[rule]; }
  [[nodiscard]] const SparseRows& rows() const { return rows_; }
  [[nodiscard]] const SparseRows& columns() const { return columns_; }
  [[nodiscard]] const std::vector<Index>& coupling_rules() const { return coupling_rules_; }
  [[nodiscard]] const RowShape& power_shape() const { return power_shape_; }
  [[nodiscard]] const double* power() const { return power_; }
  [[nodiscard]] RowsView rows_view() const;
  [[nodiscard]] ColumnsView columns_view() const;

  Range band;
  Unavoidable unavoidable;
  Buffer<Lock> lock;
  Buffer<Index> limited_slots;
  Buffer<double> limit_spread;  ///< See op::SetLimitRows.

 private:
  void relax_limit_rows();
  void merge_shapes();
  void join_ranks(LinearProgram& program) const;
  void ignore_foreign_rules(std::span<Range> ranges) const;

  Context& context_;
  size_t slots_;
  const double* power_;
  const RowShape& power_shape_;
  SparseRows rows_, columns_;
  std::vector<std::string> names_;
  std::vector<RowShape> shapes_;
  std::vector<Range> usual_ranges_, given_ranges_, ranges_;
  std::vector<Index> coupling_rules_, first_chunk_;
  std::vector<double> host_sums_;
  const SparseRows* whole_limits_ = nullptr;
  std::vector<Range> whole_ranges_;
  std::vector<Index> foreign_rules_;
  Ranks::Share slot_share_ = context_.ranks.share_of(slots_);
  Ranks::Share limit_share_{};

  Buffer<size_t> start_, chunk_start_;
  Buffer<Index> slot_, device_first_chunk_, column_start_, column_row_;
  Buffer<std::uint8_t> position_;
  Buffer<double> coefficient_, column_coefficient_, chunk_sums_, sums_;
  Buffer<Range> device_ranges_;
  Buffer<Index> coupling_places_{context_.backend};
  Buffer<double> coupling_values_{context_.backend};
};

}  // namespace switchfleet
