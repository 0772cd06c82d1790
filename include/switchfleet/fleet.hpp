#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "switchfleet/export.hpp"

namespace switchfleet {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
/// Stands for an empty cell. Test for it with std::isnan.
inline constexpr double kNotGiven = std::numeric_limits<double>::quiet_NaN();

/// One thermal node: x' = -leak (x - ambient) - sum_j rate_j (x - x_j) - cooling u + drift.
struct Unit {
  std::string id;
  double power_kw = kNotGiven;  ///< Not given: a passive node with no switch.
  double temp_c = kNotGiven;
  double ambient_c = kNotGiven;  ///< May be left out if there is no leak, or every step gives one.
  double low_c = kNotGiven;      ///< The penalty rate is 2 weight (x - (low + high) / 2)^2. No band, no penalty.
  double high_c = kNotGiven;
  double weight = 1;
  double leak_per_h = 0;
  double cooling_c_per_h = 0;  ///< Negative cooling heats.
  double drift_c_per_h = 0;    ///< A steady heat gain over the capacitance.
  double shutdown_per_h = 0;   ///< If positive, cooling fades as exp(-shutdown t) after a switch to OFF.
  double min_on_min = 0;
  double min_off_min = 0;
  double limit_low_c = -kInfinity;  ///< Hard limits, held at the end of each step.
  double limit_high_c = kInfinity;

  /// Where the ambient is d above rated_ambient_c, cooling is 1 + cooling_per_k d times its value above, and power
  /// 1 + power_per_k d + power_per_k2 d^2 times. Both factors are kept from 1/4 to 4.
  double rated_ambient_c = kNotGiven;
  double cooling_per_k = 0;
  double power_per_k = 0;
  double power_per_k2 = 0;
  double power_scatter = 0;  ///< The true power's standard deviation, as a share of it. It sets the band's margin.
  double sun_c_per_h = 0;    ///< The heat gain at 1,000 W/m^2.
  double usual_solar_w_per_m2 = 0;  ///< For steps that give none.

  /// The estimator's standard deviations. One that is not given has a default.
  double sensor_sd_k = kNotGiven;
  double wander_sd_k = kNotGiven;      ///< Of the node from its model, over an hour.
  double bias_sd_k_per_h = kNotGiven;  ///< Of the slow error in its heat gain.

  double start_cost = kNotGiven;  ///< The penalty, in degC^2 h, that one start is worth. Not given: that of Options.
  double min_start_gap_min = 0;   ///< A lockout: the least time from one start to the next.

  /// The time constant by which the sensor trails the node, as an evaporator's wall or an element's sheath makes it.
  double lag_min = 0;

  /// The reach: how far a command can shift the unit's own thermostat, towards less and towards more power.
  double shed_c = kInfinity;
  double boost_c = kInfinity;
  double deadband_c = kNotGiven;  ///< That thermostat's whole width. Not given: the comfort band's.

  double starts_on = kNotGiven;  ///< 1 or 0: its switch at the start, with no lockout running. Not given: no history.
};

/// Heat exchange between two nodes, named by their places in Fleet::units.
struct Link {
  std::uint32_t from = 0;
  std::uint32_t to = 0;
  double rate_per_h = 0;       ///< How fast `from` follows `to`.
  double rate_back_per_h = 0;  ///< How fast `to` follows `from`.
};

struct Term {
  std::uint32_t unit = 0;
  double coefficient = 1;
};

/// min <= sum of coefficient * on <= max.
struct Rule {
  std::string name;
  std::vector<Term> terms;
  double min = -kInfinity;
  double max = kInfinity;
};

/// A node that follows a profile.
struct Follower {
  std::uint32_t unit = 0;
  double capacitance_kwh_per_c = kNotGiven;  ///< Turns a gain_kw into a drift.
  double gain_kw = 0;                        ///< Its own, which its drift_c_per_h includes.
};

/// Nodes whose needs change together through the day, as each Step's settings say.
struct Profile {
  std::string name;
  std::vector<Follower> followers;
  /// Whether a setting may give hard limits; and a weight, or a band to a node that has none. Each costs time.
  bool sets_limits = true;
  bool sets_weights = true;
};

/// Nodes whose results are summed, such as those on one feeder. A passive node is otherwise in its unit's group.
struct Group {
  std::string name;
  std::vector<std::uint32_t> units;
};

struct Fleet {
  std::vector<Unit> units;
  std::vector<Link> links;
  std::vector<Rule> rules;
  std::vector<Profile> profiles{};
  std::vector<Group> groups{};
};

/// Replaces the limits of Fleet::rules[rule] for one step.
struct RuleLimit {
  std::uint32_t rule = 0;
  double min = -kInfinity;
  double max = kInfinity;
};

/// What replaces the own values of the nodes that follow Fleet::profiles[profile], for a share of one step. A profile
/// may have several in a step, in order of time. Limits are those of the last, and availability that of the first.
/// One more with a share of 0 gives limits that begin at the step's end, and so must hold there too.
struct Setting {
  std::uint32_t profile = 0;
  double low_c = kNotGiven;
  double high_c = kNotGiven;
  double weight = kNotGiven;
  double limit_low_c = kNotGiven;
  double limit_high_c = kNotGiven;
  double ambient_c = kNotGiven;
  double gain_kw = kNotGiven;
  double drift_c_per_h = kNotGiven;
  double available = kNotGiven;  ///< 0: the units are left to their own thermostats.
  double share = 1;
  double forced =
      kNotGiven;  ///< 0 or 1: something else holds the units OFF or ON. It counts if it fills half the step.
};

/// One interval over which a decision is held.
struct Step {
  std::string time;  ///< A label for results.
  double hours = 0.25;
  double min_kw = -kInfinity;
  double max_kw = kInfinity;
  std::optional<double> ambient_c;  ///< Replaces every unit's own ambient.
  double price_per_kwh = 0;
  std::vector<RuleLimit> limits;
  std::optional<double> solar_w_per_m2{};
  std::vector<Setting> settings{};
  double other_kw = 0;                ///< The site's other load, which counts against the power band.
  double offset_c = 0;                ///< Shifts every thermostat's set-point, in a simulation under thermostats.
  bool outage = false;                ///< No unit has power.
  std::optional<double> target_kw{};  ///< The power to follow. A decision sees only its own step's.
};

struct Case {
  Fleet fleet;
  std::vector<Step> schedule;
};

enum class Switch : std::uint8_t { kOff, kOn, kUnknown };

/// What readings have shown about one node, beyond its temperature.
struct NodeEstimate {
  double bias_c_per_h = 0;           ///< A heat gain that the model lacks. It fades unless readings renew it.
  double power_scale = 1;            ///< The metered power over the model's.
  double power_scatter = kNotGiven;  ///< As in Unit, from the meter. Not given before its first reading.
  double resolution_k = kNotGiven;   ///< The step in which the sensor seems to report.
  double doubted_c = kNotGiven;      ///< The latest reading, if it was set aside.
  /// The upper triangle, by rows, over the node, its mass and its bias, as at the latest readings.
  std::array<double, 6> covariance{kNotGiven};

  double last_c = kNotGiven;  ///< The node's temperature at the latest readings.
  double lag_k = 0;           ///< How far its sensor then stood above it. See Unit::lag_min.
  double unmodelled_h = 0;    ///< For so long after them, as in a defrost, readings say nothing about the bias.
  double unread_h = 0;        ///< The age, by then, of the last reading that was used.

  double repeated_c = kNotGiven;  ///< The latest reading, with how long it has stood and how far the model has moved.
  double repeated_h = 0;
  double unseen_k = 0;

  double odd_scale = kNotGiven;    ///< The power_scale that a low meter reading asked for, until another confirms it.
  double usual_scale = kNotGiven;  ///< The power_scale to go back to when a surge, such as auxiliary heat, ends.
  double surge_h = 0;              ///< How long that surge has lasted.
  double strikes = 0;              ///< Readings in a row that show the unit disobeying: positive if it ran.
  double timer_falls = 0;          ///< How often its timer has started again within one run, or if negative one rest.

  [[nodiscard]] bool has_sensor() const { return covariance[0] >= 0; }
};

struct Estimate {
  std::vector<NodeEstimate> nodes;  ///< Empty until there are readings.
  double hours_since_readings = 0;
  double shared_scatter = kNotGiven;  ///< The part of the meters' scatter that is common to all units.
  double unplanned_kw = 0;    ///< The root mean square of the power that lost commands and other load have added.
  double other_error_kw = 0;  ///< What the site's meter has added to Step::other_kw. It fades.
};

/// The account of the metering period in which the latest step began. See Options::metering_period_min.
struct Metering {
  double left_h = 0;     ///< Of the period, at that step's start, like the next two.
  double spare_kwh = 0;  ///< What the site had drawn below its cap, and above its floor.
  double surplus_kwh = 0;
  double min_kw = -kInfinity;  ///< That step's power band.
  double max_kw = kInfinity;
  double power_kw = 0;     ///< The site's in that step: as it was decided, until readings correct it.
  double hours_since = 0;  ///< That step's start.
  double is_measured = 1;  ///< 0 if the latest readings had no meter, so that no step can make up for another.
  double other_kw = 0;     ///< That step's.
};

/// All that a controller carries from step to step, in the order of Fleet::units.
struct State {
  std::vector<double> temp_c;
  std::vector<Switch> on;
  std::vector<double> minutes_in_state;  ///< Infinity or kNotGiven: long enough for any lockout.
  Estimate estimate{};
  /// How long each unit that is OFF last ran, for min_start_gap_min. Empty or kNotGiven is taken as 0, which is safe.
  std::vector<double> last_run_min{};
  /// 0 for a unit that is not ours to switch, as when it has opted out. Empty: all are.
  std::vector<std::uint8_t> available{};
  /// The minutes for which something else holds a unit ON (positive) or OFF (negative). Empty: nothing does.
  std::vector<double> forced_min{};
  /// How long each node has been far outside its comfort band. Empty: none is.
  std::vector<double> outside_h{};
  Metering metering{};
};

/// The fleet's starting temperatures, with no switching history beyond Unit::starts_on.
SWITCHFLEET_API State initial_state(const Fleet& fleet);

}  // namespace switchfleet
