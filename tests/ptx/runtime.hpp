// What tests can ask of the runtime that stands in for cudart.
#pragma once

#include <deque>

#include "tests/ptx/module.hpp"

namespace ptx {

/// If it is set, each kernel's launches and longest thread go to standard error as the program ends.
inline constexpr const char* kReportVariable = "SWITCHFLEET_PTX_REPORT";

struct KernelUse {
  Module* module = nullptr;
  std::string symbol;
  std::string name;  ///< As in the source.
  std::size_t launches = 0;
  Word longest_thread = 0;  ///< In instructions, in any one launch.
  Word serial = 0;          ///< The same, summed over its launches.
  Word fp64 = 0;
};

/// Every kernel of every object that is linked.
std::deque<KernelUse>& kernel_uses();

}  // namespace ptx
