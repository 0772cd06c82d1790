// Every named kernel that a back end runs over a range of items. Listing one here gives it to all back ends.
#pragma once

#include <variant>

#include "kernels/common/block_ops.hpp"
#include "kernels/common/choice_ops.hpp"
#include "kernels/common/condition_ops.hpp"
#include "kernels/common/fleet_ops.hpp"
#include "kernels/common/plan_ops.hpp"
#include "kernels/common/row_ops.hpp"
#include "kernels/common/vector_ops.hpp"

namespace switchfleet {

/// Items write disjoint outputs, so they may run in any order.
using Operation =
    std::variant<op::Combine, op::Gather, op::GatherSwitches, op::Scatter, op::FlagBelow, op::SetLocks, op::SetFading,
                 op::AdvanceSwitches, op::HoldSwitches, op::ExtremeDecision, op::Urgency, op::Thermostat, op::SumChunks,
                 op::SumRows, op::PriceUnits, op::SetLimitRows, op::WidenRanges, op::WriteUnitResponse, op::UnitMoves,
                 op::FlipUnits, op::UnitMargins, op::UnitOptions, op::BlockMoves, op::WriteBlockChoices,
                 op::BlockMargins, op::BlockOptions, op::MarkPosition, op::StoreCurvature, op::StoreResponse,
                 op::CurvatureRest, op::StoreIncumbents, op::AscendRules, op::SubtractRulePull, op::ShiftPlan,
                 op::RaiseScale, op::SetRuleStiffness, op::SetConditions>;

using Reduction = std::variant<op::Dot, op::FittingPrefix, op::Tally, op::CountLimitMisses, op::CountLockBreaks,
                               op::CountBrokenRows, op::UnitResponse, op::BlockResponse, op::LineariseRest,
                               op::FindIncumbents, op::InvertScale, op::SumPower>;

/// An operation whose items each run a search is handed out in smaller pieces.
template <class Op>
inline constexpr bool kIsHeavy = requires {
  Op::kHeavy;
};

}  // namespace switchfleet
