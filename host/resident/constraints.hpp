// Constraints holds the left-hand sides of a step's 0-1 problem: the locks, and the matrix A in
//
//   low <= A x <= high,   x binary,   x_i fixed where unit i is locked.
//
// The rows of A are the rules, one row for each hard limit, and the units' powers. The simulator fills it in before a
// solve, and solvers only read it. The right-hand sides are in a FeasibleSet.
#pragma once

#include <span>
#include <string>

#include "host/model/partition.hpp"
#include "host/resident/context.hpp"
#include "kernels/buffer.hpp"

namespace switchfleet {

/// Which kinds of demand are proved not to fit, together with those of higher priority.
struct Unavoidable {
  bool rules = false;
  bool limits = false;
  bool power_band = false;
};

class Constraints {
 public:
  /// `power` is by slot, in the back end's memory. It and its shape may change between steps. Every unit starts free.
  Constraints(Context& context, size_t slots, const double* power, const RowShape& power_shape,
              const Partition& partition, std::span<const Rule> rules);

  /// By slot.
  [[nodiscard]] const Lock* lock() const { return lock_.data(); }
  [[nodiscard]] Lock* edit_lock() { return lock_.data(); }
  [[nodiscard]] std::vector<Lock> lock_on_host() const { return lock_.to_host(); }
  /// In a cut cluster, a hard limit's row in the back end holds one patch. These rows hold all the cluster's units.
  void use_whole_limits(const SparseRows& rows) { whole_limits_ = &rows; }
  /// Null unless they were given.
  [[nodiscard]] const SparseRows* whole_limits() const { return whole_limits_; }

  /// The rules' ranges in a step, as given.
  void ranges_in(const Step& step, std::span<Range> ranges) const;
  /// Opens the ranges of the rules that a block of another rank keeps.
  void ignore_foreign_rules(std::span<Range> ranges) const;

  /// The sums of the first `rows` rows for each of `count` vectors of slots. They lie in the back end's memory until
  /// the next call.
  const double* sums(const double* vectors, size_t count, size_t rows) const;
  /// The rules' sums, on the host until the next call.
  std::span<const double> rule_sums(const double* on) const;
  [[nodiscard]] double power_of(const double* on) const;
  /// Adds up the ranks' values for the coupling rules. Each of `count` runs has `pitch` rows of `width` values.
  void add_up_coupling_rules(double* values, size_t count, size_t pitch, size_t width = 1) const;

  /// A vector over every rank's slots, end to end; this rank's part of one; and that part back in the back end.
  [[nodiscard]] std::vector<double> to_host(const double* by_slot) const;
  [[nodiscard]] std::span<const double> own_part(std::span<const double> all) const {
    return all.subspan(slot_share_.first, slots_);
  }
  void from_host(std::span<const double> all, double* by_slot) const;

  [[nodiscard]] size_t slots() const { return slots_; }
  /// Where this rank's slots and hard limits lie among all ranks'.
  [[nodiscard]] const Ranks::Share& slot_share() const { return slot_share_; }
  [[nodiscard]] const Ranks::Share& limit_share() const { return limit_share_; }
  [[nodiscard]] size_t rule_count() const { return names_.size(); }
  [[nodiscard]] size_t limit_count() const { return rows_.size() - rule_count(); }
  /// The slot of each hard limit's node.
  [[nodiscard]] const Buffer<Index>& limited_slots() const { return limited_slots_; }
  [[nodiscard]] const std::string& rule_name(size_t rule) const { return names_[rule]; }
  [[nodiscard]] const RowShape& rule_shape(size_t rule) const { return shapes_[rule]; }
  /// The rules and the hard limits. The limits' coefficients change, and are right only in coefficients_on_host().
  [[nodiscard]] const SparseRows& rows() const { return rows_; }
  [[nodiscard]] std::vector<double> coefficients_on_host() const { return coefficient_.to_host(); }
  /// The rules' terms, by slot.
  [[nodiscard]] const SparseRows& columns() const { return columns_; }
  /// The rules that span blocks, and so get multipliers.
  [[nodiscard]] const std::vector<Index>& coupling_rules() const { return coupling_rules_; }
  [[nodiscard]] const RowShape& power_shape() const { return power_shape_; }
  [[nodiscard]] const double* power() const { return power_; }
  /// With no ranges.
  [[nodiscard]] RowsView rows_view() const;
  [[nodiscard]] ColumnsView columns_view() const;

 private:
  void store_rules(std::span<const Rule> rules);
  void store_chunks();
  void merge_shapes();

  Context& context_;
  Backend& backend_ = context_.backend;
  size_t slots_;
  const double* power_;
  const RowShape& power_shape_;
  SparseRows rows_, columns_;
  std::vector<std::string> names_;
  std::vector<RowShape> shapes_;
  std::vector<Range> usual_ranges_;
  std::vector<Index> coupling_rules_, foreign_rules_, first_chunk_;
  const SparseRows* whole_limits_ = nullptr;
  Ranks::Share slot_share_, limit_share_;

  Buffer<Lock> lock_;
  Buffer<Index> limited_slots_;
  Buffer<size_t> start_, chunk_start_{backend_};
  Buffer<Index> slot_, device_first_chunk_{backend_}, column_start_{backend_}, column_row_{backend_};
  Buffer<std::uint8_t> position_;
  Buffer<double> coefficient_, column_coefficient_{backend_};

  // Scratch, which holds nothing from one call to the next.
  mutable std::vector<double> host_sums_;
  mutable Buffer<double> chunk_sums_{backend_}, sums_{backend_}, coupling_values_{backend_};
  mutable Buffer<Index> coupling_places_{backend_};
};

}  // namespace switchfleet
