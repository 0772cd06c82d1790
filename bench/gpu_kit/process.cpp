#include "bench/gpu_kit/process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <system_error>

#include "host/support/stopwatch.hpp"

namespace switchfleet::report {
namespace {

/// In a process group of its own, writing to `output`. Returns 0 if it cannot be started.
pid_t spawn(const Command& command, int output) {
  std::vector<char*> words;
  for (const std::string& word : command) words.push_back(const_cast<char*>(word.c_str()));
  words.push_back(nullptr);
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&files, output, STDERR_FILENO);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  pid_t child = 0;
  const int error = posix_spawnp(&child, words[0], &files, &attributes, words.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return error == 0 ? child : 0;
}

/// Appends what arrives within a moment. Returns false once the writers have all gone.
bool read_more(int input, std::string& text) {
  constexpr int kMomentMs = 20;
  pollfd watched{input, POLLIN, 0};
  if (poll(&watched, 1, kMomentMs) <= 0) return true;
  std::array<char, 1 << 16> bytes{};
  const ssize_t count = read(input, bytes.data(), bytes.size());
  if (count > 0) text.append(bytes.data(), count);
  return count > 0;
}

}  // namespace

Ending run_process(const Command& command, double limit_seconds) {
  std::array<int, 2> pipe_ends{};
  if (pipe2(pipe_ends.data(), O_CLOEXEC) != 0) throw std::system_error(errno, std::generic_category(), "pipe");
  const Stopwatch clock;
  const pid_t child = spawn(command, pipe_ends[1]);
  close(pipe_ends[1]);
  Ending ending{child == 0 ? Ending::Kind::kNotFound : Ending::Kind::kTimedOut};
  // A process that is stuck in the driver may never end, even when killed, so nothing here waits without a limit.
  for (bool is_open = true; ending.kind == Ending::Kind::kTimedOut && clock.seconds() < limit_seconds;) {
    int status = 0;
    if (is_open) {
      is_open = read_more(pipe_ends[0], ending.output);
    } else if (waitpid(child, &status, WNOHANG) == child) {
      ending.kind = WIFEXITED(status) ? Ending::Kind::kExited : Ending::Kind::kSignalled;
      ending.code = WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status);
    } else {
      usleep(200);
    }
  }
  if (ending.kind == Ending::Kind::kTimedOut) kill(-child, SIGKILL);
  close(pipe_ends[0]);
  ending.seconds = clock.seconds();
  return ending;
}

}  // namespace switchfleet::report
