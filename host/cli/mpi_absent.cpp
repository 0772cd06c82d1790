#include "host/cli/world.hpp"

namespace switchfleet {

std::unique_ptr<World> join_mpi() { return nullptr; }

}  // namespace switchfleet
