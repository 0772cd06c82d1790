// The whole offer as one 0-1 program, for a small fleet of any shape. Its relaxation gives a floor, and for a tiny
// fleet Cbc gives a plan.
#pragma once

#include "host/model/timeline.hpp"
#include "host/offer/forecast.hpp"
#include "host/search/milp.hpp"

namespace switchfleet {

class DayProgram {
 public:
  /// Nothing if it would be too large, or if a shutdown transient makes it nonlinear.
  static std::optional<DayProgram> of(const Forecast& forecast);

  [[nodiscard]] size_t decisions() const { return program_.binaries; }
  /// One that misses nothing, or nothing. `start` has what the thermostats did too.
  [[nodiscard]] std::optional<Plan> plan(const Plan& start, bool keeps_edges, const std::function<void()>& poll) const;
  /// As floor_of_houses.
  [[nodiscard]] double floor(const Plan& plan) const;

 private:
  /// A row that a plan may miss, with its range in each use. Rows of one kin are widened together.
  struct Demand {
    size_t row;
    Range hard, edges, sure;
    size_t kin;
  };

  /// A unit that is not ours in a step. As in op::Urgency, its thermostat looks at `urgency` plus these terms.
  struct Thermostat {
    size_t unit;
    int step;
    double urgency;
    std::vector<std::pair<Index, double>> terms;
  };

  explicit DayProgram(const Forecast& forecast);
  [[nodiscard]] Index column(size_t unit, size_t step) const {
    return static_cast<Index>(unit * forecast_.steps() + step);
  }
  void end_row(const Range& range);
  void add_lockouts(size_t unit);
  void add_limits(size_t cluster);
  void add_loads();
  void add_thermostat(const Thermostat& thermostat, LinearProgram& program) const;
  [[nodiscard]] std::vector<double> point_of(const Plan& plan) const;

  const Forecast& forecast_;
  std::span<const Index> units_;
  std::vector<Index> unit_of_node_;
  LinearProgram program_;
  std::vector<Demand> demands_;
  std::vector<Thermostat> thermostats_;
};

}  // namespace switchfleet
