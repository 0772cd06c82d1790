// The numbers of a Scenario under their JSON keys.
#pragma once

#include <array>

#include "switchfleet/scenarios.hpp"

namespace switchfleet {

struct ScenarioField {
  const char* name;
  double Scenario::*member;
};

inline constexpr std::array<ScenarioField, 10> kScenarioFields{{{"forecast_error_c", &Scenario::forecast_error_c},
                                                                {"penalty", &Scenario::penalty},
                                                                {"energy_kwh", &Scenario::energy_kwh},
                                                                {"cost", &Scenario::cost},
                                                                {"peak_kw", &Scenario::peak_kw},
                                                                {"starts", &Scenario::starts},
                                                                {"missed_steps", &Scenario::missed_steps},
                                                                {"band_missed_steps", &Scenario::band_missed_steps},
                                                                {"missed_kw", &Scenario::missed_kw},
                                                                {"past_limit_c", &Scenario::past_limit_c}}};

/// Those that tables show, as people read them.
inline constexpr std::array<ScenarioField, 6> kSpreadRows{{{"peak kW", &Scenario::peak_kw},
                                                           {"energy kWh", &Scenario::energy_kwh},
                                                           {"missed steps", &Scenario::missed_steps},
                                                           {"past a limit, C", &Scenario::past_limit_c},
                                                           {"penalty", &Scenario::penalty},
                                                           {"starts", &Scenario::starts}}};

}  // namespace switchfleet
