// A Module is the PTX of one of nvcc's objects. Its kernels are read when they are first wanted.
#pragma once

#include <string_view>

#include "tests/ptx/kernel.hpp"

namespace ptx {

class Module {
 public:
  explicit Module(std::string_view text);
  /// From what an object hands to __cudaRegisterFatBinary. It takes the PTX for the oldest architecture.
  static Module in_fat_binary(const void* wrapper);

  /// Throws Fault if the kernel has anything that the runner does not know.
  const Kernel& kernel(const std::string& name);
  /// Each kernel's PTX, by its mangled name.
  [[nodiscard]] const std::map<std::string, std::string>& sources() const { return sources_; }

 private:
  void place_global(const std::string& declaration);

  std::map<std::string, std::string> sources_;
  std::map<std::string, Kernel> kernels_;
  std::map<std::string, Word> globals_;
  std::vector<std::string> shared_;  ///< Declarations outside the kernels.
};

}  // namespace ptx
