#include "host/offer/grid_bound.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/step_integrals.hpp"

namespace switchfleet {
namespace {

/// Along the unit's node and its partner; and along a lone node. The bound's own error falls as their square.
constexpr std::array kTicksOfAPair{40, 20};
constexpr int kTicksOfALoneNode = 256;
/// Ticks are closest within this many of the unit's swings of the plan, and further apart by sinh beyond.
constexpr double kFineSwingsOfAPair = 0.5;
constexpr double kFineSwingsOfALoneNode = 1.5;
/// In degC: by which a grid reaches past the temperatures that it must hold, for rounding.
constexpr double kGridMargin = 1e-7;

void space_ticks(double low, double high, double fine, int count, std::vector<double>& ticks) {
  const double first = std::asinh(low / fine), last = std::asinh(high / fine);
  ticks.resize(count);
  for (int i = 0; i != count; ++i) ticks[i] = fine * std::sinh(first + (last - first) * i / (count - 1));
  ticks.front() = low;
  ticks.back() = high;
}

/// Finds the cell that holds a value, starting from the last that it found.
class Locator {
 public:
  explicit Locator(std::span<const double> ticks) : ticks_(ticks) {}

  /// The cell's first tick, and the share of the way to its second.
  std::pair<size_t, double> find(double value) {
    while (cell_ != 0 && value < ticks_[cell_]) --cell_;
    while (cell_ + 2 != ticks_.size() && value > ticks_[cell_ + 1]) ++cell_;
    return {cell_, std::clamp((value - ticks_[cell_]) / (ticks_[cell_ + 1] - ticks_[cell_]), 0.0, 1.0)};
  }

 private:
  std::span<const double> ticks_;
  size_t cell_ = 0;
};

/// See matrix_sweep.hpp.
struct PairIntegrals {
  PairIntegrals() = default;
  PairIntegrals(const PairMatrix& a, const Pair& weight, double hours) {
    StepIntegrals<2> integrals;
    integrals.compute(Eigen::Matrix2d::NullaryExpr([&](Eigen::Index i, Eigen::Index j) { return a.column[j].at[i]; }),
                      {weight.at[0], weight.at[1]}, hours);
    const auto matrix = [&](StepMatrix which) {
      const Eigen::Matrix2d& found = *integrals.matrices()[static_cast<size_t>(which)];
      return PairMatrix::each([&](int j) { return Pair{{found(0, j), found(1, j)}}; });
    };
    flow = matrix(StepMatrix::kFlow);
    cross = matrix(StepMatrix::kCross);
    square = matrix(StepMatrix::kSquare);
  }

  PairMatrix flow{}, cross{}, square{};
};

PairMatrix transposed(const PairMatrix& a) {
  return PairMatrix::each([&](int j) { return Pair{{a.column[0].at[j], a.column[1].at[j]}}; });
}

}  // namespace

/// With y from the middle and f the starting slope, a step's penalty is T y'W y + 2 f'Cross y + f'Square f.
void GridBound::lay_out_dynamics(const Forecast& forecast, size_t unit, const Plan& plan) {
  const PathUnit& model = forecast.fleet.units[unit];
  const PairMatrix& a = model.a;
  const bool is_pair = model.zone.partner != kNoIndex;
  const double fine = model.swing * (is_pair ? kFineSwingsOfAPair : kFineSwingsOfALoneNode);
  Pair planned = house_.start, lowest = Pair::zero(), highest = Pair::zero();
  PairIntegrals exact;
  for (size_t k = 0;; ++k) {
    GridStep& step = steps_[k];
    lowest = lowest - Pair{{kGridMargin, kGridMargin}};
    highest = highest + Pair{{kGridMargin, kGridMargin}};
    space_ticks(lowest.at[0], highest.at[0], fine, is_pair ? kTicksOfAPair[0] : kTicksOfALoneNode, step.ticks[0]);
    space_ticks(lowest.at[1], highest.at[1], fine, is_pair ? kTicksOfAPair[1] : 2, step.ticks[1]);
    if (k == house_.moves.size()) return;

    const House::Move& move = house_.moves[k];
    const double hours = forecast.hours(k);
    const auto has_weight = [&](const Pair& weight) {
      return weight.at[0] == move.weight.at[0] && weight.at[1] == move.weight.at[1];
    };
    if (k == 0 || hours != forecast.hours(k - 1) || !has_weight(house_.moves[k - 1].weight))
      exact = {a, move.weight, hours};
    step.decay = PairMatrix::identity() + exact.flow * a;
    const PairMatrix mixed = transposed(a) * exact.cross;
    const PairMatrix square =
        PairMatrix::diagonal(move.weight * hours) + mixed + transposed(mixed) + transposed(a) * exact.square * a;
    const Pair y = planned - move.middle;
    std::array<Pair, 2> ends{};
    for (const int on : {0, 1}) {
      const Pair f = a * planned + move.forcing - Pair{{on * move.cooling, 0}};
      const Pair by_f = exact.cross * y + exact.square * f;
      const Pair by_y = move.weight * y * hours + exact.cross.transpose_times(f);
      step.penalty[on] = {square, by_y + a.transpose_times(by_f), dot(y, by_y) + dot(f, by_f)};
      ends[on] = planned + exact.flow * f;
    }
    planned = ends[plan[k][house_.node] != 0 ? 1 : 0];
    step.end = {ends[0] - planned, ends[1] - planned};
    // No entry of `decay` is negative, so a grid's corners lead to the next one's.
    lowest = step.decay * lowest + Pair::each([&](int n) { return std::min(step.end[0].at[n], step.end[1].at[n]); });
    highest = step.decay * highest + Pair::each([&](int n) { return std::max(step.end[0].at[n], step.end[1].at[n]); });
  }
}

void GridBound::lay_out_timers() {
  steps_[0].timers = {house_.timers};
  for (int k = 0; k != std::ssize(house_.moves); ++k) {
    GridStep& step = steps_[k];
    std::vector<Timers<int>>& later = steps_[k + 1].timers;
    later.clear();
    step.next.assign(step.timers.size(), {-1, -1});
    for (size_t state = 0; state != step.timers.size(); ++state) {
      for (const int on : {0, 1}) {
        if (!house_.allows(step.timers[state], on, k)) continue;
        // Timers that have run out are alike. While a unit is OFF, its start gap is part of its lockout.
        const Timers<int> after = step.timers[state].after(on, house_.moves[k].ends);
        const Timers<int> timers{on, std::max(after.change_at, k + 1), on != 0 ? std::max(after.start_at, k + 1) : 0};
        const auto known = std::ranges::find_if(later, [&](const Timers<int>& other) {
          return other.on == on && other.change_at == timers.change_at && other.start_at == timers.start_at;
        });
        step.next[state][on] = static_cast<int>(known - later.begin());
        if (known == later.end()) later.push_back(timers);
      }
    }
  }
}

void GridBound::step_back(size_t k, const PairMatrix& later_square, double charge, double start_cost) {
  const GridStep &step = steps_[k], &next = steps_[k + 1];
  const size_t states = step.timers.size(), next_states = next.timers.size();
  const size_t next_row = next.ticks[1].size() * next_states;
  now_.assign(step.ticks[0].size() * step.ticks[1].size() * states, kHuge);
  for (const int on : {0, 1}) {
    // The step's penalty, and the next one's square at its end, less this one's square.
    const Pair pulled = later_square * step.end[on];
    const Pair slope = (step.penalty[on].slope + step.decay.transpose_times(pulled)) * 2.0;
    const double constant = step.penalty[on].constant + dot(step.end[on], pulled) + on * charge;
    Locator across(next.ticks[0]), along(next.ticks[1]);
    double* least = now_.data();
    for (const double first : step.ticks[0]) {
      for (const double second : step.ticks[1]) {
        const Pair z{{first, second}};
        const Pair end = step.decay * z + step.end[on];
        const auto [i, s] = across.find(end.at[0]);
        const auto [j, t] = along.find(end.at[1]);
        const double* cell = later_.data() + i * next_row + j * next_states;
        const double here = constant + dot(slope, z);
        for (size_t state = 0; state != states; ++state, ++least) {
          if (step.next[state][on] < 0) continue;
          const double* corner = cell + step.next[state][on];
          const double later = (1 - s) * ((1 - t) * corner[0] + t * corner[next_states]) +
                               s * ((1 - t) * corner[next_row] + t * corner[next_row + next_states]);
          *least = std::min(*least, here + later + (on != 0 && step.timers[state].on == 0 ? start_cost : 0));
        }
      }
    }
  }
  later_.swap(now_);
}

double GridBound::least(const Forecast& forecast, size_t unit, const Plan& plan, std::span<const double> charges,
                        double start_cost) {
  house_.load(forecast, unit);
  steps_.resize(forecast.steps() + 1);
  lay_out_dynamics(forecast, unit, plan);
  lay_out_timers();
  const GridStep& last = steps_.back();
  later_.assign(last.ticks[0].size() * last.ticks[1].size() * last.timers.size(), 0);
  PairMatrix square = PairMatrix::diagonal(Pair::zero());
  for (size_t k = forecast.steps(); k-- != 0;) {
    step_back(k, square, charges[k], start_cost);
    square = steps_[k].penalty[0].square + transposed(steps_[k].decay) * square * steps_[k].decay;
  }
  // The first grid lies closely round the start, where a concave function is no less than at some corner.
  return std::ranges::min(later_);
}

}  // namespace switchfleet
