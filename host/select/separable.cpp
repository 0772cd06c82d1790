#include "host/select/separable.hpp"

#include <algorithm>

namespace switchfleet {

void Separable::pose(const FeasibleSet& set, const double* gain, const double* weight, Budget& budget) {
  set_ = &set;
  gain_ = gain;
  weight_ = weight;
  budget_ = &budget;
  is_kept_ = {};
  taken_.reset();
  posed();
}

void Separable::keep(Side side) {
  is_kept_[side] = true;
  taken_.reset();
  keep_latest(side);
}

void Separable::write_taken(double* on) {
  SWITCHFLEET_ASSERT(taken_.has_value());
  write_moves(places_.data(), taken_.value_or(0), on);
}

size_t Separable::sort_by_key(double below, bool with_totals) {
  return context_.backend.sort_by_key({groups_, key_.data(), below, with_totals ? size_.data() : nullptr,
                                       count_.resize(1), places_.resize(groups_), keys_.resize(groups_),
                                       totals_.resize(groups_)});
}

Response Separable::solve_at_break_ratio(const Multiplier& multiplier, MovesTicket moves) {
  const Sums found = to_sums(context_.board.get(moves));
  return solve_subproblems(Multiplier{multiplier.value, &found, multiplier.sizes}.get(), true);
}

TakenMoves Separable::take_best_moves(double direction, double capacity_left, const Range& bracket) {
  SWITCHFLEET_ASSERT(is_kept_[kUnder] && is_kept_[kOver]);
  find_moves(direction, size_.resize(groups_), key_.resize(groups_));
  const size_t most = sort_by_key(kHuge, true);
  // Each rank fills a share of the capacity in proportion to the size of its moves.
  const bool is_alone = context_.ranks.count() == 1;
  std::vector<double> totals(is_alone ? 0 : count_.read(0));
  totals_.read(0, totals);
  const double own_size = totals.empty() ? 0 : totals.back();
  const double all_size = context_.ranks.total(own_size);
  const double share = is_alone ? 1 : own_size > 0 ? own_size / all_size : 0;
  const MovesTicket ticket = context_.board.post(most, op::FittingMoves{.count = count_.data(),
                                                                        .places = places_.data(),
                                                                        .keys = keys_.data(),
                                                                        .totals = totals_.data(),
                                                                        .size = size_.data(),
                                                                        .capacity_left = capacity_left * share,
                                                                        .share = share});
  const Multiplier multiplier{direction, context_.board.latest(), bracket};
  const Response response =
      is_alone ? solve_at_break_ratio(multiplier, ticket) : Separable::solve_at_break_ratio(multiplier, ticket);
  const auto moves = context_.board.get(ticket);
  taken_ = is_alone ? static_cast<size_t>(moves.count)
                    : std::ranges::upper_bound(totals, capacity_left * share) - totals.begin();
  return {moves.size, moves.gain, std::min(std::max(moves.break_ratio, bracket.low), bracket.high), response};
}

const OptionSet& Separable::list_options(double multiplier, double slack, const double* on, size_t most_groups,
                                         bool one_per_weight) {
  SWITCHFLEET_ASSERT(set_ != nullptr);
  double* margin = key_.resize(groups_);
  find_margins(multiplier, slack, on, margin);
  sort_by_key(slack, false);
  const size_t flagged = count_.read(0);
  const size_t count = std::min(flagged, most_groups);
  listed_.cut_short.clear();
  listed_.unlisted_above = listed_.complete_below = count < flagged ? keys_.read(count) : slack;

  const Index per_group = capacity(count);
  find_options({multiplier, slack, one_per_weight, on, margin, places_.data(), count, per_group,
                options_.assign_zeros(count * per_group), lists_.resize(count)});
  listed_.options.resize(count * per_group);
  host_lists_.resize(count);
  host_places_.resize(count);
  context_.backend.download_all(
      std::array{options_.into(listed_.options), lists_.into(host_lists_), places_.into(host_places_)});
  listed_.group.clear();
  for (size_t item = 0; item != count; ++item) {
    listed_.complete_below = std::min(listed_.complete_below, host_lists_[item].complete_below);
    // Its margin took about as long to find.
    budget_->spend(2 * host_lists_[item].visited * node_seconds() + 1e-9 * host_lists_[item].compared);
    if (host_lists_[item].complete_below < slack)
      listed_.cut_short.emplace_back(host_places_[item], host_lists_[item].complete_below);
    for (Index k = 0; k != host_lists_[item].count; ++k) {
      listed_.options[listed_.group.size()] = listed_.options[item * per_group + k];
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
