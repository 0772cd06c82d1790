// What the product is measured against. These are built for the CPU that they run on, in a library of their own.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "switchfleet/fleet.hpp"

#pragma GCC visibility push(default)
namespace switchfleet::bench {

/// Works out the derivative at all OFF, by unit. Set-up is done beforehand.
using PeerDerivative = std::function<const std::vector<double>&()>;

PeerDerivative odeint_derivative(const Fleet& fleet, double hours, int substeps, int threads);
PeerDerivative cvodes_derivative(const Fleet& fleet, double hours, double tolerance);

/// Returns the floating-point operations done.
double multiply_and_add(int threads);
/// Reads all the values, which must start on a cache line.
double read_all(std::span<const double> values, int threads);

}  // namespace switchfleet::bench
#pragma GCC visibility pop
