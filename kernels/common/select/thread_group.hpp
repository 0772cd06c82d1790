// A thread group shares one block's search. Its threads all take the same path through the tree, and divide the units
// and the rows of each node among them. Every call that gives a value waits for the whole group.
#pragma once

#include "kernels/common/basics.hpp"

namespace switchfleet {

struct SingleThread {
  static constexpr Index kSize = 1;
  /// A search stops once each thread has read about this many numbers. Zero is no limit.
  static constexpr Index kMostTerms = 0;

  [[nodiscard]] SWITCHFLEET_HD static Index place() { return 0; }
  [[nodiscard]] SWITCHFLEET_HD static bool leads() { return true; }
  /// This thread's part of the units.
  [[nodiscard]] SWITCHFLEET_HD static Mask share(Mask units) { return units; }

  SWITCHFLEET_HD static void wait() {}
  /// Each mask gains the bits that any thread has in it.
  SWITCHFLEET_HD static void unite(Mask& /*one*/, Mask& /*other*/) {}
  [[nodiscard]] SWITCHFLEET_HD static double total(double value) { return value; }
  /// The leader's.
  [[nodiscard]] SWITCHFLEET_HD static double first(double value) { return value; }
};

}  // namespace switchfleet
