#include "host/resident/conditions.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/model/bias.hpp"
#include "host/model/profiles.hpp"

namespace switchfleet {
namespace {

/// Until meters show otherwise, the units' scatter is taken as common to them all, up to this much.
constexpr double kMostAssumedScatter = 0.005;
/// More scatter than this is taken for the spikes of each run, which cancel over a metering period of several steps.
constexpr double kMostLastingScatter = 0.1;

}  // namespace

Conditions::Conditions(Context& context, ResidentFleet& fleet, const FleetState& state, ProfileInputs& inputs,
                       const Fleet& given, const Options& options)
    : context_(context),
      fleet_(fleet),
      state_(state),
      inputs_(inputs),
      deviations_(options.margin),
      period_h_(options.metering_period_min / 60) {
  varies_power_ = fleet.facts().power_follows_weather;
  has_weather_ = fleet.facts().follows_weather;
  if (has_weather_) fleet.fill_by_slot(terms_, {}, [&](Index node) { return weather_terms(given.units[node]); });
}

void Conditions::fill(const Step& step, const ProfilesView& profiles, double from, double* cooling, double* power,
                      double* gain) const {
  if (cooling == nullptr && power == nullptr && gain == nullptr) return;
  context_.backend.for_each(fleet_.slots(), op::SetConditions{.terms = terms_.data(),
                                                              .rated_cooling = fleet_.view().f64.cooling,
                                                              .rated_power = rated_power_.data(),
                                                              .power_scale = state_.power_scale.data(),
                                                              .bias = state_.bias.data(),
                                                              .bias_share = mean_bias_left(from, step.hours),
                                                              .common_ambient = step.ambient_c.has_value(),
                                                              .common_solar = step.solar_w_per_m2.has_value(),
                                                              .ambient_c = step.ambient_c.value_or(0),
                                                              .solar = step.solar_w_per_m2.value_or(0),
                                                              .cooling = cooling,
                                                              .power = power,
                                                              .gain = gain,
                                                              .profiles = profiles});
  inputs_.add_gain(profiles, step, gain);
}

void Conditions::begin_step(const TimedStep& step, Sweep& job) {
  const size_t slots = fleet_.slots();
  if (varies_power() && rated_power_.size() == 0) {
    rated_power_.resize(slots);
    rated_power_.copy_from(fleet_.power.data());
    varies_power_ = true;
  }
  job.cooling = cooling_.resize(has_weather_ ? slots : 0);
  job.gain = gain_.resize(has_gain() ? slots : 0);
  const ProfilesView profiles = inputs_.view_of({&step, 1});
  inputs_.begin_step(profiles);
  fill(step, profiles, 0, cooling_.data(), varies_power_ ? fleet_.power.data() : nullptr, gain_.data());

  power_sums_ = {};
  if (!varies_power_ && !state_.scatters()) return;
  power_sums_ = context_.sum(slots, op::SumPower{fleet_.power.data(), state_.power_scatter.data(), terms_.data()});
  if (varies_power_) fleet_.power_shape.loosen({0, power_sums_.total_kw});
}

void Conditions::apply(const Step& step, const ProfilesView& profiles, double from, double* memory, Sweep& job) const {
  const auto take = [&](bool wanted) { return wanted ? std::exchange(memory, memory + fleet_.slots()) : nullptr; };
  double* cooling = take(has_weather_);
  double* power = take(varies_power());
  double* gain = take(has_gain());
  fill(step, profiles, from, cooling, power, gain);
  job.cooling = cooling;
  job.power = power;
  job.gain = gain;
}

/// The units that fill the limit have that share of the fleet's variance, and a common error besides.
double Conditions::margin_kw(double limit_kw, double ambient_change_k) const {
  const auto [total, variance, deviation, slope] = power_sums_;
  const double unplanned = state_.estimate().unplanned_kw;
  if (!(limit_kw > 0) || limit_kw == kHuge) return 0;
  if (deviation == 0) return deviations_ * unplanned;
  const double running = std::min(limit_kw, total);
  const double known = state_.estimate().shared_scatter;
  const double shared = running * (std::isnan(known) ? std::min(deviation / total, kMostAssumedScatter) : known);
  // The power follows the ambient within the step, too.
  return deviations_ * std::sqrt(variance * running / total + shared * shared + unplanned * unplanned) +
         std::abs(slope * ambient_change_k / 2) * running / total;
}

Range Conditions::safe_band(const Step& step, const Step* next, double margin_share, double spare_kw) const {
  const double change = next != nullptr && next->ambient_c && step.ambient_c ? *next->ambient_c - *step.ambient_c : 0;
  const double scatter = power_sums_.deviation_kw / power_sums_.total_kw;
  if (period_h_ > step.hours && scatter > kMostLastingScatter) margin_share *= kMostLastingScatter / scatter;
  // A narrow power band keeps its middle half.
  const double most = (step.max_kw - step.min_kw) / 4;
  return {
      step.min_kw + std::min(margin_share * margin_kw(step.min_kw, change), most),
      step.max_kw - std::min({margin_share * margin_kw(step.max_kw - spare_kw, change), most, std::abs(step.max_kw)})};
}

}  // namespace switchfleet
