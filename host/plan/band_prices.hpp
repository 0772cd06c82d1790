// BandPrices projects the plan on to the band: in each stage it finds the price at which z's power keeps it.
#pragma once

#include <span>
#include <vector>

#include "host/resident/context.hpp"
#include "kernels/buffer.hpp"
#include "switchfleet/fleet.hpp"

namespace switchfleet {

class BandPrices {
 public:
  explicit BandPrices(Context& context) : context_(context) {}

  /// Narrows each stage's band to what the lockouts leave within reach. `stages` and `resident` are the host's copy and
  /// the back end's.
  void begin(const PlanView& plan, std::span<const Step> steps, std::vector<Stage>& stages, Buffer<Stage>& resident);
  /// Until the power is off by at most `tolerance` of the fleet's.
  void project(const PlanView& plan, double tolerance, std::vector<Stage>& stages, Buffer<Stage>& resident);
  /// What a back end needs to do that by itself.
  Settling settling(const PlanView& plan, Buffer<Stage>& resident);
  /// Where the prices creep, as they do from cold under a tight band, takes them to where that would end (Aitken).
  void leap(const PlanView& plan, std::vector<Stage>& stages, Buffer<Stage>& resident);

 private:
  void measure(const PlanView& plan, const std::vector<Stage>& stages, Buffer<Stage>& resident);

  Context& context_;
  std::vector<double> trail_;  ///< The prices of each iteration since the last leap.
  int leaps_ = 0;
  double free_slope_ = 0;
  double reach_kw_ = 0;
  std::vector<Range> bands_;
  std::vector<BandSearch> searches_;
  Buffer<Range> resident_bands_{context_.backend};
  std::vector<double> sums_, kept_;  ///< The power and the slope of each stage; and prices that are put aside.
  Buffer<double> partial_{context_.backend}, totals_{context_.backend};
};

}  // namespace switchfleet
