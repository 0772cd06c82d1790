#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "host/selftest/random_fleet.hpp"
#include "switchfleet/error.hpp"
#include "switchfleet/options.hpp"

namespace switchfleet {

/// The message of the error that the call throws.
template <class Error = InputError, class Call>
std::string refusal(const Call& call) {
  try {
    call();
  } catch (const Error& error) {
    return error.what();
  }
  return "nothing was thrown";
}

inline testing::AssertionResult says(const std::string& text, std::initializer_list<std::string_view> parts) {
  for (const std::string_view part : parts) {
    if (text.find(part) == std::string::npos)
      return testing::AssertionFailure() << '"' << text << "\" lacks \"" << part << '"';
  }
  return testing::AssertionSuccess();
}

/// Relative to the largest expected value.
inline testing::AssertionResult agree(const std::vector<double>& found, const std::vector<double>& expected,
                                      double tolerance) {
  if (found.size() != expected.size())
    return testing::AssertionFailure() << found.size() << " values for " << expected.size();
  double size = 0;
  for (const double value : expected) size = std::max(size, std::abs(value));
  for (size_t i = 0; i != found.size(); ++i) {
    if (!(std::abs(found[i] - expected[i]) <= tolerance * size))
      return testing::AssertionFailure() << "entry " << i << " is " << found[i] << ", not " << expected[i];
  }
  return testing::AssertionSuccess();
}

/// SWITCHFLEET_SEEDS asks a property test for more seeds than usual.
inline std::uint64_t seed_count(std::uint64_t usual) {
  const char* asked = std::getenv("SWITCHFLEET_SEEDS");
  return asked != nullptr ? std::stoull(asked) : usual;
}

/// A test fails if any of its decisions loses a bound.
inline Options on_cpu(Method method = Method::kCertified, int horizon = 1) {
  return {.method = method, .horizon = horizon, .backend = BackendKind::kCpu, .warn = [](const std::string& text) {
            EXPECT_FALSE(says(text, {"lost its bound"})) << text;
          }};
}

inline Unit fridge(std::string id, double temp_c, double power_kw = 10) {
  return {.id = std::move(id),
          .power_kw = power_kw,
          .temp_c = temp_c,
          .ambient_c = 20,
          .low_c = 0,
          .high_c = 4,
          .leak_per_h = 0.2,
          .cooling_c_per_h = 6.5};
}

inline std::vector<double> random_decision(Dice& dice, const Fleet& fleet) {
  std::vector<double> on;
  for (const Unit& unit : fleet.units) on.push_back(!std::isnan(unit.power_kw) && dice.chance(0.5) ? 1 : 0);
  return on;
}

}  // namespace switchfleet
