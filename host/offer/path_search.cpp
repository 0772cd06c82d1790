#include "host/offer/path_search.hpp"

#include <algorithm>
#include <cmath>

namespace switchfleet {
namespace {

/// In degC: a path stays this far inside its limits, which covers the integrators' error.
constexpr double kMargin = 2e-5;
/// Against a usual step of running: a squared degree for an hour, and a start. They only break ties.
constexpr double kComfortCost = 1e-3;
constexpr double kStartCost = 1e-3;
/// Cells along each node's temperature, and for the steps that a lockout has left.
constexpr std::array<int, 2> kCells{10, 4};
constexpr Index kWaits = 4;
/// Stored heat is worth this share of the running that it would save, and it is lost over about so many hours.
constexpr double kStoredShare = 0.5;
constexpr double kStoredHours = 8;

PathSearch::Cost cost_of_move(const House& house, size_t step, const Pair& x, bool starts, double usual) {
  PathSearch::Cost cost{0, starts ? kStartCost : 0};
  for (size_t node = 0; node != 2; ++node) {
    const NodeTerms& terms = house.moves[step].nodes[node];
    const auto beyond = [&](const Range& range) {
      return std::abs(excess(x.at[node], range.low + kMargin, range.high - kMargin));
    };
    const double off = x.at[node] - terms.targets.middle;
    cost.missed += PathSearch::kLimitCost * beyond(terms.targets.limits) + PathSearch::kEdgeCost * beyond(terms.edges);
    cost.comfort += kComfortCost * house.moves[step].hours * terms.targets.weight * off * off;
  }
  return {usual * cost.missed, usual * cost.comfort};
}

}  // namespace

PathSearch::Cost PathSearch::follow(const House& house, double usual, Path path) {
  Cost total;
  Pair x = house.start;
  Timers timers = house.timers;
  for (size_t k = 0; k != path.size(); ++k) {
    if (!house.moves[k].nodes[0].targets.is_available) path[k] = house.thermostat_runs(x, timers, k) ? 1 : 0;
    const bool on = path[k] != 0;
    x = house.move(x, k, on);
    const Cost cost = cost_of_move(house, k, x, on && timers.on == Switch::kOff, usual);
    total = {total.missed + cost.missed, total.comfort + cost.comfort};
    timers = house.timers_after(timers, k, on);
  }
  return total;
}

/// The cells span the paths that have missed least. The others fall in one more cell at each end.
void PathSearch::keep_best_in_cells(size_t step, const Pair& worth) {
  const double least = std::ranges::min(candidates_, {}, &Label::missed).missed;
  Pair low{{kHuge, kHuge}};
  Pair per_cell{{-kHuge, -kHuge}};
  for (const Label& label : candidates_) {
    for (size_t node = 0; node != 2 && label.missed <= 1.5 * least; ++node) {
      low.at[node] = std::min(low.at[node], label.x.at[node]);
      per_cell.at[node] = std::max(per_cell.at[node], label.x.at[node]);
    }
  }
  for (size_t node = 0; node != 2; ++node)
    per_cell.at[node] = kCells[node] / (1.0001 * (per_cell.at[node] - low.at[node]) + 1e-9);
  const size_t first = labels_.size();
  cells_.assign(size_t{2} * kWaits * (kCells[0] + 2) * kCells[1], kNoIndex);
  ranks_.clear();
  for (const Label& label : candidates_) {
    const bool on = label.timers.on == Switch::kOn;
    const Index free_at = on ? label.timers.free_at : std::max(label.timers.free_at, label.timers.may_start_at);
    const Index wait = std::min<Index>(free_at - std::min<Index>(free_at, step + 1), kWaits - 1);
    const Pair place = (label.x - low) * per_cell;
    const auto air = static_cast<size_t>(std::clamp(place.at[0] + 1, 0.0, kCells[0] + 1.0));
    const auto mass = static_cast<size_t>(std::clamp(place.at[1], 0.0, kCells[1] - 1.0));
    Index& cell = cells_[((2 * wait + (on ? 1 : 0)) * (kCells[0] + 2) + air) * kCells[1] + mass];
    const double rank = label.cost + dot(worth, label.x);
    if (cell == kNoIndex) {
      cell = static_cast<Index>(ranks_.size());
      ranks_.push_back(rank);
      labels_.push_back(label);
    } else if (rank < ranks_[cell]) {
      ranks_[cell] = rank;
      labels_[first + cell] = label;
    }
  }
}

PathSearch::Cost PathSearch::best(const House& house, std::span<const double> price, std::span<const double> steer,
                                  double usual, Path path) {
  later_price_.assign(path.size(), 0);
  for (size_t k = path.size() - 1; k != 0; --k) {
    const double faded = later_price_[k] / (1 + house.moves[k].hours / kStoredHours);
    later_price_[k - 1] = std::abs(steer[k]) > std::abs(faded) ? steer[k] : faded;
  }
  labels_.assign(1, {house.start, 0, 0, house.timers, kNoIndex});
  size_t first = 0;
  for (size_t k = 0; k != path.size(); ++k) {
    candidates_.clear();
    for (; first != labels_.size(); ++first) {
      const Label& from = labels_[first];
      for (const bool on : {false, true}) {
        if (house.moves[k].nodes[0].targets.is_available ? !from.timers.allow(on, static_cast<Index>(k))
                                                         : on != house.thermostat_runs(from.x, from.timers, k)) {
          continue;
        }
        const Pair x = house.move(from.x, k, on);
        const Cost cost = cost_of_move(house, k, x, on && from.timers.on == Switch::kOff, usual);
        candidates_.push_back({x, from.cost + cost.total() + (on ? price[k] : 0), from.missed + cost.missed,
                               house.timers_after(from.timers, k, on), static_cast<Index>(first)});
      }
    }
    const double stored = dot(house.heat, house.moves[k].push);
    keep_best_in_cells(k, house.heat * (stored != 0 ? -kStoredShare * later_price_[k] / stored : 0));
  }
  const Label* label = &*std::ranges::min_element(std::span(labels_).subspan(first), {}, &Label::cost);
  for (size_t k = path.size(); k-- != 0; label = &labels_[label->parent])
    path[k] = label->timers.on == Switch::kOn ? 1 : 0;
  return follow(house, usual, path);
}

}  // namespace switchfleet
