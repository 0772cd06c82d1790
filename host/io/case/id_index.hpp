// An IdIndex finds units by their ids.
#pragma once

#include <fmt/format.h>

#include <bit>

#include "host/io/table/table.hpp"

namespace switchfleet {

/// Finds units by id, in four bytes a slot. The units must outlive it, and may grow to `capacity`.
class IdIndex {
 public:
  IdIndex(const std::vector<Unit>& units, size_t capacity)
      : units_(units), slots_(std::bit_ceil(2 * capacity + 2), kNone) {}
  explicit IdIndex(const std::vector<Unit>& units) : IdIndex(units, units.size()) {
    for (std::uint32_t unit = 0; unit != units.size(); ++unit) add(unit);
  }

  /// Returns the first unit with that id, which is this one unless the id is repeated.
  std::uint32_t add(std::uint32_t unit) {
    if (2 * size_t{unit} + 2 > slots_.size()) grow(unit);
    std::uint32_t& slot = slots_[place_of(units_[unit].id)];
    return slot == kNone ? slot = unit : slot;
  }

  [[nodiscard]] std::optional<std::uint32_t> find(std::string_view id) const {
    const std::uint32_t unit = slots_[place_of(id)];
    return unit == kNone ? std::nullopt : std::optional(unit);
  }

  /// The unit that the table's cell names.
  [[nodiscard]] std::uint32_t named_in(const Table& table, const Column& column) const {
    if (const auto unit = find(table.name(column))) return *unit;
    table.refuse(column, fmt::format("no unit has the id '{}'; correct it, or add the unit to units.csv",
                                     excerpt(table.name(column))));
  }

 private:
  static constexpr std::uint32_t kNone = 0xffffffffU;

  [[nodiscard]] size_t place_of(std::string_view id) const {
    size_t place = std::hash<std::string_view>{}(id) & (slots_.size() - 1);
    while (slots_[place] != kNone && units_[slots_[place]].id != id) place = (place + 1) & (slots_.size() - 1);
    return place;
  }

  void grow(std::uint32_t count) {
    slots_.assign(2 * slots_.size(), kNone);
    for (std::uint32_t unit = 0; unit != count; ++unit) slots_[place_of(units_[unit].id)] = unit;
  }

  const std::vector<Unit>& units_;
  std::vector<std::uint32_t> slots_;
};

}  // namespace switchfleet
