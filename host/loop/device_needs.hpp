// What a fleet will ask of a GPU, reckoned without building anything.
#pragma once

#include "host/model/model.hpp"
#include "switchfleet/options.hpp"

namespace switchfleet {

bool may_use_matrices(const Model& model, const Options& options);
/// If it looks ahead.
bool plans_paths(const Fleet& fleet, const Options& options);
/// A run's peak, at steps of a quarter hour. tests/ptx/budget_test.cpp holds it to what is allocated.
size_t device_bytes(const Model& model, const Options& options);

}  // namespace switchfleet
