#include "host/select/separable.hpp"

#include <algorithm>

namespace switchfleet {

size_t Separable::sort_flagged(const double* key, double scale) {
  Backend& backend = context_.backend;
  const size_t count = backend.select(flags_.data(), groups_, places_.resize(groups_));
  backend.for_each(count, op::Gather{key, places_.data(), keys_.resize(groups_), scale});
  backend.sort_by_key(keys_.data(), places_.data(), count);
  return count;
}

TakenMoves Separable::take_best_moves(double direction, double room, double* on) {
  Backend& backend = context_.backend;
  find_moves(direction, size_.resize(groups_), ratio_.resize(groups_), flags_.resize(groups_));
  const size_t count = sort_flagged(ratio_.data(), -1);
  double* totals = ratio_.data();
  const op::Gather sizes{size_.data(), places_.data(), totals, 1};
  backend.for_each(count, sizes);
  backend.running_totals(totals, count);

  // Each rank fills a share of the room in proportion to what it offers.
  const double offered = count != 0 ? ratio_.read(count - 1) : 0;
  const double all_offered = context_.ranks.total(offered);
  const double share = offered > 0 ? offered / all_offered : 0;
  const Sums fitting = backend.reduce(count, op::FittingPrefix{totals, count, room * share});
  const auto taken = static_cast<size_t>(fitting.a);
  write_moves(places_.data(), taken, on);
  backend.for_each(taken, sizes);
  std::array sums{fitting.b, -backend.reduce(taken, op::Dot{keys_.data(), totals}).a,
                  count != 0 ? -share * keys_.read(std::min(taken, count - 1)) : 0};
  context_.ranks.add_up(sums);
  return {sums[0], sums[1], sums[2]};
}

const OptionSet& Separable::list_options(double price, double slack, const double* on, size_t most_groups,
                                         bool one_per_weight) {
  double* margin = size_.resize(groups_);
  find_margins(price, slack, on, margin);
  context_.backend.for_each(groups_, op::FlagBelow{margin, slack, flags_.resize(groups_)});
  const size_t flagged = sort_flagged(margin, 1);
  const size_t count = std::min(flagged, most_groups);
  listed_.cut_short.clear();
  listed_.unlisted_above = listed_.complete_below = count < flagged ? keys_.read(count) : slack;

  const Index room = capacity(count);
  find_options({price, slack, one_per_weight, on, margin, places_.data(), count, room,
                options_.assign_zeros(count * room), lists_.resize(count)});
  listed_.options.resize(count * room);
  host_lists_.resize(count);
  host_places_.resize(count);
  options_.read(0, listed_.options);
  lists_.read(0, host_lists_);
  places_.read(0, host_places_);
  listed_.group.clear();
  for (size_t item = 0; item != count; ++item) {
    listed_.complete_below = std::min(listed_.complete_below, host_lists_[item].complete_below);
    // Its margin took about as long to find.
    context_.spend(2 * host_lists_[item].visited * node_seconds() + 1e-9 * host_lists_[item].compared);
    if (host_lists_[item].complete_below < slack)
      listed_.cut_short.emplace_back(host_places_[item], host_lists_[item].complete_below);
    for (Index k = 0; k != host_lists_[item].count; ++k) {
      listed_.options[listed_.group.size()] = listed_.options[item * room + k];
      listed_.group.push_back(host_places_[item]);
    }
  }
  listed_.options.resize(listed_.group.size());
  listed_.complete_below = std::max(0.0, -context_.ranks.highest(-listed_.complete_below));
  return listed_;
}

void Separable::apply(std::span<const Index> picks, double* on) {
  host_places_.clear();
  for (const Index pick : picks) each_flip(pick, [&](Index at, double /*change*/) { host_places_.push_back(at); });
  context_.backend.for_each(host_places_.size(), op::FlipUnits{places_.assign(host_places_), on});
}

}  // namespace switchfleet
