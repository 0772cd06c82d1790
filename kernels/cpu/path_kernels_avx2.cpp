#include "kernels/cpu/label_lanes.hpp"

namespace switchfleet {

void replan_with_avx2(const op::ReplanZones<1>& op, size_t first, size_t last, std::byte* work) {
  LabelLanes<8>::replan(op, first, last, work);
}

void replan_with_avx2(const op::ReplanZones<2>& op, size_t first, size_t last, std::byte* work) {
  LabelLanes<8>::replan(op, first, last, work);
}

}  // namespace switchfleet
