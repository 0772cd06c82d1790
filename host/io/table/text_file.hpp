// A file's contents as UTF-8, whatever it was saved as.
#pragma once

#include <fmt/format.h>

#include <memory>
#include <string_view>
#include <vector>

#include "switchfleet/files.hpp"

namespace switchfleet {

inline constexpr size_t kMaxFileBytes = size_t{16} << 30;

class TextFile {
 public:
  TextFile(const std::filesystem::path& path, const ReadOptions& options) : TextFile(path, options, false) {}
  /// Takes NUL bytes, as a write that was cut short leaves them, for a character that no cell can hold.
  static TextFile mended(const std::filesystem::path& path, const ReadOptions& options) {
    return {path, options, true};
  }
  /// For text that is already in memory.
  TextFile(std::string name, std::string bytes, const ReadOptions& options);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::string_view text() const { return text_; }
  /// Gives back the memory that reading a mapped file has taken. The text stays valid.
  void release_pages() const;

 private:
  TextFile(const std::filesystem::path& path, const ReadOptions& options, bool mends);
  void decode(const ReadOptions& options, bool mends);
  [[nodiscard]] bool is_utf8_text() const;
  void convert(const std::string& encoding);
  void own(std::string bytes);

  std::string name_;
  std::shared_ptr<const void> storage_;
  std::string_view text_;
  bool is_mapped_ = false;
};

/// What stands in for the file, or null.
const std::string* contents_of(const std::filesystem::path& path, const ReadOptions& options);

void warn(const ReadOptions& options, const std::string& message);
template <class First, class... Values>
void warn(const ReadOptions& options, fmt::format_string<First, Values...> text, First&& first, Values&&... values) {
  warn(options, fmt::format(text, std::forward<First>(first), std::forward<Values>(values)...));
}
void note(const ReadOptions& options, const std::string& message);

/// Drops spaces of any width from both ends.
std::string_view trim(std::string_view text);
/// Lower-case letters and digits alone, so that "Power (kW)" and "power_kw" are one name.
std::string plain_name(std::string_view text);
/// The runs of letters and digits, in lower case.
std::vector<std::string> words_of(std::string_view text);
/// Shortened, and with control characters replaced, so that it is safe in a message.
std::string excerpt(std::string_view text);

}  // namespace switchfleet
