#include "tests/ptx/module.hpp"

#include <cstring>

#include "tests/ptx/device_memory.hpp"
#include "tests/ptx/parser.hpp"

namespace ptx {
namespace {

template <class T>
T field(const char* record, std::size_t offset) {
  T value;
  std::memcpy(&value, record + offset, sizeof value);
  return value;
}

}  // namespace

/// A fat binary is a header and then images, each with a header of its own.
Module Module::in_fat_binary(const void* wrapper) {
  constexpr std::uint16_t kPtxImage = 1;
  const char* binary = field<const char*>(static_cast<const char*>(wrapper), 8);
  const char* image = binary + field<std::uint16_t>(binary, 6);
  std::map<std::uint32_t, std::string_view> by_architecture;
  for (const char* end = image + field<Word>(binary, 8); image < end;) {
    const char* contents = image + field<std::uint32_t>(image, 4);
    const auto bytes = field<Word>(image, 8);
    if (field<std::uint16_t>(image, 0) == kPtxImage)
      by_architecture[field<std::uint32_t>(image, 28)] = {contents, strnlen(contents, bytes)};
    image = contents + bytes;
  }
  if (by_architecture.empty() || by_architecture.begin()->second.find(".version") == std::string_view::npos)
    throw Fault("an object holds no plain PTX; build it for a virtual architecture too, and without compression");
  return Module(by_architecture.begin()->second);
}

Module::Module(std::string_view text) {
  std::string* source = nullptr;
  long depth = 0;
  for (std::string_view line : split(text, "\n")) {
    line = line.substr(0, line.find("//"));
    const std::vector<std::string_view> words = depth == 0 ? split(line, " \t(") : std::vector<std::string_view>{};
    const auto has = [&](std::string_view word) { return std::ranges::find(words, word) != words.end(); };
    if (has(".entry")) {
      source = &sources_[std::string(*++std::ranges::find(words, ".entry"))];
    } else if (source != nullptr) {
      source->append(line).push_back('\n');
    } else if (has(".global")) {
      place_global(std::string(line));
    } else if (has(".shared")) {
      shared_.emplace_back(line);
    }
    const long opened = std::ranges::count(line, '{') - std::ranges::count(line, '}');
    depth += opened;
    if (opened < 0 && depth == 0) source = nullptr;
  }
}

void Module::place_global(const std::string& declaration) {
  const Variable variable = read_variable(declaration);
  const Word address = globals_[variable.name] = device_memory().allocate(variable.bytes);
  std::byte* memory = device_memory().at(address, variable.bytes);
  std::memset(memory, 0, variable.bytes);
  for (std::size_t i = 0; i != variable.values.size(); ++i)
    std::memcpy(memory + i * variable.element_bytes, &variable.values[i], variable.element_bytes);
}

const Kernel& Module::kernel(const std::string& name) {
  const auto found = kernels_.find(name);
  return found != kernels_.end() ? found->second : kernels_[name] = read_kernel(sources_.at(name), globals_, shared_);
}

}  // namespace ptx
