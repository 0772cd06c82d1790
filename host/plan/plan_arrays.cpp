#include "host/plan/plan_arrays.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace switchfleet {
namespace {

template <int N>
std::pair<Index, Index> field_counts(bool whole) {
  using F = RoomFields<N>;
  return {whole ? F::kOwnIfWhole : F::kOwn, whole ? F::kByStageIfWhole : F::kByStage};
}

}  // namespace

double stage_stiffness(double hours) { return hours * std::sqrt(2 * hours); }

size_t PlanArrays::limit_width() const {
  return !fleet_.has_limits() ? 0 : rooms_.count() * (rooms_.are_whole() ? rooms_.nodes() : 1);
}

void PlanArrays::point(Varying varying) {
  const bool power_varies = varying.power;
  const size_t rooms = rooms_.count();
  const size_t count = stages.size();
  const auto [own, before_aims] =
      rooms_.nodes() == 2 ? field_counts<2>(rooms_.are_whole()) : field_counts<1>(rooms_.are_whole());
  const Index by_stage = before_aims + (varying.aims ? rooms_.nodes() * RoomFields<1>::kAimsOfAStage : 0);
  view_ = {rooms,
           static_cast<Index>(count),
           own,
           by_stage,
           resident_stages.assign(stages),
           fields_.resize(rooms * (own + count * by_stage)),
           per_rho_.resize(rooms),
           hold_.resize(rooms),
           power_.resize(rooms * (power_varies ? count : 1)),
           power_varies ? rooms : 0,
           duty_.data(),
           split_.data(),
           gradient_.data(),
           limit_price_.data(),
           varying.aims ? before_aims : 0,
           left_duty_.resize(varying.aims ? rooms * count : 0)};
}

void PlanArrays::carry_prices(Buffer<double>& prices, size_t width) {
  if (width == 0) return;
  spare_.resize(prices.size());
  spare_.copy_from(prices.data());
  const size_t size = stages.size() * width;
  backend_.for_each(size, op::CarryPrices{width, sources_.data(), spare_.data(), prices.resize(size)});
}

PlanView PlanArrays::carry_over(const std::vector<Stage>& next, Varying varying) {
  const size_t size = next.size() * rooms_.count();
  old_stages_.swap(stages);
  stages = next;
  const double since = std::exchange(hours_ago_, 0);
  if (old_stages_.empty()) {
    duty_.assign_zeros(size);
    split_.assign_zeros(size);
    gradient_.resize(size);
    limit_price_.assign_zeros(next.size() * limit_width());
    rule_price.assign_zeros(next.size() * rules_);
    point(varying);
    return view_;
  }
  host_sources_.clear();
  for (Stage& stage : stages) {
    const auto after = std::ranges::upper_bound(old_stages_.begin() + 1, old_stages_.end(),
                                                since + stage.starts_at + stage.hours / 2, {}, &Stage::starts_at);
    const Stage& old = *std::prev(after);
    host_sources_.push_back(
        {static_cast<Index>(&old - old_stages_.data()), old.stiffness / old.hours / (stage.stiffness / stage.hours)});
    stage.band_price = old.band_price * host_sources_.back().factor;
  }
  gradient_.resize(size);
  float* carried = fields_.resize(std::max(size, fields_.size()));  // The fields are filled in afresh.
  backend_.for_each_lane(rooms_.count(), op::CarryPlan{view_, static_cast<Index>(stages.size()),
                                                       sources_.assign(host_sources_), duty_.resize(size), carried});
  split_.resize(size);
  split_.copy_from(carried);
  for (size_t k = 0; k != stages.size(); ++k)
    host_sources_[k].factor = stages[k].hours / old_stages_[host_sources_[k].stage].hours;
  sources_.assign(host_sources_);
  carry_prices(limit_price_, limit_width());
  carry_prices(rule_price, rules_);
  point(varying);
  return view_;
}

template <class Visit>
void PlanArrays::each_stored_value(const Visit& visit) const {
  const size_t count = stages.size();
  std::vector<Index> node_of_slot(fleet_.slots(), kNoIndex);
  for (Index node = 0; node != fleet_.nodes(); ++node) node_of_slot[fleet_.packing().slot_of_node[node]] = node;
  const std::vector<Room> rooms = rooms_.to_host();
  const auto of_slot = [&](Index slot, size_t place, size_t pitch, bool is_limit) {
    if (slot == kNoIndex || node_of_slot[slot] == kNoIndex || pitch == 0) return;
    for (size_t k = 0; k != count; ++k)
      visit((2 * size_t{node_of_slot[slot]} + (is_limit ? 1 : 0)) * count + k, k * pitch + place, is_limit);
  };
  for (Index i = 0; i != rooms.size(); ++i) {
    of_slot(rooms[i].slot, i, rooms.size(), false);
    of_slot(rooms_.are_whole() ? rooms[i].slot : i, i, limit_width(), true);
    if (rooms_.are_whole()) of_slot(rooms[i].partner, rooms.size() + i, limit_width(), true);
  }
}

/// The split is stored less the band's pull, so that z is just the stored value within the box.
StoredPlan PlanArrays::save() const {
  StoredPlan stored{steps_done_, hours_ago_};
  if (stages.empty()) return stored;
  for (const Stage& stage : stages) {
    stored.stage_hours.push_back(stage.hours);
    stored.band_price.push_back(stage.band_price);
  }
  stored.values.resize(fleet_.nodes() * stored.width());
  std::vector<float> split = split_.to_host();
  const std::vector<float> power = power_.to_host();
  const std::vector<float> per_rho = per_rho_.to_host();
  for (size_t k = 0; k != stages.size(); ++k) {
    for (size_t i = 0; i != view_.rooms; ++i)
      split[k * view_.rooms + i] -=
          static_cast<float>(power[k * view_.power_pitch + i] * per_rho[i] * stages[k].band_price);
  }
  const std::vector<double> prices = limit_price_.to_host();
  each_stored_value([&](size_t to, size_t from, bool is_limit) {
    stored.values[to] = is_limit ? static_cast<float>(prices[from]) : split[from];
  });
  return stored;
}

void PlanArrays::load(const StoredPlan& stored) {
  forget();
  steps_done_ = stored.steps_done;
  hours_ago_ = stored.hours_ago;
  if (rooms_.count() == 0 || stored.stage_hours.empty() || stored.values.size() != fleet_.nodes() * stored.width())
    return;
  double now = 0;
  for (size_t k = 0; k != stored.stage_hours.size(); now += stored.stage_hours[k++])
    stages.push_back({.hours = stored.stage_hours[k],
                      .starts_at = now,
                      .stiffness = stage_stiffness(stored.stage_hours[k]),
                      .band_price = stored.band_price[k]});
  std::vector<float> split(stages.size() * rooms_.count());
  std::vector<double> prices(stages.size() * limit_width());
  each_stored_value([&](size_t from, size_t to, bool is_limit) {
    if (is_limit) {
      prices[to] = stored.values[from];
    } else {
      split[to] = stored.values[from];
    }
  });
  split_.assign(split);
  limit_price_.assign(prices);
  rule_price.assign_zeros(stages.size() * rules_);
  for (Buffer<float>* by_room : {&per_rho_, &hold_, &power_}) by_room->assign_zeros(rooms_.count());
  point({});
  lacks_band_pull_ = true;
}

void PlanArrays::complete() {
  if (std::exchange(lacks_band_pull_, false)) backend_.for_each_lane(view_.rooms, op::AddBandPull{view_});
}

}  // namespace switchfleet
