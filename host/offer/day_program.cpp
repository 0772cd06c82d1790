#include "host/offer/day_program.hpp"

#include <algorithm>
#include <cmath>

#include "host/offer/house_floor.hpp"

namespace switchfleet {
namespace {

constexpr double kMostDecisions = 6000;
constexpr double kMostTerms = 3e6;
constexpr double kPlanMargin = 2e-5;
/// In degC. Smaller effects are left out, and the limits allow for them.
constexpr double kFaintest = 1e-7;

double fastest_rate(const Forecast& forecast, std::span<const Index> nodes) {
  double fastest = 0;
  for (const Index node : nodes) {
    double rate = forecast.input.fleet.units[node].leak_per_h;
    for (const Neighbour& other : forecast.clusters.neighbours(node)) rate += 2 * other.rate;
    fastest = std::max(fastest, rate);
  }
  return fastest;
}

/// x <- the cluster's temperatures after `hours` of x' = A x + forcing, by a series in pieces that are short enough for
/// it to be exact to rounding.
void advance(const Forecast& forecast, std::span<const Index> nodes, double hours, std::span<const double> forcing,
             std::span<double> x) {
  const auto slope = [&](std::span<const double> y, size_t i) {
    double sum = -forecast.input.fleet.units[nodes[i]].leak_per_h * y[i];
    for (const Neighbour& other : forecast.clusters.neighbours(nodes[i]))
      sum += other.rate * (y[forecast.clusters.place_in_cluster(other.node)] - y[i]);
    return sum;
  };
  const auto pieces = static_cast<size_t>(1 + hours * fastest_rate(forecast, nodes));
  std::vector<double> term(x.size()), next(x.size());
  for (size_t piece = 0; piece != pieces; ++piece) {
    std::ranges::copy(x, term.begin());
    for (int order = 1; order != 16; ++order, term.swap(next)) {
      for (size_t i = 0; i != x.size(); ++i)
        x[i] += next[i] =
            (slope(term, i) + (order == 1 ? forcing[i] : 0)) * hours / static_cast<double>(pieces) / order;
    }
  }
}

}  // namespace

std::optional<DayProgram> DayProgram::of(const Forecast& forecast) {
  const std::vector<Unit>& units = forecast.input.fleet.units;
  const auto steps = static_cast<double>(forecast.steps());
  double decisions = 0;
  double terms = 0;
  for (size_t cluster = 0; cluster != forecast.clusters.count(); ++cluster) {
    const auto nodes = forecast.clusters.nodes(cluster);
    const auto switches =
        static_cast<double>(std::ranges::count_if(nodes, [&](Index node) { return is_switched(units[node]); }));
    const double pieces =
        1 + fastest_rate(forecast, nodes) * std::ranges::max(forecast.input.schedule, {}, &Step::hours).hours / 8;
    decisions += switches * steps;
    terms += switches * static_cast<double>(nodes.size()) * steps * steps / 2 * pieces;
  }
  const bool fades =
      std::ranges::any_of(units, [](const Unit& unit) { return is_switched(unit) && unit.shutdown_per_h > 0; });
  return fades || decisions > kMostDecisions || terms > kMostTerms ? std::nullopt : std::optional(DayProgram(forecast));
}

DayProgram::DayProgram(const Forecast& forecast)
    : forecast_(forecast), unit_of_node_(forecast.input.fleet.units.size(), kNoIndex) {
  for (Index node = 0; node != unit_of_node_.size(); ++node) {
    if (!is_switched(forecast.input.fleet.units[node])) continue;
    unit_of_node_[node] = static_cast<Index>(units_.size());
    units_.push_back(node);
  }
  program_.binaries = units_.size() * forecast.steps();
  program_.objective.resize(program_.binaries);
  program_.bounds.assign(program_.binaries, {0, 1});
  for (size_t unit = 0; unit != units_.size(); ++unit) add_lockouts(unit);
  for (size_t cluster = 0; cluster != forecast.clusters.count(); ++cluster) add_limits(cluster);
  add_loads();
}

void DayProgram::end_row(const Range& range) {
  program_.rows.end_row();
  program_.ranges.push_back(range);
}

/// A change in step k is u_k - u_(k-1). With no history, the first step is a change whichever its state.
void DayProgram::add_lockouts(size_t unit) {
  const Timers start = forecast_.timers_at_start(units_[unit]);
  const size_t steps = forecast_.steps();
  SparseRows& rows = program_.rows;
  const double was = start.on == Switch::kOn ? 1 : 0;
  for (size_t k = 0; k != steps && start.on != Switch::kUnknown && !start.allow(was == 0, static_cast<Index>(k)); ++k)
    program_.bounds[column(unit, k)] = {was, was};
  const auto add_change = [&](size_t k, double sign) {
    rows.add(column(unit, k), sign);
    if (k != 0) rows.add(column(unit, k - 1), -sign);
  };
  for (size_t k = 0; k != steps; ++k) {
    for (const bool on : {false, true}) {
      if (k == 0 && start.on == (on ? Switch::kOn : Switch::kOff)) continue;
      const Timers after = forecast_.timers_after_change(units_[unit], k, on);
      const size_t until =
          k == 0 && !on && start.on == Switch::kUnknown ? std::max(after.free_at, after.may_start_at) : after.free_at;
      for (size_t later = k + 1; later < std::min(until, steps); ++later) {
        add_change(k, on ? 1 : -1);
        rows.add(column(unit, later), on ? -1 : 1);
        end_row({-kHuge, on || k == 0 ? 0.0 : 1.0});
      }
      for (size_t later = k + 2; on && later < std::min<size_t>(after.may_start_at, steps); ++later) {
        add_change(k, 1);
        add_change(later, 1);
        end_row({-kHuge, 1});
      }
    }
    if (k == 0 || k >= start.may_start_at) continue;
    add_change(k, 1);
    end_row({-kHuge, 0});
  }
}

void DayProgram::add_limits(size_t cluster) {
  const auto nodes = forecast_.clusters.nodes(cluster);
  const size_t size = nodes.size();
  std::vector<double> all_off, forcing(size);
  for (const Index node : nodes) all_off.push_back(forecast_.start.temp_c[node]);
  std::vector<std::pair<Index, std::vector<double>>> effects;
  std::vector<NodeTerms> terms(size);
  for (size_t k = 0; k != forecast_.steps(); ++k) {
    for (size_t i = 0; i != size; ++i) forcing[i] = (terms[i] = forecast_.terms(nodes[i], k)).forcing;
    advance(forecast_, nodes, forecast_.hours(k), forcing, all_off);
    std::ranges::fill(forcing, 0);
    for (auto& [decision, effect] : effects) advance(forecast_, nodes, forecast_.hours(k), forcing, effect);
    for (size_t i = 0; i != size; ++i) {
      if (unit_of_node_[nodes[i]] == kNoIndex) continue;
      forcing[i] = -terms[i].cooling;
      advance(forecast_, nodes, forecast_.hours(k), forcing,
              effects.emplace_back(column(unit_of_node_[nodes[i]], k), size).second);
      forcing[i] = 0;
    }
    // A cluster with a unit that is not ours is asked nothing, which can only lower the floor.
    const bool is_ours = std::ranges::all_of(terms, [](const NodeTerms& own) { return own.targets.is_available; });
    has_absent_units_ = has_absent_units_ || !is_ours;
    for (size_t i = 0; i != size && is_ours && !effects.empty(); ++i) {
      const Range edges = forecast_.is_in_window(k) ? terms[i].edges : Range{};
      if (std::max(edges.low, terms[i].targets.limits.low) == -kHuge &&
          std::min(edges.high, terms[i].targets.limits.high) == kHuge)
        continue;
      double faint = 0;
      for (const auto& [decision, effect] : effects) {
        if (std::abs(effect[i]) > kFaintest) {
          program_.rows.add(decision, effect[i]);
        } else {
          faint += std::abs(effect[i]);
        }
      }
      const auto moved = [&](const Range& range, double by) {
        return Range{range.low - all_off[i], range.high - all_off[i]}.widened(by);
      };
      demands_.push_back({program_.rows.size(), moved(terms[i].targets.limits, -kPlanMargin - faint),
                          moved(edges, -kPlanMargin - faint), moved(terms[i].sure, kSlackInLimits + faint), nodes[i]});
      end_row({});
    }
  }
}

/// The last column is side times the level.
void DayProgram::add_loads() {
  double most_kw = 0;
  for (size_t k = 0; k != forecast_.steps(); ++k) {
    for (size_t row = 0; row != forecast_.rows(); ++row) {
      std::vector<double> coefficients(units_.size());
      for (size_t unit = 0; row == 0 && unit != units_.size(); ++unit)
        coefficients[unit] = forecast_.terms(units_[unit], k).power;
      for (const Term& term : row != 0 ? forecast_.input.fleet.rules[row - 1].terms : std::vector<Term>{})
        coefficients[unit_of_node_[term.unit]] += term.coefficient;
      const bool is_level = row == 0 && forecast_.is_in_window(k);
      double sum = 0;
      for (size_t unit = 0; unit != units_.size(); sum += coefficients[unit++]) {
        if (coefficients[unit] != 0)
          program_.rows.add(column(unit, k), (is_level ? forecast_.side() : 1) * coefficients[unit]);
      }
      const Range& range = forecast_.range(k, row);
      if (is_level) {
        most_kw = std::max(most_kw, sum);
        program_.rows.add(static_cast<Index>(program_.binaries), -1);
      } else {
        demands_.push_back(
            {program_.rows.size(), range, {}, range.widened(1e-7), unit_of_node_.size() + program_.rows.size()});
      }
      end_row({-kHuge, 0});
    }
  }
  program_.objective.push_back(-1);
  program_.bounds.push_back(forecast_.side() > 0 ? Range{0, most_kw} : Range{-most_kw, 0});
}

std::vector<double> DayProgram::point_of(const Plan& plan) const {
  std::vector<double> x(program_.objective.size(), program_.bounds.back().high);
  for (size_t unit = 0; unit != units_.size(); ++unit) {
    for (size_t k = 0; k != plan.size(); ++k) x[column(unit, k)] = plan[k][units_[unit]];
  }
  return x;
}

std::optional<Plan> DayProgram::plan(const Plan& start, bool keeps_edges, const std::function<void()>& poll) const {
  if (has_absent_units_) return {};
  LinearProgram program = program_;
  for (const Demand& demand : demands_) {
    const Range edges = keeps_edges ? demand.edges : Range{};
    program.ranges[demand.row] = {std::max(demand.hard.low, edges.low), std::min(demand.hard.high, edges.high)};
  }
  std::vector<double> x = point_of(start);
  if (!program.is_feasible(x)) x.clear();
  const ProgramAnswer answer = solve_milp(program, {.relative_gap = 1e-4, .nodes = 20'000, .poll = poll, .work = 1}, x);
  if (answer.x.empty()) return {};
  Plan found = start;
  for (size_t unit = 0; unit != units_.size(); ++unit) {
    for (size_t k = 0; k != found.size(); ++k) found[k][units_[unit]] = answer.x[column(unit, k)] > 0.5 ? 1 : 0;
  }
  return found;
}

double DayProgram::floor(const Plan& plan) const {
  LinearProgram program = program_;
  const std::vector<double> x = point_of(plan);
  std::vector<Range> passed(unit_of_node_.size() + program.rows.size(), {0, 0});
  for (const Demand& demand : demands_) {
    const double sum = program.rows.sum(demand.row, x);
    passed[demand.kin] = {std::min(passed[demand.kin].low, sum - demand.sure.low - kSlackInLimits),
                          std::max(passed[demand.kin].high, sum - demand.sure.high + kSlackInLimits)};
  }
  for (const Demand& demand : demands_)
    program.ranges[demand.row] = {demand.sure.low + passed[demand.kin].low, demand.sure.high + passed[demand.kin].high};
  return -relaxed_bound(program) - 1e-9 * (program.bounds.back().high - program.bounds.back().low);
}

}  // namespace switchfleet
