// An IdIndex finds units by their ids.
#pragma once

#include <fmt/format.h>

#include <bit>

#include "host/io/table/table.hpp"

namespace switchfleet {

/// The units must outlive it, and may grow to `capacity`.
class IdIndex {
 public:
  IdIndex(const std::vector<Unit>& units, size_t capacity) : units_(units), slots_(std::bit_ceil(2 * capacity + 2)) {}
  /// For units whose ids all differ. The table is made only if the ids are not asked for in their order.
  explicit IdIndex(const std::vector<Unit>& units) : units_(units) {}

  /// Returns the first unit with that id, which is this one unless the id is repeated.
  std::uint32_t add(std::uint32_t unit) {
    if (2 * size_t{unit} + 2 > slots_.size()) rebuild(unit, 2 * slots_.size());
    Slot& slot = slot_of(units_[unit].id);
    return slot.unit == kNone ? slot.unit = unit : slot.unit;
  }

  [[nodiscard]] std::optional<std::uint32_t> find(std::string_view id) const {
    if (next_ < units_.size() && units_[next_].id == id) return next_++;
    if (slots_.empty()) rebuild(static_cast<std::uint32_t>(units_.size()), std::bit_ceil(2 * units_.size() + 2));
    const std::uint32_t unit = slot_of(id).unit;
    next_ = unit + 1;
    return unit == kNone ? std::nullopt : std::optional(unit);
  }

  /// The unit that the table's cell names.
  [[nodiscard]] std::uint32_t named_in(const Table& table, const Column& column) const {
    if (const auto unit = find(table.name(column))) return *unit;
    table.refuse(column, "no unit has the id '{}'; correct it, or add the unit to units.csv",
                 excerpt(table.name(column)));
  }

 private:
  static constexpr std::uint32_t kNone = 0xffffffffU;

  struct Slot {
    std::uint32_t unit = kNone;
    std::uint32_t mark = 0;  ///< Of the id's hash. It spares a look at most other ids.
  };

  /// The id's own, or the empty one that it would take.
  Slot& slot_of(std::string_view id) const {
    const size_t hash = std::hash<std::string_view>{}(id);
    const auto mark = static_cast<std::uint32_t>(hash >> 32);
    for (size_t place = hash;; ++place) {
      Slot& slot = slots_[place & (slots_.size() - 1)];
      if (slot.unit == kNone) slot.mark = mark;
      if (slot.unit == kNone || (slot.mark == mark && units_[slot.unit].id == id)) return slot;
    }
  }

  void rebuild(std::uint32_t count, size_t slots) const {
    slots_.assign(slots, {});
    for (std::uint32_t unit = count; unit-- != 0;) slot_of(units_[unit].id).unit = unit;
  }

  const std::vector<Unit>& units_;
  mutable std::vector<Slot> slots_;
  mutable std::uint32_t next_ = 0;
};

}  // namespace switchfleet
