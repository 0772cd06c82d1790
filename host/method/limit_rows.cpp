#include "host/method/limit_rows.hpp"

namespace switchfleet {

LimitRows::LimitRows(Context& context, const ResidentFleet& fleet, Constraints& constraints,
                     ClusterResponses* responses)
    : backend_(context.backend),
      fleet_(fleet),
      whole_clusters_(fleet.is_cut() && fleet.has_limits() ? responses : nullptr) {
  if (whole_clusters_ != nullptr) constraints.use_whole_limits(whole_clusters_->limit_rows());
}

LimitRows::Extremes LimitRows::find_extremes(const Payoff& payoff) {
  if (!fleet_.has_limits()) return {};
  const size_t slots = fleet_.slots();
  for (const auto& [direction, end_temp] : {std::pair{-1.0, &hottest_}, {1.0, &coldest_}}) {
    backend_.for_each(slots, op::ExtremeDecision{.cooling = fleet_.view().f64.cooling,
                                                 .direction = direction,
                                                 .signed_unit = false,
                                                 .on = on_.resize(slots)});
    payoff.predict(on_.data(), end_temp->resize(slots));
  }
  return {hottest_.data(), coldest_.data()};
}

void LimitRows::set_ranges(const Payoff& payoff, const Extremes& extremes, const double* low, const double* high,
                           FeasibleSet& set) {
  const double* cooling = fleet_.view().f64.cooling;
  set.set_limit_ranges({.cooling = cooling,
                        .hottest = extremes.hottest,
                        .coldest = extremes.coldest,
                        .limit_low = low,
                        .limit_high = high});
  if (whole_clusters_ == nullptr) return;

  whole_clusters_->measure(payoff.response());
  const auto on_host = [&](const double* by_slot) { return download(backend_, by_slot, fleet_.slots()); };
  const std::vector<double> hottest = on_host(extremes.hottest), lows = on_host(low), highs = on_host(high),
                            coolings = on_host(cooling);
  std::vector<Range> ranges;
  for (const Index slot : set.constraints().limited_slots().to_host()) {
    double all_off = hottest[slot];
    whole_clusters_->limit_rows().each(ranges.size(),
                                       [&](Index unit, double a) { all_off -= coolings[unit] < 0 ? a : 0; });
    ranges.push_back({lows[slot] - all_off, highs[slot] - all_off});
  }
  set.set_whole_limit_ranges(std::move(ranges));
}

}  // namespace switchfleet
