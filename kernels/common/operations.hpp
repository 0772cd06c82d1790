// Every named kernel that a back end runs over a range of items. Listing one here gives it to all back ends.
#pragma once

#include <variant>

#include "kernels/common/condition_ops.hpp"
#include "kernels/common/fleet_ops.hpp"
#include "kernels/common/plan/setup_ops.hpp"
#include "kernels/common/plan/start_ops.hpp"
#include "kernels/common/plant_ops.hpp"
#include "kernels/common/row_ops.hpp"
#include "kernels/common/select/block_ops.hpp"
#include "kernels/common/select/choice_ops.hpp"
#include "kernels/common/sums.hpp"
#include "kernels/common/vector_ops.hpp"

namespace switchfleet {

/// Items write disjoint outputs, so they may run in any order.
using Operation =
    std::variant<op::Combine, op::Widen, op::Narrow, op::Gather, op::GatherSwitches, op::Scatter, op::SetLocks,
                 op::SetFading, op::AdvanceSwitches, op::HoldSwitches, op::ExtremeDecision, op::ExtremeUnderLocks,
                 op::Urgency, op::Thermostat, op::SumChunks, op::SumRows, op::ChargeUnits, op::SetLimitRows,
                 op::WidenRanges, op::WriteUnitResponse, op::UnitMoves, op::FlipUnits, op::UnitMargins, op::UnitOptions,
                 op::BlockMoves, op::WriteBlockChoices, op::BlockMargins, op::BlockOptions, op::MarkPosition,
                 op::StoreCurvature, op::StoreResponse, op::CurvatureRest, op::StoreIncumbents, op::AscendRules,
                 op::SubtractRulePull, op::SumRuns, op::ScaleZones, op::TightenLimits, op::LoadZones<1>,
                 op::LoadZones<2>, op::LoadStage<1>, op::LoadStage<2>, op::SpreadZones, op::CarryMultipliers,
                 op::ChargeSwitches, op::SetRuleSoftness, op::SetConditions, op::AddProfileGain, op::SetTargets,
                 op::LoadStageTargets<1>, op::LoadStageTargets<2>, op::LockUncontrolled, op::TimeFarOutside,
                 op::DisturbPlant, op::ReadPlant, op::FollowLocks, op::CutPower, op::FavourPresentState>;

/// Each returns its item's share of a named result. See sums.hpp.
using Reduction = std::variant<op::Dot, op::SumFloats, op::FittingMoves, op::Tally, op::CountLimitMisses,
                               op::CountLockBreaks, op::CountBrokenRows, op::UnitResponse, op::BlockResponse,
                               op::LineariseRest, op::FindIncumbents, op::SumPower, op::SumBandSlope,
                               op::SumOutsideBand, op::CountBlindLocks, op::CountVisits, op::SumHeldPower>;

/// An operation whose items each run a search is handed out in smaller pieces.
template <class Op>
inline constexpr bool kIsHeavy = requires {
  Op::kHeavy;
};

}  // namespace switchfleet
