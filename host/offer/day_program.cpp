#include "host/offer/day_program.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <map>

#include "host/offer/house_floor.hpp"
#include "host/tuning.hpp"

namespace switchfleet {
namespace {

/// A cluster's exponential takes work too, which grows with the cube of its nodes.
constexpr double kCubesInATerm = 100;
constexpr double kPlanMargin = 2e-5;
/// In degC. Smaller effects are left out, and the limits allow for them.
constexpr double kFaintest = 1e-7;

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
    decisions += switches * steps;
    const auto size = static_cast<double>(nodes.size());
    terms += switches == 0 ? 0 : size * (switches * steps * steps / 2 + size * size / kCubesInATerm);
  }
  const bool fades =
      std::ranges::any_of(units, [](const Unit& unit) { return is_switched(unit) && unit.shutdown_per_h > 0; });
  return fades || decisions > tuning::kMostDecisions || terms > tuning::kMostTerms
             ? std::nullopt
             : std::optional(DayProgram(forecast));
}

DayProgram::DayProgram(const Forecast& forecast)
    : forecast_(forecast), units_(forecast.fleet.nodes), unit_of_node_(forecast.input.fleet.units.size(), kNoIndex) {
  for (Index unit = 0; unit != units_.size(); ++unit) unit_of_node_[units_[unit]] = unit;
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
  const Timers<int> start = forecast_.timers(unit);
  const auto steps = static_cast<int>(forecast_.steps());
  if (forecast_.is_ever_forced(unit)) {
    for (int k = 0; k != steps; ++k) {
      const double forced = forecast_.terms(units_[unit], k).targets.forced;
      if (forced != kNotImposed) program_.bounds[column(unit, k)] = {forced, forced};
    }
    return;
  }
  SparseRows& rows = program_.rows;
  const double was = start.on;
  for (int k = 0; k < start.change_at; ++k) program_.bounds[column(unit, k)] = {was, was};
  const auto add_change = [&](int k, double sign) {
    rows.add(column(unit, k), sign);
    if (k != 0) rows.add(column(unit, k - 1), -sign);
  };
  for (int k = 0; k != steps; ++k) {
    const Lockouts<int> ends = forecast_.lockout_ends(unit, k);
    for (const int on : {0, 1}) {
      if (k == 0 && start.on == on) continue;
      for (int later = k + 1; later < (on != 0 ? ends.on : ends.off); ++later) {
        add_change(k, 2 * on - 1);
        rows.add(column(unit, later), 1 - 2 * on);
        end_row({-kHuge, on != 0 || k == 0 ? 0.0 : 1.0});
      }
      for (int later = k + 2; on != 0 && later < ends.start_gap; ++later) {
        add_change(k, 1);
        add_change(later, 1);
        end_row({-kHuge, 1});
      }
    }
    if (k == 0 || k >= start.start_at) continue;
    add_change(k, 1);
    end_row({-kHuge, 0});
  }
}

void DayProgram::add_limits(size_t cluster) {
  const auto nodes = forecast_.clusters.nodes(cluster);
  if (std::ranges::all_of(nodes, [&](Index node) { return unit_of_node_[node] == kNoIndex; })) return;
  const Eigen::Index size = std::ssize(nodes);
  Eigen::VectorXd all_off(size), forcing(size);
  for (Eigen::Index i = 0; i != size; ++i) all_off[i] = forecast_.start.temp_c[nodes[i]];
  std::vector<std::pair<Index, Eigen::VectorXd>> effects;
  std::vector<OfferTerms> terms(size);
  Model::ExactStep exact;
  for (size_t k = 0; k != forecast_.steps(); ++k) {
    if (k == 0 || forecast_.hours(k) != forecast_.hours(k - 1))
      exact = forecast_.model.exact_step(cluster, forecast_.hours(k));
    const Eigen::Map<const Eigen::MatrixXd> a(exact.rates.data(), size, size), flow(exact.flow.data(), size, size);
    for (Eigen::Index i = 0; i != size; ++i) forcing[i] = (terms[i] = forecast_.terms(nodes[i], k)).forcing;
    for (Eigen::Index i = 0; i != size; ++i) {
      const Index unit = unit_of_node_[nodes[i]];
      if (unit == kNoIndex || terms[i].targets.is_available || terms[i].targets.forced != kNotImposed) continue;
      const Eigen::Index sensor = forecast_.clusters.place_in_cluster(forecast_.model.sensor(nodes[i]));
      const double per_degree = std::copysign(
          1 / std::max(forecast_.fleet.units[unit].thermostat.half_width(terms[sensor].targets.comfort_half_width),
                       1e-3),
          terms[i].cooling);
      Thermostat& own = thermostats_.emplace_back(
          Thermostat{unit, static_cast<int>(k), per_degree * (all_off[sensor] - terms[sensor].targets.middle)});
      for (const auto& [decision, effect] : effects) own.terms.emplace_back(decision, per_degree * effect[sensor]);
    }
    all_off += flow * (a * all_off + forcing);
    for (auto& [decision, effect] : effects) effect += flow * (a * effect);
    for (Eigen::Index i = 0; i != size; ++i) {
      if (unit_of_node_[nodes[i]] != kNoIndex)
        effects.emplace_back(column(unit_of_node_[nodes[i]], k), flow.col(i) * -terms[i].cooling);
    }
    // The floor asks nothing of a cluster with a unit that is not ours, which can only lower it.
    const bool is_ours = std::ranges::all_of(terms, [](const OfferTerms& own) { return own.targets.is_available; });
    for (Eigen::Index i = 0; i != size; ++i) {
      if (!terms[i].targets.is_available) continue;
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
                          moved(edges, -kPlanMargin - faint),
                          moved(is_ours ? terms[i].sure : Range{}, kSlackInLimits + faint), nodes[i]});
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

/// It switches ON only above 1 and OFF only below -1, and does so there unless a lockout holds it.
void DayProgram::add_thermostat(const Thermostat& thermostat, LinearProgram& program) const {
  using Sum = std::map<Index, double>;
  const size_t unit = thermostat.unit;
  const int k = thermostat.step;
  const auto add_row = [&](const Sum& sum, double most) {
    for (const auto& [place, coefficient] : sum) program.rows.add(place, coefficient);
    program.rows.end_row();
    program.ranges.push_back({-kHuge, most});
  };
  double big = 2 + std::abs(thermostat.urgency);
  for (const auto& term : thermostat.terms) big += std::abs(term.second);
  const Timers<int> start = forecast_.timers(unit);
  const Lockouts<int> first = forecast_.lockout_ends(unit, 0);
  for (const int was : {0, 1}) {
    const double side = was != 0 ? -1 : 1;  // Of the threshold that ends this state.
    // Unless the unit was in that state and is then in `next`, or `excuses` is 1 or more, sign (side urgency - 1) < 0.
    const auto require = [&](int next, double sign, Sum excuses, double constant) {
      excuses[column(unit, k - 1)] += side;
      excuses[column(unit, k)] += 1 - 2 * next;
      for (auto& entry : excuses) entry.second *= -big;
      for (const auto& [place, effect] : thermostat.terms) excuses[place] += sign * side * effect;
      add_row(excuses, big * (constant + was + next) - sign * (side * thermostat.urgency - 1) - kPlanMargin);
    };
    require(1 - was, -1, {}, 0);
    if (k < start.change_at || (start.on != was && k < (was != 0 ? first.on : first.off)) ||
        (was == 0 && k < start.start_at))
      continue;
    Sum holds;
    double constant = 0;
    if (was == 0 && start.on != 1 && k < first.start_gap) holds[column(unit, 0)] += 1;
    for (int j = 1; j < k; ++j) {
      const Lockouts<int> ends = forecast_.lockout_ends(unit, j);
      if (k < (was != 0 ? ends.on : ends.off)) {
        holds[column(unit, j - 1)] += side;
        constant += was;
      }
      if (was != 0 || k >= ends.start_gap) continue;
      const auto starts = static_cast<Index>(program.objective.size());  // It is 0 unless the unit starts in step j.
      program.objective.push_back(0);
      program.bounds.push_back({0, 1});
      add_row({{starts, 1}, {column(unit, j), -1}}, 0);
      add_row({{starts, 1}, {column(unit, j - 1), 1}}, 1);
      holds[starts] = 1;
    }
    require(was, 1, holds, constant);
  }
}

std::vector<double> DayProgram::point_of(const Plan& plan) const {
  std::vector<double> x(program_.objective.size(), program_.bounds.back().high);
  for (size_t unit = 0; unit != units_.size(); ++unit) {
    for (size_t k = 0; k != plan.size(); ++k) x[column(unit, k)] = plan[k][units_[unit]];
  }
  return x;
}

std::optional<Plan> DayProgram::plan(const Plan& start, bool keeps_edges, const std::function<void()>& poll) const {
  LinearProgram program = program_;
  for (const Demand& demand : demands_) {
    const Range edges = keeps_edges ? demand.edges : Range{};
    program.ranges[demand.row] = {std::max(demand.hard.low, edges.low), std::min(demand.hard.high, edges.high)};
  }
  for (const Thermostat& thermostat : thermostats_) {
    const double first = start[0][units_[thermostat.unit]];
    if (thermostat.step == 0) program.bounds[column(thermostat.unit, 0)] = {first, first};
    if (thermostat.step != 0) add_thermostat(thermostat, program);
  }
  std::vector<double> x = point_of(start);
  x.resize(program.objective.size());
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
