// SWITCHFLEET_ASSERT checks the library's own orders of call in the test build. It throws, as a library must not end
// the process.
#pragma once

#include <stdexcept>
#include <string>

#ifdef SWITCHFLEET_ASSERTIONS
#define SWITCHFLEET_ASSERT(condition) \
  ((condition) ? void() : throw std::logic_error(std::string("an assertion failed in ") + __func__ + ": " #condition))
#else
#define SWITCHFLEET_ASSERT(condition) void(sizeof(condition))
#endif
