// A FileLock makes processes that read and replace one file take turns. The system lifts it if its holder dies.
#pragma once

#include <filesystem>

namespace switchfleet {

class FileLock {
 public:
  /// Throws MachineError if another process still holds it after `patience` seconds. A device or a pipe needs none.
  FileLock(const std::filesystem::path& file, double patience);
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;
  ~FileLock();

 private:
  bool try_once();

  std::filesystem::path path_;  ///< Hidden, beside the file, which is itself replaced and so cannot carry the lock.
  int descriptor_ = -1;
};

}  // namespace switchfleet
