#include "host/plan/band_prices.hpp"

#include <algorithm>
#include <cmath>

namespace switchfleet {
namespace {

constexpr int kMostPasses = 8;
/// Where few units are free, a pass goes as far as if this share were. It shrinks with each pass.
constexpr double kLeastFreeShare = 0.05;
/// A band at the very end of the reach has no one price.
constexpr double kInsideReach = 1e-5;

}  // namespace

void BandPrices::measure(const PlanView& plan, const std::vector<Stage>& stages, Buffer<Stage>& resident) {
  const size_t chunks = (plan.rooms + op::SumPlanPower::kChunkRooms - 1) / op::SumPlanPower::kChunkRooms;
  const size_t width = chunks * kLanes;
  sums_.resize(2 * stages.size());
  resident.write(0, stages);
  context_.backend.for_each_lane(stages.size() * width, op::SumPlanPower{plan, chunks, partial_.data()});
  context_.backend.for_each(sums_.size(), op::SumRuns{partial_.data(), width, totals_.resize(sums_.size())});
  totals_.read(0, sums_);
  context_.ranks.add_up(sums_);
}

void BandPrices::begin(const PlanView& plan, std::span<const Step> steps, std::vector<Stage>& stages,
                       Buffer<Stage>& resident) {
  partial_.assign_zeros(2 * stages.size() * (plan.rooms / op::SumPlanPower::kChunkRooms + 1) * kLanes);
  free_slope_ = context_.sum(plan.rooms, op::SumBandSlope{plan.power, plan.per_rho}).a;
  kept_.clear();
  for (const Stage& stage : stages) kept_.push_back(stage.band_price);
  bands_.resize(stages.size());
  reach_kw_ = 0;
  for (const double price : {-1e100, 1e100}) {
    for (Stage& stage : stages) {
      stage.band_price = price;
      stage.is_settled = false;
    }
    measure(plan, stages, resident);
    for (size_t k = 0; k != stages.size(); ++k) {
      const double end = sums_[2 * k];
      reach_kw_ = std::max(reach_kw_, end);
      if (price < 0) {
        bands_[k] = {std::min(steps[k].min_kw, end * (1 - kInsideReach)),
                     steps[k].max_kw >= end * (1 - kInsideReach) ? kHuge : steps[k].max_kw};
      } else {
        bands_[k] = {bands_[k].low <= end ? -kHuge : bands_[k].low,
                     std::max(bands_[k].high, end + kInsideReach * reach_kw_)};
      }
    }
  }
  for (size_t k = 0; k != stages.size(); ++k)
    stages[k].band_price = std::isinf(kept_[k] > 0 ? bands_[k].high : bands_[k].low) ? 0 : kept_[k];
  resident.write(0, stages);
}

void BandPrices::project(const PlanView& plan, double tolerance, std::vector<Stage>& stages, Buffer<Stage>& resident) {
  for (size_t k = 0; k != stages.size(); ++k) stages[k].is_settled = bands_[k].low == -kHuge && bands_[k].high == kHuge;
  if (std::ranges::all_of(stages, &Stage::is_settled)) return;
  brackets_.assign(stages.size(), {});
  double least_slope = kLeastFreeShare * free_slope_;
  for (int pass = 0; pass != kMostPasses && !std::ranges::all_of(stages, &Stage::is_settled);
       ++pass, least_slope /= 3) {
    measure(plan, stages, resident);
    for (size_t k = 0; k != stages.size(); ++k) {
      if (stages[k].is_settled) continue;
      double& price = stages[k].band_price;
      const double power = sums_[2 * k];
      const double over = price == 0 ? excess(power, bands_[k].low, bands_[k].high)
                                     : power - (price > 0 ? bands_[k].high : bands_[k].low);
      stages[k].is_settled = std::abs(over) <= tolerance * reach_kw_;
      if (over == 0) continue;
      Range& bracket = brackets_[k];
      (over > 0 ? bracket.low : bracket.high) = price;
      // The last move is not measured, so it is the one that cannot overshoot.
      double next = price + over / (stages[k].is_settled ? free_slope_ : std::max(sums_[2 * k + 1], least_slope));
      if (next < bracket.low || next > bracket.high) next = (bracket.low + bracket.high) / 2;
      price = next * price < 0 ? 0 : next;
    }
  }
  resident.write(0, stages);
}

}  // namespace switchfleet
