#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "host/cli/commands.hpp"
#include "host/cli/world.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

struct Fault {
  std::string text;
  ExitCode code = kDone;
};

/// Open MPI's mpirun, MPICH's, and Slurm's srun each say how many copies they have started.
int copies_started() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
    if (const char* count = std::getenv(name)) return static_cast<int>(std::strtol(count, nullptr, 10));
  }
  return 1;
}

ExitCode attempt(int argc, const char* const* argv, World& world, bool lacks_mpi) {
  if (lacks_mpi) {
    throw InputError(
        "this build has no MPI support; configure it with -DSWITCHFLEET_MPI=ON, or run it without mpirun, "
        "or under srun with one task");
  }
  if (world.count() < copies_started()) {
    throw InputError(
        "several copies were started, but MPI has not joined them, so each would do all the work and write the same "
        "files; "
        "use mpirun, or srun --mpi=pmix");
  }
  std::optional<Arguments> args = parse_arguments(argc, argv);
  if (!args) return kDone;
  args->options.warn = args->reading.warn = [&](const std::string& message) {
    if (world.index() == 0) std::fprintf(stderr, "warning: %s\n", message.c_str());
  };
  args->reading.threads = args->options.threads;
  args->reading.note = [&](const std::string& message) {
    if (world.index() == 0) std::fprintf(stderr, "note: %s\n", message.c_str());
  };
  for (const std::string& warning : args->warnings) args->reading.warn(warning);
  return execute(*args, world, [&](const std::string& text) {
    if (world.index() == 0 && (std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0))
      throw MachineError("standard output cannot be written");
  });
}

int run_program(int argc, const char* const* argv) {
  const bool distributed = copies_started() > 1;
  std::unique_ptr<World> world = distributed ? join_mpi() : nullptr;
  const bool lacks_mpi = distributed && !world;
  if (!world) world = std::make_unique<World>();

  ExitCode code = kDone;
  Fault fault;
  try {
    code = attempt(argc, argv, *world, lacks_mpi);
  } catch (const OtherRankFailed&) {  // That rank says why.
  } catch (const InputError& error) {
    fault = {error.what(), kBadInput};
  } catch (const std::bad_alloc&) {
    fault = {"there is not enough memory; use a shorter --horizon, fewer units, or more MPI ranks", kMachineFailed};
  } catch (const std::exception& error) {
    fault = {error.what(), kMachineFailed};
  }
  const std::optional<Failure> failure = world->conclude(fault.code);
  if (failure && failure->rank == world->index()) std::fprintf(stderr, "error: %s\n", fault.text.c_str());
  return failure ? failure->code : code;
}

}  // namespace
}  // namespace switchfleet

int main(int argc, char** argv) {
  std::signal(SIGXFSZ, SIG_IGN);  // A file size limit then shows as a failed write, like a full disk.
  std::signal(SIGPIPE, SIG_IGN);  // So does a reader that has gone.
  return switchfleet::run_program(argc, argv);
}
