// The rules that data must keep, shared by the file readers and the API.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "switchfleet/fleet.hpp"
#include "switchfleet/options.hpp"
#include "switchfleet/readings.hpp"
#include "switchfleet/scenarios.hpp"
#include "switchfleet/simulator.hpp"

namespace switchfleet {

inline constexpr size_t kMaxUnits = 500'000'000;
inline constexpr int kMaxHorizon = 1000;
inline constexpr int kMaxSubsteps = 10'000'000;
/// Far beyond any real value, and small enough that no square or sum of them overflows.
inline constexpr double kMaxMagnitude = 1e15;

/// A field that breaks a rule, named as its column is.
struct Fault {
  std::string_view column;
  std::string remedy;
};

std::optional<Fault> temperature_fault(std::string_view column, double temp_c);
std::optional<Fault> find_fault(const Unit& unit);
std::optional<Fault> find_fault(const Link& link, size_t units);
std::optional<Fault> find_fault(const Step& step);
std::optional<Fault> find_fault(const Setting& setting);
std::optional<Fault> find_fault(const NodeEstimate& node);
std::optional<Fault> range_fault(std::string_view low_name, double low, std::string_view high_name, double high);

/// These throw InputError.
void require_size(std::string_view name, size_t size, size_t nodes);
void validate(const Rule& rule, size_t units);
State initial_state(const Fleet& fleet, int threads);

void validate(const Fleet& fleet, int threads = 0);
/// What a step's settings must fit, of each profile.
struct ProfileFacts {
  std::string name;
  bool sets_limits, sets_weights, takes_gain;
};
std::vector<ProfileFacts> profile_facts(const Fleet& fleet);
void validate(const Step& step, size_t rules, std::span<const ProfileFacts> profiles);
void validate_temperatures(std::span<const double> temp_c, size_t nodes);
void validate(const State& state, size_t nodes);
void validate(const Readings& readings, size_t nodes);
void validate(const Options& options);
void validate(const ScenarioOptions& errors);
void validate(const SimulationOptions& simulation);
void validate_offsets(std::span<const double> offset_c);
/// `lacking` is from Model::node_without_ambient().
void require_ambient(const std::optional<std::string>& lacking, const Step& step);

}  // namespace switchfleet
