// The two kinds of Separable: lone units, and blocks.
#include <algorithm>
#include <numeric>

#include "host/select/separable.hpp"

namespace switchfleet {
namespace {

/// A unit's response follows from the multiplier alone, so a side is kept as its multiplier.
class UnitChoices final : public Separable {
 public:
  UnitChoices(Context& context, const Constraints& constraints)
      : Separable(context, constraints.slots()), problem_{constraints.lock.data(), nullptr, nullptr} {}

  void pose(const double* gain, const double* weight) override { problem_ = {problem_.lock, gain, weight}; }
  Response solve_subproblems(double multiplier, bool with_payoff) override {
    latest_ = {problem_, multiplier, with_payoff};
    context_.spend(3e-9 * static_cast<double>(groups_));
    return context_.sum(groups_, latest_);
  }
  void keep(Side side) override { multiplier_[side] = latest_.multiplier; }
  void write_latest(double* on) override { context_.backend.for_each(groups_, op::WriteUnitResponse{latest_, on}); }
  [[nodiscard]] std::vector<Index> group_of_slot() const override {
    std::vector<Index> groups(groups_);
    std::iota(groups.begin(), groups.end(), 0U);
    return groups;
  }

 private:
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

  UnitProblem problem_;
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

  void pose(const double* gain, const double* weight) override {
    problem_ = blocks_.problem(gain, weight, curved_);
    kept_ = {};
  }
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
  void keep(Side side) override {
    (side == kUnder ? under_ : over_).swap(latest_);
    kept_[side] = true;
  }
  void write_latest(double* on) override { write(latest_, nullptr, groups_, on); }
  [[nodiscard]] std::vector<Index> group_of_slot() const override { return blocks_.block_of_slot(); }

 private:
  /// A prime, so that it does not fall in step with a repeating fleet.
  static constexpr size_t kStride = 61;
  static constexpr double kGroupsWorthSampling = 4096;
  static constexpr Index kSmallBlock = 12;

  Response search(const Multiplier& multiplier, bool with_payoff) {
    context_.check_in();
    SumBoard& board = context_.board;
    const bool between = with_payoff && kept_[kUnder] && kept_[kOver];
    const auto response = board.post(groups_, op::BlockResponse{.problem = limited(),
                                                                .asked = multiplier,
                                                                .with_payoff = with_payoff,
                                                                .under = between ? under_.data() : nullptr,
                                                                .over = over_.data(),
                                                                .stride = 1,
                                                                .choices = latest_.resize(groups_)});
    // Small blocks take about a node for each unit. Ranks spare themselves the exchange.
    const double nodes = blocks_.largest() <= kSmallBlock || context_.ranks.count() > 1
                             ? static_cast<double>(groups_ * blocks_.largest())
                             : context_.sum(groups_, op::CountVisits{latest_.data()});
    context_.spend(nodes * blocks_.node_seconds());
    return board.get(response);
  }
  Response solve_at_break_ratio(const Multiplier& multiplier, MovesTicket /*moves*/) override {
    return search(multiplier, true);
  }

  /// The problem, with the limit on nodes that is right for now.
  const BlockProblem& limited(Index listed = 0) {
    return problem_ = blocks_.problem(problem_.gain, problem_.weight, curved_, listed);
  }

  void write(const Buffer<BlockChoice>& choices, const Index* which, size_t count, double* on) {
    context_.backend.for_each(
        count, op::WriteBlockChoices{.problem = problem_, .choices = choices.data(), .which = which, .on = on});
  }
  [[nodiscard]] Index slot(Index group, Index position) const override { return blocks_.slot(group, position); }
  [[nodiscard]] Index capacity(size_t groups) const override {
    const size_t choices = size_t{1} << std::min<Index>(blocks_.largest(), 16);
    return static_cast<Index>(std::min(choices - 1, std::clamp<size_t>(32768 / std::max<size_t>(groups, 1), 16, 1024)));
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
  std::array<bool, 2> kept_{};
  Buffer<BlockChoice> latest_{context_.backend}, under_{context_.backend}, over_{context_.backend};
};

}  // namespace

std::unique_ptr<Separable> unit_choices(Context& context, const Constraints& constraints) {
  return std::make_unique<UnitChoices>(context, constraints);
}

std::unique_ptr<Separable> block_choices(Context& context, const Blocks& blocks, bool curved) {
  return std::make_unique<BlockChoices>(context, blocks, curved);
}

}  // namespace switchfleet
