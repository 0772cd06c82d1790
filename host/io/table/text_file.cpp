#include "host/io/table/text_file.hpp"

#include <fmt/format.h>
#include <iconv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <utf8.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

using namespace std::string_view_literals;

/// Larger files are mapped, so that the ranks on one machine share a single copy.
constexpr size_t kBytesWorthMapping = size_t{64} << 20;

/// The length of the longest prefix that is valid UTF-8.
size_t utf8_prefix(std::string_view text) { return utf8::find_invalid(text.begin(), text.end()) - text.begin(); }

std::string wide_encoding(std::string_view text) {
  if (text.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (text.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (text.starts_with("\xff\xfe")) return "UTF-16LE";
  if (text.starts_with("\xfe\xff")) return "UTF-16BE";
  if (text.size() < 4 || text[0] == text[1]) return "";
  return text[1] == 0 && text[3] == 0 ? "UTF-16LE" : text[0] == 0 && text[2] == 0 ? "UTF-16BE" : "";
}

std::string without_nuls(std::string_view text) {
  std::string mended;
  for (size_t at = 0; at != text.size(); ++at) {
    if (text[at] != 0 || at == 0 || text[at - 1] != 0) mended += text[at] != 0 ? text[at] : '#';
  }
  return mended;
}

size_t line_at(std::string_view text, size_t offset) { return 1 + std::ranges::count(text.substr(0, offset), '\n'); }

}  // namespace

TextFile::TextFile(const std::filesystem::path& path, const ReadOptions& options, bool mends) : name_(path.string()) {
  if (const std::string* given = contents_of(path, options)) {
    storage_ = options.contents;
    text_ = *given;
    decode(options, mends);
    return;
  }
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  const auto unreadable = [&] {
    return InputError(fmt::format("{}: cannot be read ({}); check the path", name_, std::strerror(errno)));
  };
  const auto too_large = [&] {
    return InputError(fmt::format("{}: is larger than the limit of {} GB; split it", name_, kMaxFileBytes >> 30));
  };
  struct stat facts {};
  if (!file || fstat(fileno(file.get()), &facts) != 0) throw unreadable();
  const auto size = static_cast<size_t>(facts.st_size);
  if (size > kMaxFileBytes) throw too_large();
  void* mapped =
      size >= kBytesWorthMapping ? mmap(nullptr, size, PROT_READ, MAP_PRIVATE, fileno(file.get()), 0) : MAP_FAILED;
  if (mapped != MAP_FAILED) {
    storage_ = std::shared_ptr<void>(mapped, [size](void* memory) { munmap(memory, size); });
    text_ = {static_cast<const char*>(mapped), size};
    is_mapped_ = true;
  } else {
    std::string bytes;
    bytes.reserve(size);
    std::array<char, 1 << 16> chunk{};
    while (const size_t count = std::fread(chunk.data(), 1, chunk.size(), file.get())) {
      bytes.append(chunk.data(), count);
      if (bytes.size() > kMaxFileBytes) throw too_large();
      if (!(mends && S_ISREG(facts.st_mode)) &&
          std::string_view(chunk.data(), count).find("\0\0\0\0\0\0\0\0"sv) != std::string_view::npos)
        break;  // Not text.
    }
    if (std::ferror(file.get()) != 0) throw unreadable();
    own(std::move(bytes));
  }
  decode(options, mends);
}

TextFile::TextFile(std::string name, std::string bytes, const ReadOptions& options) : name_(std::move(name)) {
  own(std::move(bytes));
  decode(options, false);
}

void TextFile::own(std::string bytes) {
  const auto held = std::make_shared<const std::string>(std::move(bytes));
  text_ = *held;
  storage_ = held;
  is_mapped_ = false;
}

void TextFile::release_pages() const {
  if (is_mapped_) madvise(const_cast<void*>(storage_.get()), text_.size(), MADV_DONTNEED);
}

/// A piece at a time, so that a mapped file is never all in memory.
bool TextFile::is_utf8_text() const {
  constexpr size_t kPieceBytes = size_t{8} << 20;
  for (size_t at = 0; at != text_.size(); release_pages()) {
    const std::string_view piece = text_.substr(at, kPieceBytes);
    const size_t valid = utf8_prefix(piece);
    if (valid == 0 || piece.find('\0') != std::string_view::npos) return false;
    at += valid;
  }
  return true;
}

void TextFile::decode(const ReadOptions& options, bool mends) {
  if (text_.starts_with("PK\x03\x04") || text_.starts_with("\xd0\xcf\x11\xe0") || text_.starts_with("\x1f\x8b")) {
    throw InputError(fmt::format("{}: is a workbook or an archive, not text; save or unpack it as CSV", name_));
  }
  if (const std::string wide = wide_encoding(text_); !wide.empty()) convert(wide);
  if (mends && text_.find('\0') != std::string_view::npos) own(without_nuls(text_));
  const bool is_plain = is_utf8_text();
  if (const size_t zero = is_plain ? std::string_view::npos : text_.find('\0'); zero != std::string_view::npos) {
    throw InputError(fmt::format("{}, line {}: holds binary data; save it again as CSV", name_, line_at(text_, zero)));
  }
  if (const size_t valid = is_plain ? text_.size() : utf8_prefix(text_); valid != text_.size()) {
    const size_t line = line_at(text_, valid);
    convert(options.encoding.empty() ? "WINDOWS-1252" : options.encoding);
    if (options.encoding.empty()) {
      warn(options, "{}, line {}: is not UTF-8, and was read as Windows-1252; if names look wrong, give --encoding",
           name_, line);
    }
  }
  while (text_.starts_with("\xef\xbb\xbf")) text_.remove_prefix(3);
  if (text_.ends_with('\x1a')) text_.remove_suffix(1);
}

void TextFile::convert(const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw InputError(fmt::format("encoding '{}' is not known; give a name such as windows-1250", excerpt(encoding)));
  }
  const std::unique_ptr<void, int (*)(iconv_t)> closer(converter, iconv_close);
  std::string converted(3 * text_.size(), '\0');
  char* from = const_cast<char*>(text_.data());
  char* to = converted.data();
  size_t from_left = text_.size();
  size_t to_left = converted.size();
  iconv(converter, &from, &from_left, &to, &to_left);
  converted.resize(converted.size() - to_left);
  if (from_left != 0) {
    throw InputError(fmt::format("{}, line {}: is not valid {}; save it as UTF-8, or give --encoding", name_,
                                 line_at(converted, converted.size()), encoding));
  }
  own(std::move(converted));
}

const std::string* contents_of(const std::filesystem::path& path, const ReadOptions& options) {
  return options.contents && options.contents->contains(path) ? &options.contents->at(path) : nullptr;
}

void warn(const ReadOptions& options, const std::string& message) {
  if (options.warn) options.warn(message);
}

void note(const ReadOptions& options, const std::string& message) {
  if (options.note) options.note(message);
}

std::string_view trim(std::string_view text) {
  const auto is_plain = [](char c) { return c > ' '; };
  if (!text.empty() && is_plain(text.front()) && is_plain(text.back())) return text;
  for (size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space :
         {" "sv, "\t"sv, "\r"sv, "\n"sv, "\u00a0"sv, "\u202f"sv, "\u200b"sv, "\u3000"sv, "\ufeff"sv}) {
      while (text.starts_with(space)) text.remove_prefix(space.size());
      while (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string plain_name(std::string_view text) {
  std::string plain;
  for (const char c : text) {
    if (c >= 'A' && c <= 'Z') plain += static_cast<char>(c - 'A' + 'a');
    if ((c >= 'a' && c <= 'z') || (c >= '0' && c <= '9')) plain += c;
  }
  return plain;
}

std::vector<std::string> words_of(std::string_view text) {
  std::vector<std::string> words;
  for (size_t at = 0, start = 0; at <= text.size(); ++at) {
    if (at != text.size() && !plain_name(text.substr(at, 1)).empty()) continue;
    if (at != start) words.push_back(plain_name(text.substr(start, at - start)));
    start = at + 1;
  }
  return words;
}

std::string excerpt(std::string_view text) {
  std::string shown(text.substr(0, utf8_prefix(text.substr(0, 80))));
  std::ranges::replace_if(
      shown, [](char c) { return (c >= 0 && c < ' ') || c == '\x7f'; }, '?');
  return shown.size() == text.size() ? shown : shown + "...";
}

}  // namespace switchfleet
