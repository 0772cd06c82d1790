#include "host/offer/firm_offer.hpp"

#include <fmt/format.h>
#include <omp.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>

#include "host/model/bias.hpp"
#include "host/scenario/scenario_set.hpp"
#include "host/tuning.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

/// By the order statistics, one more scenario is then kept with that confidence. Negative if there are too few for it.
int most_failures(double confidence, int count) {
  return static_cast<int>(std::floor((1 - confidence) * (count + 1) + 1e-9)) - 1;
}

int count_for(const OfferRequest& request) {
  const int count = request.scenarios.count;
  return count != 0 ? count
                    : std::max(kUsualScenarios, static_cast<int>(std::ceil(3 / (1 - request.confidence) - 1e-9)) - 1);
}

/// Nothing before the window's look-ahead depends on the level, so the scenarios start there. Returns the steps
/// dropped.
size_t skip_ahead(FleetSample& sample, size_t window, Options options) {
  Timeline& schedule = sample.input.schedule;
  size_t first = 0;
  while (first + steps_in_sight(std::span(schedule).subspan(first), options, {}) < window &&
         schedule[first].hours * static_cast<double>(window - first) > kBiasHours)
    ++first;
  if (first == 0) return 0;
  options.warn = nullptr;
  const Model model(sample.input.fleet);
  Loop loop(model, options, choose_backend(model, options, {first}));
  loop.simulator().set_state(sample.start);
  run(loop, schedule, {.steps = first});
  sample.start = loop.simulator().state();
  schedule.erase(schedule.begin(), schedule.begin() + static_cast<long>(first));
  return first;
}

class LevelSearch {
 public:
  LevelSearch(const ScenarioSet& set, ScenarioSet::Trial window, double side, const Offer& offer, int failures,
              const OfferWork& work)
      : set_(set),
        window_(window),
        side_(side),
        offer_(offer),
        failures_(failures),
        work_(work),
        order_(set.plants().errors.count) {
    // More ambient heat, or more gain, makes coolers draw more and heaters less.
    double cooling_kw = 0;
    for (const Unit& unit : set.sample().input.fleet.units)
      cooling_kw += std::copysign(std::fmax(unit.power_kw, 0), unit.cooling_c_per_h);
    std::vector<double> ease;
    for (int scenario = 0; scenario != std::ssize(order_); ++scenario) {
      const SharedErrors shared = set.plants().shared_errors(scenario);
      ease.push_back(-side * cooling_kw * (shared.forecast_error_c + shared.shared_bias / 2));
    }
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::stable_sort(order_, {}, [&](int scenario) { return ease[scenario]; });
    hard_.assign(order_.begin(),
                 order_.begin() + static_cast<long>(std::min(order_.size(), tuning::kHardShare * (failures + 1))));
  }

  [[nodiscard]] double offer_kw(int rung) const { return offer_.offer_kw * rung / tuning::kRungs; }

  /// A rung that the hard scenarios refute is refuted, so they are bisected first. Then all must agree, further and
  /// further down.
  int highest_held() {
    int low = 0;
    for (int high = tuning::kRungs + 1; high - low > 1;)
      (holds((low + high) / 2, hard_) ? low : high) = (low + high) / 2;
    for (int tries = 0; low > 0 && !holds(low, order_); ++tries) low -= 2 + tries / 2;
    return std::max(low, 0);
  }

 private:
  /// The order of the runs only saves time: those that fail are tried first from then on.
  bool holds(int rung, std::vector<int>& scenarios) {
    const FleetSample& sample = set_.sample();
    Timeline schedule = sample.input.schedule;
    for (size_t k = window_.first; k != window_.end; ++k)
      (side_ > 0 ? schedule[k].max_kw : schedule[k].min_kw) =
          sample.power_share * (offer_.baseline_kw - side_ * offer_kw(rung));
    outcomes_[rung].resize(order_.size(), kUntried);
    std::vector<Outcome>& outcomes = outcomes_[rung];
    std::atomic<int> failed = 0;
    std::atomic<size_t> done = 0;
    set_.for_each(scenarios, [&](int scenario) {
      if (outcomes[scenario] == kUntried)
        outcomes[scenario] = set_.run(scenario, schedule, window_).band_missed_steps == 0 ? kHeld : kFailed;
      ++done;
      if (omp_get_thread_num() == 0) work_.report("scenarios", done, scenarios.size());
      return outcomes[scenario] == kHeld || ++failed <= failures_;
    });
    std::stable_partition(scenarios.begin(), scenarios.end(),
                          [&](int scenario) { return outcomes[scenario] == kFailed; });
    return failed <= failures_;
  }

  enum Outcome : std::uint8_t { kUntried, kHeld, kFailed };

  const ScenarioSet& set_;
  ScenarioSet::Trial window_;
  double side_;
  const Offer& offer_;
  int failures_;
  const OfferWork& work_;
  std::vector<int> order_, hard_;
  std::array<std::vector<Outcome>, tuning::kRungs + 1> outcomes_;
};

}  // namespace

void validate_confidence(const OfferRequest& request) {
  if (std::isnan(request.confidence)) return;
  validate(request.scenarios);
  if (!(request.confidence >= 0.5 && request.confidence <= 0.999))
    throw InputError(fmt::format("confidence is {}, but it must be from 0.5 to 0.999", request.confidence));
  if (most_failures(request.confidence, count_for(request)) < 0) {
    throw InputError(fmt::format("{} scenarios cannot show a confidence of {}; give at least {:.0f}",
                                 request.scenarios.count, request.confidence,
                                 std::ceil(request.confidence / (1 - request.confidence) - 1e-9)));
  }
}

FirmOffer firm_offer(CaseView input, const State& start, const OfferRequest& request, const Offer& offer,
                     const Options& options, const OfferWork& work) {
  ScenarioOptions errors = request.scenarios;
  errors.count = count_for(request);
  FleetSample sample = sample_of(input, start, errors.most_units);
  const size_t skipped = skip_ahead(sample, request.first_step, options);
  int failures = most_failures(request.confidence, errors.count);
  if (PlantModel(sample, errors).is_exact()) {
    errors.count = 1;
    failures = 0;
  }
  const ScenarioSet set(std::move(sample), errors, options);
  const double side = request.direction == Direction::kDown ? 1 : -1;
  LevelSearch search(set, {request.first_step - skipped, request.end_step - skipped}, side, offer, failures, work);
  const double firm_kw = offer.offer_kw > 0 ? search.offer_kw(search.highest_held()) : 0;
  return {firm_kw, offer.baseline_kw - side * firm_kw, request.confidence, errors.count, set.units()};
}

}  // namespace switchfleet
