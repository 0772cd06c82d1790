#include "host/select/blocks.hpp"

#include <algorithm>

namespace switchfleet {
namespace {

/// The search nodes that one pass over all blocks may use, and the least and most that one block gets.
constexpr double kNodesPerPass = 20'000'000;
constexpr double kFewestNodes = 2000;
constexpr double kMostNodes = 200'000;
/// Of what is left, if every search ran to its limit. Few do.
constexpr double kPassShare = 0.25;
/// Enough for a dive and a few corrections, however little budget is left.
constexpr double kFewestNodesIfLate = 20;

}  // namespace

Blocks::Blocks(Context& context, const Constraints& constraints, const Partition& partition, bool curved)
    : context_(context),
      constraints_(constraints),
      has_rows_(context.ranks.any(partition.block_rows.size() != 0)),
      curved_(curved) {
  if (!curved && !has_rows_ && partition.coupling_rules.empty()) return;
  groups_ = partition.blocks;
  const size_t units = groups_.member.size();
  start_.assign(groups_.start);
  member_.assign(groups_.member);
  net_.resize(units);
  reach_.resize(units);
  stack_.resize(units);
  if (partition.block_rows.size() != 0) {
    row_start_.assign(partition.block_rows.start);
    row_.assign(partition.block_rows.member);
  }

  std::vector<size_t> curvature_start{0};
  for (size_t block = 0; block != count(); ++block) {
    const size_t size = groups_.size_of(block);
    largest_ = std::max(largest_, groups_.size_of(block));
    curvature_start.push_back(curvature_start.back() + size * size);
  }
  if (!curved) return;
  curvature_start_.assign(curvature_start);
  curvature_.resize(curvature_start.back());
  for (Buffer<double>* by_unit : {&own_, &push_, &pull_}) by_unit->resize(units);
}

std::vector<Index> Blocks::block_of_slot() const {
  std::vector<Index> blocks(constraints_.slots());
  for (Index block = 0; block != count(); ++block) {
    for (const Index slot : groups_.of(block)) blocks[slot] = block;
  }
  return blocks;
}

/// A node reads the curvature among its free units, and the block's rows.
double Blocks::node_seconds() const {
  const double terms = static_cast<double>(constraints_.rows().column.size()) / static_cast<double>(count() + 1);
  return 1e-9 * (50 + 0.35 * largest_ * largest_ + 2.5 * terms);
}

BlocksView Blocks::view(bool curved) const {
  return {.start = start_.data(),
          .row_start = row_start_.data(),
          .row = row_.data(),
          .curvature_start = curvature_start_.data(),
          .curvature = curved ? curvature_.data() : nullptr,
          .member = member_.data(),
          .own = own_.data(),
          .push = push_.data(),
          .pull = pull_.data(),
          .net = net_.data(),
          .reach = reach_.data(),
          .stack = stack_.data()};
}

BlockProblem Blocks::problem(const FeasibleSet& set, const Budget& budget, bool curved, Index listed) const {
  SWITCHFLEET_ASSERT(!(curved || constraints_.limit_count() != 0) || measured_hours_ != 0);
  const double blocks = static_cast<double>(std::max<size_t>(count(), 1));
  const double seconds = kPassShare * std::min(budget.work_left(), budget.seconds_left());
  const double usual = std::clamp(kNodesPerPass / blocks, kFewestNodes, kMostNodes);
  const double nodes = std::clamp(seconds / (node_seconds() + 1e-9 * listed) / blocks, kFewestNodesIfLate, usual);
  BlockProblem problem{.blocks = view(curved),
                       .rows = set.rows_view(),
                       .lock = constraints_.lock(),
                       .node_limit = static_cast<Index>(nodes),
                       .largest = largest_};
  problem.blocks.incumbent = set.block_starts();
  return problem;
}

void Blocks::each_curvature(const std::function<void(Index, Index, double)>& visit) const {
  const std::vector<double> own = own_.to_host();
  const std::vector<double> pairs = curvature_.to_host();
  size_t entry = 0;
  for (Index block = 0; block != count(); ++block) {
    for (Index i = 0; i != groups_.size_of(block); ++i) {
      for (Index j = 0; j != groups_.size_of(block); ++j, ++entry) {
        visit(slot(block, i), slot(block, j), i == j ? own[groups_.start[block] + i] : pairs[entry]);
      }
    }
  }
}

void Blocks::measure(const ResidentFleet& fleet, Sweep response) {
  const size_t limits = constraints_.limit_count();
  const bool changes = fleet.fades() || fleet.varies_weights() || response.cooling != nullptr;
  if ((!curved_ && limits == 0) || (response.hours == measured_hours_ && !changes)) return;
  const Stopwatch clock;
  Backend& backend = context_.backend;
  const size_t slots = fleet.slots();
  measured_hours_ = 0;
  double* on = probes_.assign_zeros(slots * (limits != 0 ? 5 : 3));
  const BlocksView view = this->view(true);
  response.cut = fleet.view().f64.cut_coupling != nullptr;
  Sweep at_zero = response;
  at_zero.nonstandard = curved_ ? on + slots : nullptr;
  at_zero.end_temp = limits != 0 ? on + 3 * slots : nullptr;
  if (fleet.fades()) fleet.sweep(at_zero);
  response.on = on;
  response.nonstandard = curved_ ? on + 2 * slots : nullptr;
  response.end_temp = limits != 0 ? on + 4 * slots : nullptr;
  // Blocks do not feel each other, so one sweep gives a column of every block's Q.
  for (Index position = 0; position != largest_; ++position) {
    backend.for_each(count(), op::MarkPosition{view, position, on});
    fleet.sweep(response);
    if (curved_)
      backend.for_each(count(), op::StoreCurvature{.blocks = view,
                                                   .position = position,
                                                   .at_zero = at_zero.nonstandard.doubles(),
                                                   .derivative = response.nonstandard.doubles()});
    backend.for_each(limits, op::StoreResponse{.rows = constraints_.rows_view(),
                                               .node = constraints_.limited_slots().data(),
                                               .position = position,
                                               .at_zero = at_zero.end_temp.doubles(),
                                               .end_temp = response.end_temp.doubles()});
  }
  measured_hours_ = response.hours;
  if (changes) return;  // Then this is part of every decision.
  Buffer<double>(backend).swap(probes_);
  context_.setup_seconds += clock.seconds();
}

}  // namespace switchfleet
