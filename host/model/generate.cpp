#include "host/model/generate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/model/validate.hpp"
#include "host/support/huge_pages.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

// The paper publishes no thermal parameters. These were picked to put the fleet in its regime.
constexpr std::uint32_t kColumns = 5;
constexpr std::uint32_t kRooms = 2 * kColumns;
constexpr double kLeakPerH = 0.2;
constexpr double kLinkPerH = 0.2;
constexpr double kCoolingCPerH = 6.5;
constexpr double kPowerKw = 10;
constexpr int kSteps = 32;

/// SplitMix64, with a stream for each cluster so that any rank can make any of them.
class Random {
 public:
  Random(std::uint64_t seed, std::uint64_t cluster) : state_(mix(mix(seed) + cluster)) {}

  /// Rounded to five decimals, so that a written case is the same case.
  double between(double low, double high) {
    state_ += 0x9e3779b97f4a7c15U;
    return std::round((low + (high - low) * static_cast<double>(mix(state_) >> 11) * 0x1p-53) * 1e5) / 1e5;
  }

 private:
  static std::uint64_t mix(std::uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31);
  }
  std::uint64_t state_;
};

void add_cluster(Fleet& fleet, FleetKind kind, size_t cluster, std::uint32_t rooms, std::uint64_t seed) {
  Random random(seed, cluster);
  const auto vary = [&](double nominal) {
    return cluster == 0 ? nominal : random.between(0.9 * nominal, 1.1 * nominal);
  };
  const auto first = static_cast<std::uint32_t>(fleet.units.size());
  for (std::uint32_t room = 0; room != rooms; ++room) {
    Unit& unit = fleet.units.emplace_back();
    unit.id = fmt::format("u{}", cluster * kRooms + room + 1);
    unit.power_kw = kPowerKw;
    unit.temp_c = random.between(2, 5);
    unit.ambient_c = 19.5;
    unit.low_c = 0;
    unit.high_c = 4;
    unit.leak_per_h = vary(kLeakPerH);
    unit.cooling_c_per_h = vary(kCoolingCPerH);
    // The paper's rooms 2, 4, 6 and 8 stop at once.
    if (kind == FleetKind::kTransient && (room % 2 == 0 || room == kRooms - 1)) unit.shutdown_per_h = 100;
    for (const std::uint32_t other : {room % kColumns == kColumns - 1 ? rooms : room + 1, room + kColumns}) {
      if (other >= rooms) continue;
      const double rate = vary(kLinkPerH);
      fleet.links.push_back({first + room, first + other, rate, rate});
    }
  }
}

/// The paper's Example 3: four exclusive pairs in each cluster, and one count over rooms 4 to 7 of them all.
/// The fleet holds the units from `held` on, of `units` in all.
void add_customer_rules(Fleet& fleet, size_t held, size_t units) {
  Rule middle{"middle-rooms", {}};
  const auto add_term = [&](Rule& rule, size_t unit) {
    if (unit >= held && unit - held < fleet.units.size())
      rule.terms.push_back({static_cast<std::uint32_t>(unit - held)});
  };
  for (size_t first = 0; first < units; first += kRooms) {
    for (const auto& [a, b] : {std::pair{0U, 1U}, {0U, 2U}, {9U, 8U}, {9U, 7U}}) {
      if (first + std::max(a, b) >= units) continue;
      fleet.rules.push_back({fmt::format("u{}-or-u{}", first + a + 1, first + b + 1), {}, -kInfinity, 1});
      for (const size_t room : {a, b}) add_term(fleet.rules.back(), first + room);
    }
    for (size_t room = first + 3; room < std::min(first + 7, units); ++room) add_term(middle, room);
  }
  middle.max = std::floor(static_cast<double>(units) / 5);
  if (units > 3) fleet.rules.push_back(std::move(middle));
}

}  // namespace

Case generate_share(FleetKind kind, size_t units, std::uint64_t seed, const Ranks& ranks) {
  if (is_population(kind))
    throw InputError(
        fmt::format("the demo runs the paper's fleets; for {}, use generate and then simulate", name(kind)));
  const size_t count = ranks.count();
  if (units == 0 || units > kMaxUnits * count) {
    throw InputError(fmt::format("units is {}, but it must be from 1 to {}", units, kMaxUnits * count));
  }
  const size_t clusters = (units + kRooms - 1) / kRooms;
  const size_t first = clusters * ranks.index() / count;
  const size_t last = clusters * (ranks.index() + 1) / count;
  Case made;
  reserve_large(made.fleet.units, (last - first) * kRooms);
  reserve_large(made.fleet.links, (last - first) * (3 * kColumns - 2));
  for (size_t cluster = first; cluster != last; ++cluster) {
    add_cluster(made.fleet, kind, cluster, std::min<size_t>(kRooms, units - cluster * kRooms), seed);
  }
  if (kind == FleetKind::kCustom) add_customer_rules(made.fleet, first * kRooms, units);
  const auto size = static_cast<double>(units);
  for (int k = 0; k != kSteps; ++k) {
    Step& step = made.schedule.emplace_back();
    step.time = fmt::format("2026-07-15T{}:{:02}", 10 + k / 4, 15 * (k % 4));
    const bool midday = k >= 8 && k < 16;
    if (kind != FleetKind::kCustom) {
      step.max_kw = (midday ? 5.5 : 5) * size;
    } else if (midday && units > 3) {
      step.limits.push_back(
          {static_cast<std::uint32_t>(made.fleet.rules.size() - 1), -kInfinity, std::floor(size / 4)});
    }
  }
  return made;
}

}  // namespace switchfleet
