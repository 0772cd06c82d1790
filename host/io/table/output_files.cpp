#include "host/io/table/output_files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cmath>
#include <cstring>
#include <utility>

#include "host/io/table/table.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {

OutputFile::OutputFile(const std::filesystem::path& target) : target_(target) {
  static std::atomic<unsigned> drafts;
  std::error_code error;
  if (target.has_parent_path()) std::filesystem::create_directories(target.parent_path(), error);
  struct stat old {};
  const bool exists = stat(target.c_str(), &old) == 0;
  if (exists && !S_ISREG(old.st_mode)) {
    descriptor_ = open(target.c_str(), O_WRONLY | O_CLOEXEC);
  } else {
    if (exists) target_ = std::filesystem::canonical(target);  // Keep a symbolic link, and replace what it points to.
    draft_ = (target_.parent_path() / fmt::format(".{}.{}-{}.draft", target_.filename().string(), getpid(), drafts++))
                 .string();
    descriptor_ = open(draft_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0666);
    if (exists && descriptor_ >= 0) fchmod(descriptor_, old.st_mode & 0777);
  }
  if (descriptor_ < 0) fail();
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!draft_.empty()) unlink(draft_.c_str());
}

void OutputFile::fail() const {
  throw MachineError(
      fmt::format("{}: cannot be written ({}); any earlier file is unchanged", target_.string(), std::strerror(errno)));
}

void OutputFile::write(std::string_view bytes) {
  for (std::string_view left : {std::string_view(buffer_.data(), buffer_.size()), bytes}) {
    while (!left.empty()) {
      const ssize_t count = ::write(descriptor_, left.data(), left.size());
      if (count < 0 && errno != EINTR) fail();
      left.remove_prefix(std::max<ssize_t>(count, 0));
      unsynced_bytes_ += std::max<ssize_t>(count, 0);
    }
  }
#ifdef SYNC_FILE_RANGE_WRITE
  // The disk then works while we do, and not only in close().
  if (unsynced_bytes_ > 8 * kBufferBytes) {
    sync_file_range(descriptor_, 0, 0, SYNC_FILE_RANGE_WRITE);
    unsynced_bytes_ = 0;
  }
#endif
  buffer_.clear();
}

void OutputFile::flush() { write({}); }

void OutputFile::close() {
  if (descriptor_ < 0) return;
  flush();
  if ((!draft_.empty() && fsync(descriptor_) != 0) || ::close(std::exchange(descriptor_, -1)) != 0) fail();
}

void OutputFile::replace_target() {
  if (draft_.empty()) return;
  if (std::rename(draft_.c_str(), target_.c_str()) != 0) fail();
  draft_.clear();
  if (const int folder = open(target_.has_parent_path() ? target_.parent_path().c_str() : ".", O_RDONLY | O_CLOEXEC);
      folder >= 0) {
    fsync(folder);
    ::close(folder);
  }
}

void OutputFiles::close() {
  for (OutputFile& file : files_) file.close();
}

void OutputFiles::commit() {
  close();
  for (OutputFile& file : files_) file.replace_target();
}

std::string text_cell(std::string_view text) {
  std::string cell = needs_text_mark(text) ? "'" : "";
  if (text.find_first_of(",;\t|\"\r\n") == std::string_view::npos) return cell.append(text);
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return '"' + cell + '"';
}

std::string number_cell(std::optional<double> value) {
  return value && std::isfinite(*value) ? fmt::format("{}", *value + 0.0) : "";
}

}  // namespace switchfleet
