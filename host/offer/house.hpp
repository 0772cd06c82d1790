// A House is one unit with at most one passive node, laid out step by step in double precision, for the proofs of an
// offer's ceiling and of a day's bound.
#pragma once

#include "host/offer/forecast.hpp"

namespace switchfleet {

struct House {
  /// x <- decay x + drift + push u.
  struct Move {
    PairMatrix decay;
    Pair drift, push;
    double power;
    std::array<Range, 2> sure;  ///< As in OfferTerms.
    Lockouts<int> ends;
    int forced;
    Pair forcing, middle, weight;  ///< As in NodeTerms, like the next.
    double cooling;
  };

  void load(const Forecast& forecast, size_t unit) {
    const PathUnit& model = forecast.fleet.units[unit];
    node = model.zone.slot;
    start = forecast.starts[unit].temp;
    timers = forecast.timers(unit);
    moves.clear();
    PairMatrix flow{};
    for (size_t k = 0; k != forecast.steps(); ++k) {
      if (k == 0 || forecast.hours(k) != forecast.hours(k - 1)) flow = ZonesView::flows(model.a, forecast.hours(k)).end;
      const OfferTerms own = forecast.terms(node, k);
      const OfferTerms partner = model.zone.partner != kNoIndex ? forecast.terms(model.zone.partner, k) : OfferTerms{};
      const bool is_ours = own.targets.is_available;
      moves.push_back(
          {.decay = PairMatrix::identity() + flow * model.a,
           .drift = flow * Pair{{own.forcing, partner.forcing}},
           .push = flow.column[0] * -own.cooling,
           .power = own.power,
           .sure = {is_ours ? own.sure : Range{}, is_ours && partner.targets.is_available ? partner.sure : Range{}},
           .ends = forecast.lockout_ends(unit, k),
           .forced = own.targets.forced,
           .forcing = {{own.forcing, partner.forcing}},
           .middle = {{own.targets.middle, partner.targets.middle}},
           .weight = {{own.targets.weight, partner.targets.weight}},
           .cooling = own.cooling});
    }
  }
  [[nodiscard]] Pair move(const Pair& x, size_t step, bool on) const {
    const Move& own = moves[step];
    return own.decay * x + (on ? own.drift + own.push : own.drift);
  }

  /// The reach is left out, which can only lower the floor.
  [[nodiscard]] bool allows(const Timers<int>& now, int on, int step) const {
    return moves[step].forced != kNotImposed ? on == moves[step].forced : now.allow(on, step);
  }

  Index node = 0;
  Pair start{};
  Timers<int> timers{};
  std::vector<Move> moves;
};

}  // namespace switchfleet
