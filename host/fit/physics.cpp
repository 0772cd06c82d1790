#include "host/fit/physics.hpp"

#include "host/fit/disturbances.hpp"
#include "host/support/statistics.hpp"

namespace switchfleet {
namespace {

/// No room is kept outside these.
constexpr double kColdestRoomC = 10, kHottestRoomC = 35;
/// Shares of the way from the ambient to the mean temperature. A tank has no gains but the error of its ambient, and
/// people and appliances may always give a room this much.
constexpr double kTankGainShare = 0.03, kRoomGainShare = 0.3;

/// A heater is sized to give at least this many times what holds its set-point unaided.
constexpr double kOversizing = 1.25;

/// What the heater does not give at its duty is left for the gains.
double most_gain_share(LoadKind kind, double duty) {
  return kind == LoadKind::kTank ? kTankGainShare : std::max(kRoomGainShare, 1 - kOversizing * duty);
}

/// Pearson's, between each row's change of temperature and the duty that is logged `rows` later.
double correlation(std::span<const double> changes, std::span<const double> on, size_t rows) {
  const double usual_change = mean_given(changes), usual_duty = mean_given(on);
  double products = 0, change_squares = 0, duty_squares = 0;
  for (size_t row = 0; row + rows + 1 < on.size(); ++row) {
    const double change = changes[row + 1] - usual_change, duty = on[row + rows] - usual_duty;
    if (std::isnan(change + duty)) continue;
    products += change * duty;
    change_squares += change * change;
    duty_squares += duty * duty;
  }
  return products / std::sqrt(change_squares * duty_squares);
}

}  // namespace

Physics physics_of(const Log& log, FitMode mode, const std::optional<Peers>& peers) {
  const double temp_c = mean_given(log.temp_c), duty = mean_given(log.on);
  Physics physics{temp_c < kColdestRoomC   ? LoadKind::kColdStore
                  : temp_c > kHottestRoomC ? LoadKind::kTank
                                           : LoadKind::kRoom,
                  temp_c - mean_given(log.ambient_c), mode, kInfinity, peers};
  if (duty == 0) return physics;
  if (mode == FitMode::kEither && std::abs(physics.above_k) > kFarFromAmbientK)
    physics.sign = physics.above_k > 0 ? FitMode::kHeat : FitMode::kCool;
  if (physics.sign == FitMode::kHeat && physics.above_k > 0) {
    physics.most_rest_k = most_gain_share(physics.kind, duty) * physics.above_k;
    if (peers) physics.most_rest_k = std::clamp(peers->rest_k, 0.0, physics.most_rest_k);
  }
  return physics;
}

size_t align_duty(Log& log, FitMode sign) {
  constexpr size_t kMostRows = 2;
  // In a log that is in step, a later duty always correlates less. A move must be plain, and beat by this much what the
  // log shows as it stands, of either sign.
  constexpr double kLeastCorrelation = 0.25, kLeastGain = 0.15;
  if (sign == FitMode::kEither) return 0;
  const std::vector<double> changes = changes_of(log);
  const auto agreement = [&](size_t rows) {
    return (sign == FitMode::kHeat ? 1 : -1) * correlation(changes, log.on, rows);
  };
  size_t best = 0;
  for (size_t rows = 1; rows <= kMostRows; ++rows) {
    if (agreement(rows) > std::max(kLeastCorrelation, std::abs(agreement(best)) + kLeastGain)) best = rows;
  }
  for (std::vector<double>* means : {&log.on, &log.power_kw}) {
    if (!means->empty())
      std::fill(std::shift_left(means->begin(), means->end(), static_cast<long>(best)), means->end(), kNotGiven);
  }
  return best;
}

}  // namespace switchfleet
