#pragma once

#include <stdexcept>

namespace switchfleet {

/// The caller's data or options cannot be used. The message gives the place and the remedy.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The machine failed: a device, a missing library, or a file that could not be written.
class MachineError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace switchfleet
