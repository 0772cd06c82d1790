// The GPU's peak in double precision, as it is measured.
#pragma once

namespace switchfleet::bench {

/// Returns the floating-point operations done, once they are. Throws MachineError.
double multiply_and_add_on_gpu(int rounds = 20'000, unsigned blocks = 4096);

}  // namespace switchfleet::bench
