// One unit's fit, with its warnings in a form that a fleet's summary can group.
#pragma once

#include "host/fit/physics.hpp"

namespace switchfleet {

struct Finding {
  std::string what;  ///< Follows "the log of 'id'". It is the same for every unit that has it, like the remedy.
  std::string remedy;
  std::string detail{};
};

/// Throws InputError if `options` are not valid.
void validate(const FitOptions& options);

struct UnitFit {
  Fit fit;
  std::vector<double> link_errors;  ///< The standard error of each of its links.
  LoadKind kind = LoadKind::kRoom;
  double rest_k = 0;           ///< See Physics.
  bool is_identified = false;  ///< Its own log gives its leak, its effect and its rest.
};

/// It gets a link to each neighbour, whose rate may be negative.
UnitFit fit_unit(Log log, std::vector<Log> neighbours, const FitOptions& options, const std::optional<Peers>& peers,
                 std::vector<Finding>& findings);

}  // namespace switchfleet
