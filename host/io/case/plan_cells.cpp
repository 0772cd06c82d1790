#include "host/io/case/plan_cells.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "host/io/table/numbers.hpp"
#include "host/model/validate.hpp"

namespace switchfleet {
namespace {

/// A value is the top 20 bits of its float, as four digits in base 32. Zero is one dot.
constexpr int kDroppedBits = 12;
constexpr int kDigits = 4;
constexpr std::string_view kAlphabet = "0123456789abcdefghijklmnopqrstuv";
constexpr float kLargestValue = 1e12F;

}  // namespace

std::string stages_cell(const StoredPlan& plan) {
  std::string cell = plan.stage_hours.empty() ? "" : fmt::format("{}", plan.steps_done);
  for (size_t k = 0; k != plan.stage_hours.size(); ++k)
    cell += fmt::format(" {} {}", static_cast<float>(plan.stage_hours[k]), static_cast<float>(plan.band_multiplier[k]));
  return cell;
}

StoredPlan parse_stages_cell(std::string_view cell, size_t nodes) {
  const std::vector<double> numbers = parse_number_list(cell);
  if (numbers.size() % 2 == 0 || numbers.size() > 2 * kMaxHorizon + 1 ||
      !(numbers[0] >= 0 && numbers[0] <= kMaxMagnitude))
    return {};
  StoredPlan plan{static_cast<std::uint64_t>(numbers[0])};
  for (size_t k = 1; k != numbers.size(); k += 2) {
    if (!(numbers[k] > 1e-9 && numbers[k] + std::abs(numbers[k + 1]) < kLargestValue)) return {};
    plan.stage_hours.push_back(numbers[k]);
    plan.band_multiplier.push_back(numbers[k + 1]);
  }
  plan.values.resize(nodes * plan.width());
  return plan;
}

void append_values_cell(std::span<const float> values, std::string& cell) {
  while (!values.empty() && values.back() == 0) values = values.first(values.size() - 1);
  if (!values.empty()) cell += 'p';
  for (const float value : values) {
    const std::uint32_t bits = (std::bit_cast<std::uint32_t>(value) + (1U << (kDroppedBits - 1))) >> kDroppedBits;
    for (int digit = value == 0 ? 0 : kDigits; digit-- != 0;) cell += kAlphabet[(bits >> (5 * digit)) % 32];
    if (value == 0) cell += '.';
  }
}

void parse_values_cell(std::string_view cell, std::span<float> values) {
  size_t at = 1;
  for (float& value : values) {
    const bool is_zero = at + kDigits > cell.size() || cell[at] == '.';
    std::uint32_t bits = 0;
    for (const char c : is_zero ? std::string_view{} : cell.substr(at, kDigits))
      bits = bits << 5 | ((c <= '9' ? c - '0' : c - 'a' + 10) & 31);
    at += is_zero ? 1 : kDigits;
    value = std::bit_cast<float>(bits << kDroppedBits);
    if (!(std::abs(value) < kLargestValue)) value = 0;
  }
}

std::string path_cell(std::span<const std::uint8_t> path) {
  std::string cell = "p";
  for (size_t k = 0; k != path.size() && path[k] != StoredPlan::kNoPath; ++k) cell += path[k] != 0 ? '1' : '0';
  return cell.size() == 1 ? "" : cell;
}

void parse_path_cell(std::string_view cell, std::span<std::uint8_t> path) {
  for (size_t k = 0; k != path.size() && k + 1 < cell.size() && (cell[k + 1] == '0' || cell[k + 1] == '1'); ++k)
    path[k] = cell[k + 1] == '1' ? 1 : 0;
}

std::string path_multipliers_cell(const StoredPlan& plan) {
  std::string cell = "p";
  for (const double multiplier : plan.path_multiplier) cell += fmt::format(" {}", static_cast<float>(multiplier));
  return cell;
}

void parse_path_multipliers_cell(std::string_view cell, size_t nodes, StoredPlan& plan) {
  const std::vector<double> numbers = parse_number_list(cell.substr(std::min<size_t>(cell.size(), 2)));
  const auto is_usable = [](double number) { return std::abs(number) < kLargestValue; };
  if (numbers.size() != plan.stage_hours.size() || !std::ranges::all_of(numbers, is_usable)) return;
  plan.path_multiplier = numbers;
  plan.paths.assign(nodes * numbers.size(), StoredPlan::kNoPath);
}

}  // namespace switchfleet
