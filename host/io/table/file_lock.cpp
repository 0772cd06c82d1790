#include "host/io/table/file_lock.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
#include <cstring>
#include <thread>
#include <utility>

#include "switchfleet/error.hpp"

namespace switchfleet {

FileLock::FileLock(const std::filesystem::path& file, double patience) {
  namespace fs = std::filesystem;
  std::error_code error;
  if (fs::exists(file, error) && !fs::is_regular_file(file, error)) return;
  const fs::path target = fs::weakly_canonical(fs::absolute(file), error);
  fs::create_directories(target.parent_path(), error);
  path_ = target.parent_path() / ("." + target.filename().string() + ".lock");
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::duration<double>(patience);
  while (!try_once()) {
    if (std::chrono::steady_clock::now() > deadline) {
      throw MachineError(
          fmt::format("{}: another call has held it for {:g} seconds, so this one decides nothing; call again when "
                      "that one has ended",
                      file.string(), patience));
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

bool FileLock::try_once() {
  descriptor_ = open(path_.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
  const bool locked = descriptor_ >= 0 && flock(descriptor_, LOCK_EX | LOCK_NB) == 0;
  const int cause = errno;
  // The last holder removes the file, perhaps after we opened it.
  struct stat held {
  }, named{};
  if (locked && fstat(descriptor_, &held) == 0 && stat(path_.c_str(), &named) == 0 && held.st_ino == named.st_ino)
    return true;
  if (descriptor_ >= 0) close(std::exchange(descriptor_, -1));
  if (locked || cause == EWOULDBLOCK || cause == EINTR) return false;
  throw MachineError(
      fmt::format("{}: cannot be written ({}); any earlier file is unchanged", path_.string(), std::strerror(cause)));
}

FileLock::~FileLock() {
  if (descriptor_ < 0) return;
  unlink(path_.c_str());
  close(descriptor_);
}

}  // namespace switchfleet
