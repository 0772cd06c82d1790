#pragma once

#include <stdexcept>

#include "switchfleet/export.hpp"

namespace switchfleet {

/// The caller's data or options cannot be used. The message gives the place and the remedy.
class SWITCHFLEET_API InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The machine failed: a device, a missing library, or a file that could not be written.
class SWITCHFLEET_API MachineError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace switchfleet
