// Files that replace the old ones only when they are whole.
#pragma once

#include <fmt/format.h>

#include <filesystem>
#include <list>
#include <optional>

namespace switchfleet {

/// Written beside its target under another name. Failures throw MachineError.
class OutputFile {
 public:
  explicit OutputFile(const std::filesystem::path& target);
  /// One that stays in memory, for text().
  OutputFile() = default;
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  template <class... Values>
  void print(fmt::format_string<Values...> format, Values&&... values) {
    fmt::format_to(fmt::appender(buffer_), format, std::forward<Values>(values)...);
    if (buffer_.size() >= kBufferBytes && descriptor_ >= 0) flush();
  }
  /// For bytes that are ready, without a copy.
  void write(std::string_view bytes);
  [[nodiscard]] std::string text() const { return fmt::to_string(buffer_); }

 private:
  friend class OutputFiles;
  static constexpr size_t kBufferBytes = 1 << 20;

  void flush();
  void close();
  void replace_target();
  [[noreturn]] void fail() const;

  std::filesystem::path target_;
  std::string draft_;  ///< Empty if the target is a device or a pipe, which is written in place.
  int descriptor_ = -1;
  size_t unsynced_bytes_ = 0;
  fmt::memory_buffer buffer_;
};

class OutputFiles {
 public:
  /// Makes the file's folder if need be.
  OutputFile& add(const std::filesystem::path& target) { return files_.emplace_back(target); }
  /// Puts every file on the disk, so that a full one is found before anything is replaced.
  void close();
  /// Without this call, every target stays as it was.
  void commit();

 private:
  std::list<OutputFile> files_;
};

/// One CSV cell that a spreadsheet shows as text, and that Table::name reads back.
std::string text_cell(std::string_view text);
/// The shortest digits that read back the same. Empty for a value that is not given or not finite.
std::string number_cell(std::optional<double> value);

}  // namespace switchfleet
