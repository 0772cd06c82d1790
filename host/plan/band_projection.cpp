#include "host/plan/band_projection.hpp"

#include <algorithm>
#include <cmath>

namespace switchfleet {
namespace {

/// A power band at the very end of the reach has no one multiplier.
constexpr double kInsideReach = 1e-5;
/// A creep is two moves in one direction, the second not much shorter, once the last extrapolation has been felt.
constexpr double kLeastCosine = 0.97;
constexpr double kLeastRatio = 0.7;
constexpr double kMostRatio = 0.9;
constexpr size_t kIterationsBeforeExtrapolating = 4;
/// After these the method is ADMM again, and so converges.
constexpr int kMostExtrapolations = 4;

}  // namespace

void BandProjection::measure(const PlanView& plan, const std::vector<Stage>& stages, Buffer<Stage>& resident) {
  const size_t chunks = (plan.zones + op::SumPlanPower::kChunkZones - 1) / op::SumPlanPower::kChunkZones;
  const size_t width = chunks * kLanes;
  sums_.resize(2 * stages.size());
  resident.write(0, stages);
  context_.backend.for_each_lane(stages.size() * width, op::SumPlanPower{plan, chunks, partial_.data()});
  context_.backend.for_each(sums_.size(), op::SumRuns{partial_.data(), width, totals_.resize(sums_.size())});
  totals_.read(0, sums_);
  context_.ranks.add_up(sums_);
}

void BandProjection::begin(const PlanView& plan, Steps steps, std::vector<Stage>& stages, Buffer<Stage>& resident) {
  partial_.assign_zeros(2 * stages.size() * (plan.zones / op::SumPlanPower::kChunkZones + 1) * kLanes);
  free_slope_ = context_.sum(plan.zones, op::SumBandSlope{plan.power, plan.per_rho});
  trail_.clear();
  extrapolations_ = 0;
  kept_.clear();
  for (const Stage& stage : stages) kept_.push_back(stage.band_multiplier);
  bands_.resize(stages.size());
  reach_kw_ = 0;
  for (const float multiplier : {-1e20F, 1e20F}) {
    for (Stage& stage : stages) {
      stage.band_multiplier = multiplier;
      stage.is_projected = false;
    }
    measure(plan, stages, resident);
    for (size_t k = 0; k != stages.size(); ++k) {
      const double end = sums_[2 * k];
      reach_kw_ = std::max(reach_kw_, end);
      if (multiplier < 0) {
        bands_[k] = {std::min(steps[k].min_kw, end * (1 - kInsideReach)),
                     steps[k].max_kw >= end * (1 - kInsideReach) ? kHuge : steps[k].max_kw};
      } else {
        bands_[k] = {bands_[k].low <= end ? -kHuge : bands_[k].low,
                     std::max(bands_[k].high, end + kInsideReach * reach_kw_)};
      }
    }
  }
  for (size_t k = 0; k != stages.size(); ++k)
    stages[k].band_multiplier =
        std::isinf(kept_[k] > 0 ? bands_[k].high : bands_[k].low) ? 0 : static_cast<float>(kept_[k]);
  resident.write(0, stages);
}

void BandProjection::project(const PlanView& plan, double power_tolerance, std::vector<Stage>& stages,
                             Buffer<Stage>& resident) {
  searches_.clear();
  for (size_t k = 0; k != stages.size(); ++k) {
    searches_.push_back({bands_[k], free_slope_, power_tolerance * reach_kw_});
    stages[k].is_projected = !searches_[k].is_needed();
  }
  if (std::ranges::all_of(stages, &Stage::is_projected)) return;
  for (int pass = 0; pass != BandSearch::kMostPasses && !std::ranges::all_of(stages, &Stage::is_projected); ++pass) {
    measure(plan, stages, resident);
    for (size_t k = 0; k != stages.size(); ++k) {
      if (!stages[k].is_projected) searches_[k].move(stages[k], sums_[2 * k], sums_[2 * k + 1]);
    }
  }
  resident.write(0, stages);
}

void BandProjection::extrapolate_multipliers(const PlanView& plan, std::vector<Stage>& stages,
                                             Buffer<Stage>& resident) {
  const size_t count = stages.size();
  for (const Stage& stage : stages) trail_.push_back(stage.band_multiplier);
  if (trail_.size() < kIterationsBeforeExtrapolating * count || extrapolations_ == kMostExtrapolations) return;
  const auto move = [&](size_t back, size_t k) {
    return trail_[trail_.size() - back * count + k] - trail_[trail_.size() - (back + 1) * count + k];
  };
  double last = 0, before = 0, both = 0;
  for (size_t k = 0; k != count; ++k) {
    last += move(1, k) * move(1, k);
    before += move(2, k) * move(2, k);
    both += move(1, k) * move(2, k);
  }
  if (both <= kLeastCosine * std::sqrt(last * before) || both < kLeastRatio * before) return;
  const double ratio = std::min(both / before, kMostRatio);
  std::vector<Stage> change = stages;
  for (size_t k = 0; k != count; ++k) {
    const float multiplier = stages[k].band_multiplier;
    const auto next = static_cast<float>(multiplier + move(1, k) * ratio / (1 - ratio));
    stages[k].band_multiplier = next * multiplier > 0 ? next : 0;
    change[k].band_multiplier = stages[k].band_multiplier - multiplier;
  }
  resident.write(0, change);
  context_.backend.for_each_lane(plan.zones, op::AddBandPull{plan});
  resident.write(0, stages);
  trail_.clear();
  ++extrapolations_;
}

IterationEnd BandProjection::iteration_end(const PlanView& plan, Buffer<Stage>& resident) {
  return {plan, resident.data(), resident_bands_.assign(bands_), free_slope_, reach_kw_};
}

}  // namespace switchfleet
