// Reads PTX's declarations and instructions.
#pragma once

#include <string_view>

#include "tests/ptx/kernel.hpp"

namespace ptx {

/// The pieces between any of these characters that are not empty.
std::vector<std::string_view> split(std::string_view text, std::string_view separators);

struct Variable {
  std::string name;
  std::size_t alignment = 0;
  std::size_t element_bytes = 0;
  std::size_t bytes = 0;  ///< Zero for the shared memory that a launch sizes.
  std::vector<Word> values;
};
Variable read_variable(std::string_view declaration);

/// `source` begins with the parameters. `globals` and `shared` are what its module declares.
Kernel read_kernel(std::string_view source, const std::map<std::string, Word>& globals,
                   const std::vector<std::string>& shared);

}  // namespace ptx
