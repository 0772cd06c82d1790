#include "host/plan/plan_arrays.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace switchfleet {
namespace {

template <int N>
std::pair<Index, Index> field_counts(bool exact) {
  using F = ZoneFields<N>;
  return {exact ? F::kOwnIfExact : F::kOwn, exact ? F::kByStageIfExact : F::kByStage};
}

}  // namespace

Stage stage_of(double starts_at, double hours) {
  return {.hours = static_cast<float>(hours),
          .per_hour = static_cast<float>(1 / hours),
          .starts_at = static_cast<float>(starts_at),
          .stiffness = static_cast<float>(hours * std::sqrt(2 * hours))};
}

void PlanArrays::point(Varying varying) {
  const bool power_varies = varying.power;
  const size_t zones = zones_.count();
  const size_t count = stages.size();
  const auto [own, before_targets] =
      zones_.nodes() == 2 ? field_counts<2>(zones_.are_exact()) : field_counts<1>(zones_.are_exact());
  const Index by_stage = before_targets + (varying.targets ? zones_.nodes() * ZoneFields<1>::kTargetsOfAStage : 0);
  view_ = {.zones = zones,
           .stages = static_cast<Index>(count),
           .own_fields = own,
           .stage_fields = by_stage,
           .stage = resident_stages.assign(stages),
           .own_values = own_values_.resize(zones * own),
           .stage_values = stage_values_.resize(zones * count * by_stage),
           .per_rho = per_rho_.resize(zones),
           .hold = hold_.resize(zones),
           .power = power_.resize(zones * (power_varies ? count : 1)),
           .power_pitch = power_varies ? zones : 0,
           .duty = duty_.data(),
           .split = split_.data(),
           .gradient = gradient_.data(),
           .limit_multiplier = limit_multiplier_.data(),
           .stage_targets = varying.targets ? before_targets : 0,
           .left_duty = left_duty_.resize(varying.targets ? zones * count : 0)};
}

void PlanArrays::carry_multipliers(Buffer<float>& multipliers, size_t width) {
  if (width == 0) return;
  spare_.resize(multipliers.size());
  spare_.copy_from(multipliers.data());
  const size_t size = stages.size() * width;
  backend_.for_each(
      size,
      op::CarryMultipliers{
          .width = width, .source = sources_.data(), .old = spare_.data(), .multipliers = multipliers.resize(size)});
}

PlanView PlanArrays::carry_over(const std::vector<Stage>& next, double hours_ago, Varying varying) {
  const size_t size = next.size() * zones_.count();
  old_stages_.swap(stages);
  stages = next;

  if (old_stages_.empty()) {
    duty_.assign_zeros(size);
    split_.assign_zeros(size);
    gradient_.resize(size);
    limit_multiplier_.assign_zeros(next.size() * limit_width());
    rule_multiplier.assign_zeros(next.size() * rules_);
    point(varying);
    return view_;
  }
  host_sources_.clear();
  for (Stage& stage : stages) {
    const auto after = std::ranges::upper_bound(old_stages_.begin() + 1, old_stages_.end(),
                                                hours_ago + stage.starts_at + stage.hours / 2, {}, &Stage::starts_at);
    const Stage& old = *std::prev(after);
    host_sources_.push_back(
        {static_cast<Index>(&old - old_stages_.data()), old.stiffness / old.hours / (stage.stiffness / stage.hours)});
    stage.band_multiplier = old.band_multiplier * host_sources_.back().factor;
  }
  gradient_.resize(size);
  float* carried = stage_values_.resize(std::max(size, stage_values_.size()));  // They are filled in afresh.
  backend_.for_each_lane(zones_.count(), op::CarryPlan{.old = view_,
                                                       .stages = static_cast<Index>(stages.size()),
                                                       .source = sources_.assign(host_sources_),
                                                       .duty = duty_.resize(size),
                                                       .new_split = carried});
  split_.resize(size);
  split_.copy_from(carried);
  for (size_t k = 0; k != stages.size(); ++k)
    host_sources_[k].factor = stages[k].hours / old_stages_[host_sources_[k].stage].hours;
  sources_.assign(host_sources_);
  carry_multipliers(limit_multiplier_, limit_width());
  carry_multipliers(rule_multiplier, rules_);
  point(varying);
  return view_;
}

template <class Visit>
void PlanArrays::each_stored_value(const Visit& visit) const {
  const size_t count = stages.size();
  const std::vector<Index>& node_of_slot = fleet_.packing().node_of_slot;
  const std::vector<ZoneModel> zones = zones_.to_host();
  const auto of_slot = [&](Index slot, size_t place, size_t pitch, bool is_limit) {
    if (slot == kNoIndex || node_of_slot[slot] == kNoIndex || pitch == 0) return;
    for (size_t k = 0; k != count; ++k)
      visit((2 * size_t{node_of_slot[slot]} + (is_limit ? 1 : 0)) * count + k, k * pitch + place, is_limit);
  };
  for (Index i = 0; i != zones.size(); ++i) {
    of_slot(zones[i].slot, i, zones.size(), false);
    of_slot(i, i, limit_width(), true);
  }
}

/// The split is stored less the power band's pull, so that z is just the stored value within the box.
void PlanArrays::save(StoredPlan& stored) const {
  if (stages.empty()) return;
  for (const Stage& stage : stages) {
    stored.stage_hours.push_back(stage.hours);
    stored.band_multiplier.push_back(stage.band_multiplier);
  }
  stored.values.resize(fleet_.nodes() * stored.width());
  std::vector<float> split = split_.to_host();
  const std::vector<float> power = power_.to_host();
  const std::vector<float> per_rho = per_rho_.to_host();
  for (size_t k = 0; k != stages.size(); ++k) {
    for (size_t i = 0; i != view_.zones; ++i)
      split[k * view_.zones + i] -= power[k * view_.power_pitch + i] * per_rho[i] * stages[k].band_multiplier;
  }
  const std::vector<float> multipliers = limit_multiplier_.to_host();
  each_stored_value(
      [&](size_t to, size_t from, bool is_limit) { stored.values[to] = is_limit ? multipliers[from] : split[from]; });
}

void PlanArrays::load(const StoredPlan& stored) {
  forget();

  if (zones_.count() == 0 || stored.stage_hours.empty() || stored.values.size() != fleet_.nodes() * stored.width())
    return;
  double now = 0;
  for (size_t k = 0; k != stored.stage_hours.size(); now += stored.stage_hours[k++])
    stages.emplace_back(stage_of(now, stored.stage_hours[k])).band_multiplier =
        static_cast<float>(stored.band_multiplier[k]);
  std::vector<float> split(stages.size() * zones_.count());
  std::vector<float> multipliers(stages.size() * limit_width());
  each_stored_value([&](size_t from, size_t to, bool is_limit) {
    if (is_limit) {
      multipliers[to] = stored.values[from];
    } else {
      split[to] = stored.values[from];
    }
  });
  split_.assign(split);
  limit_multiplier_.assign(multipliers);
  rule_multiplier.assign_zeros(stages.size() * rules_);
  for (Buffer<float>* by_zone : {&per_rho_, &hold_, &power_}) by_zone->assign_zeros(zones_.count());
  point({});
  lacks_band_pull_ = true;
}

void PlanArrays::complete() {
  if (std::exchange(lacks_band_pull_, false)) backend_.for_each_lane(view_.zones, op::AddBandPull{view_});
}

}  // namespace switchfleet
