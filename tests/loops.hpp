// A loop or a simulator for a fleet, in one call.
#pragma once

#include "host/io/feeds/schedule_clock.hpp"
#include "host/loop/loop.hpp"

namespace switchfleet {

inline Loop loop_for(const Fleet& fleet, const Options& options, std::shared_ptr<Backend> backend = {}) {
  const Model model(fleet);
  return {model, options, backend ? ChosenBackend{std::move(backend), ""} : choose_backend(model, options)};
}

inline ResidentSimulator simulator_for(const Fleet& fleet, const Options& options, std::shared_ptr<Backend> backend) {
  return {Model(fleet), options, {std::move(backend), ""}};
}

}  // namespace switchfleet
