// A House is one unit with at most one passive node, laid out step by step, so that its whole day can be searched.
#pragma once

#include "host/offer/forecast.hpp"
#include "kernels/common/plan/zone.hpp"

namespace switchfleet {

/// For each step, 0 or 1.
using Path = std::span<std::uint8_t>;

struct House {
  /// x <- decay x + drift + push u.
  struct Move {
    PairMatrix decay;
    Pair drift, push;
    double hours, power;
    std::array<NodeTerms, 2> nodes;
    std::array<Timers, 2> after_change;  ///< To OFF, and to ON.
  };

  /// The units of a fleet that is all houses and has no shutdown transient. Otherwise nothing.
  static std::optional<std::vector<Index>> units_of(const Forecast& forecast);

  void load(const Forecast& forecast, Index unit);
  [[nodiscard]] Pair move(const Pair& x, size_t step, bool on) const {
    const Move& own = moves[step];
    return own.decay * x + (on ? own.drift + own.push : own.drift);
  }
  [[nodiscard]] Timers timers_after(const Timers& timers, size_t step, bool on) const {
    if (timers.on == (on ? Switch::kOn : Switch::kOff)) return timers;
    Timers next = moves[step].after_change[on ? 1 : 0];
    if (timers.on == Switch::kOn) next.may_start_at = timers.may_start_at;
    return next;
  }
  /// What the unit does in this step if it is not ours.
  [[nodiscard]] bool thermostat_runs(const Pair& x, const Timers& timers, size_t step) const;

  Index unit = 0;
  Pair start{};
  Pair heat{};  ///< The nodes' shares of the heat that the house stores, against the unit's own node.
  Timers timers;
  std::vector<Move> moves;
};

}  // namespace switchfleet
