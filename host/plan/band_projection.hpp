// The ADMM step that projects the plan on to the box and the power band. In each stage it finds the multiplier p with
//
//   min_kw <= sum_i power_i clamp(split_i - p power_i / rho_i, 0, 1) <= max_kw.
#pragma once

#include <span>
#include <vector>

#include "host/resident/context.hpp"
#include "kernels/buffer.hpp"
#include "switchfleet/fleet.hpp"

namespace switchfleet {

class BandProjection {
 public:
  explicit BandProjection(Context& context) : context_(context) {}

  /// Narrows each stage's power band to what the lockouts leave within reach. `stages` and `resident` are the host's
  /// copy and the back end's.
  void begin(const PlanView& plan, Steps steps, std::vector<Stage>& stages, Buffer<Stage>& resident);
  /// Until the power is off by at most `power_tolerance` of the fleet's.
  void project(const PlanView& plan, double power_tolerance, std::vector<Stage>& stages, Buffer<Stage>& resident);
  /// What a back end needs to do that by itself.
  IterationEnd iteration_end(const PlanView& plan, Buffer<Stage>& resident);
  /// Where the multipliers creep, as they do from cold under a tight power band, takes them to where that would end
  /// (Aitken).
  void extrapolate_multipliers(const PlanView& plan, std::vector<Stage>& stages, Buffer<Stage>& resident);

 private:
  void measure(const PlanView& plan, const std::vector<Stage>& stages, Buffer<Stage>& resident);

  Context& context_;
  std::vector<double> trail_;  ///< The multipliers of each iteration since the last extrapolation.
  int extrapolations_ = 0;
  double free_slope_ = 0;
  double reach_kw_ = 0;
  std::vector<Range> bands_;
  std::vector<BandSearch> searches_;
  Buffer<Range> resident_bands_{context_.backend};
  std::vector<double> sums_, kept_;  ///< The power and the slope of each stage; and multipliers that are put aside.
  Buffer<double> partial_{context_.backend}, totals_{context_.backend};
};

}  // namespace switchfleet
