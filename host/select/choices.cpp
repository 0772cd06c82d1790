// The two kinds of Separable: lone units, and blocks.
#include <algorithm>
#include <numeric>

#include "host/select/separable.hpp"

namespace switchfleet {
namespace {

/// A unit's response follows from the multiplier alone, so a side is kept as its multiplier.
class UnitChoices final : public Separable {
 public:
  UnitChoices(Context& context, size_t slots) : Separable(context, slots) {}

  Response solve_subproblems(double multiplier, bool with_payoff) override {
    SWITCHFLEET_ASSERT(set_ != nullptr);
    latest_ = {problem_, multiplier, with_payoff};
    budget_->spend(3e-9 * static_cast<double>(groups_));
    return context_.sum(groups_, latest_);
  }

  void write_latest(double* on) override { context_.backend.for_each(groups_, op::WriteUnitResponse{latest_, on}); }
  [[nodiscard]] std::vector<Index> group_of_slot() const override {
    std::vector<Index> groups(groups_);
    std::iota(groups.begin(), groups.end(), 0U);
    return groups;
  }

 private:
  void posed() override { problem_ = {set_->constraints().lock(), gain_, weight_}; }
  void keep_latest(Side side) override { multiplier_[side] = latest_.multiplier; }
  [[nodiscard]] Index slot(Index group, Index /*position*/) const override { return group; }
  [[nodiscard]] Index capacity(size_t /*groups*/) const override { return 1; }
  void find_moves(double /*direction*/, double* size, double* key) override {
    context_.backend.for_each(
        groups_,
        op::UnitMoves{
            .problem = problem_, .under = multiplier_[kUnder], .over = multiplier_[kOver], .size = size, .key = key});
  }
  void write_moves(const Index* which, size_t count, double* on) override {
    context_.backend.for_each(groups_, op::WriteUnitResponse{{problem_, multiplier_[kUnder], true}, on});
    context_.backend.for_each(count, op::FlipUnits{which, on});
  }
  void find_margins(double multiplier, double /*slack*/, const double* on, double* margin) override {
    context_.backend.for_each(
        groups_, op::UnitMargins{.problem = problem_, .multiplier = multiplier, .on = on, .margin = margin});
  }
  void find_options(const OptionRequest& ask) override {
    context_.backend.for_each(ask.count, op::UnitOptions{.weight = problem_.weight,
                                                         .on = ask.on,
                                                         .margin = ask.margin,
                                                         .slots = ask.which,
                                                         .options = ask.options,
                                                         .lists = ask.lists});
  }

  UnitProblem problem_{};
  op::UnitResponse latest_{};
  std::array<double, 2> multiplier_{};
};

class BlockChoices final : public Separable {
 public:
  BlockChoices(Context& context, const Blocks& blocks, bool curved)
      : Separable(context, blocks.count()),
        blocks_(blocks),
        curved_(curved),
        all_groups_(context.ranks.total(static_cast<double>(groups_))) {}

  Response solve_subproblems(double multiplier, bool with_payoff) override { return search({multiplier}, with_payoff); }

  std::optional<double> sample_weight(double multiplier) override {
    if (all_groups_ < kGroupsWorthSampling) return {};
    const size_t sampled = (groups_ + kStride - 1) / kStride;
    const Response response = context_.sum(sampled, op::BlockResponse{.problem = problem_,
                                                                      .asked = {multiplier},
                                                                      .with_payoff = true,
                                                                      .under = nullptr,
                                                                      .over = nullptr,
                                                                      .stride = kStride,
                                                                      .choices = latest_.resize(groups_)});
    return response.weight * all_groups_ / context_.ranks.total(static_cast<double>(sampled));
  }

  void write_latest(double* on) override { write(latest_, nullptr, groups_, on); }
  [[nodiscard]] std::vector<Index> group_of_slot() const override { return blocks_.block_of_slot(); }

 private:
  /// The options that a listing holds, and the least and the most that one block gets.
  static constexpr size_t kOptionsInAll = 32768;
  static constexpr size_t kFewestOptions = 16;
  static constexpr size_t kMostOptions = 1024;
  /// A prime, so that it does not fall in step with a repeating fleet.
  static constexpr size_t kStride = 61;
  /// With fewer, the sample would be too small to guess the multiplier from.
  static constexpr double kGroupsWorthSampling = 4096;
  /// Up to this size a search takes about a node for each unit, so its nodes are not worth counting.
  static constexpr Index kSmallBlock = 12;

  void posed() override { limited(); }
  void keep_latest(Side side) override { (side == kUnder ? under_ : over_).swap(latest_); }

  Response search(const Multiplier& multiplier, bool with_payoff) {
    SWITCHFLEET_ASSERT(set_ != nullptr);
    context_.check_in();
    SumBoard& board = context_.board;
    const bool between = with_payoff && is_kept_[kUnder] && is_kept_[kOver];
    const auto response = board.post(groups_, op::BlockResponse{.problem = limited(),
                                                                .asked = multiplier,
                                                                .with_payoff = with_payoff,
                                                                .under = between ? under_.data() : nullptr,
                                                                .over = over_.data(),
                                                                .stride = 1,
                                                                .choices = latest_.resize(groups_)});
    // Ranks spare themselves the exchange.
    const double nodes = blocks_.largest() <= kSmallBlock || context_.ranks.count() > 1
                             ? static_cast<double>(groups_ * blocks_.largest())
                             : context_.sum(groups_, op::CountVisits{latest_.data()});
    budget_->spend(nodes * blocks_.node_seconds());
    return board.get(response);
  }
  Response solve_at_break_ratio(const Multiplier& multiplier, MovesTicket /*moves*/) override {
    return search(multiplier, true);
  }

  /// The problem, with the limit on nodes that is right for now.
  const BlockProblem& limited(Index listed = 0) {
    problem_ = blocks_.problem(*set_, *budget_, curved_, listed);
    problem_.gain = gain_;
    problem_.weight = weight_;
    return problem_;
  }

  void write(const Buffer<BlockChoice>& choices, const Index* which, size_t count, double* on) {
    context_.backend.for_each(
        count, op::WriteBlockChoices{.problem = problem_, .choices = choices.data(), .which = which, .on = on});
  }
  [[nodiscard]] Index slot(Index group, Index position) const override { return blocks_.slot(group, position); }
  [[nodiscard]] Index capacity(size_t groups) const override {
    const size_t choices = size_t{1} << std::min<Index>(blocks_.largest(), 16);
    return static_cast<Index>(
        std::min(choices - 1, std::clamp(kOptionsInAll / std::max<size_t>(groups, 1), kFewestOptions, kMostOptions)));
  }
  [[nodiscard]] double node_seconds() const override { return blocks_.node_seconds(); }
  void find_moves(double direction, double* size, double* key) override {
    context_.backend.for_each(
        groups_,
        op::BlockMoves{.under = under_.data(), .over = over_.data(), .direction = direction, .size = size, .key = key});
  }
  void write_moves(const Index* which, size_t count, double* on) override {
    write(under_, nullptr, groups_, on);
    write(over_, which, count, on);
  }
  void find_margins(double multiplier, double slack, const double* on, double* margin) override {
    context_.backend.for_each(
        groups_,
        op::BlockMargins{.problem = limited(), .multiplier = multiplier, .slack = slack, .on = on, .margin = margin});
  }
  void find_options(const OptionRequest& ask) override {
    context_.backend.for_each(ask.count, op::BlockOptions{.problem = limited(ask.capacity),
                                                          .multiplier = ask.multiplier,
                                                          .slack = ask.slack,
                                                          .one_per_weight = ask.one_per_weight,
                                                          .on = ask.on,
                                                          .which = ask.which,
                                                          .capacity = ask.capacity,
                                                          .options = ask.options,
                                                          .lists = ask.lists});
  }

  const Blocks& blocks_;
  bool curved_;
  double all_groups_;

  BlockProblem problem_;

  Buffer<BlockChoice> latest_{context_.backend}, under_{context_.backend}, over_{context_.backend};
};

}  // namespace

std::unique_ptr<Separable> unit_choices(Context& context, size_t slots) {
  return std::make_unique<UnitChoices>(context, slots);
}

std::unique_ptr<Separable> block_choices(Context& context, const Blocks& blocks, bool curved) {
  return std::make_unique<BlockChoices>(context, blocks, curved);
}

}  // namespace switchfleet
