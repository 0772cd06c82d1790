// Takes the CUDA back end's place in a build without the CUDA Toolkit.
#include "kernels/backend.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {

std::unique_ptr<Backend> make_cuda_backend(int /*device*/) { throw MachineError("this build has no CUDA support"); }
int cuda_device_count() { throw MachineError("this build has no CUDA support"); }
bool is_built_with_cuda() { return false; }

}  // namespace switchfleet
