#include "bench/gpu_kit/kernel_times.hpp"

#include <algorithm>
#include <iomanip>
#include <map>
#include <regex>
#include <sstream>

#include "bench/gpu_kit/part_log.hpp"

namespace switchfleet::report {
namespace {

/// ncu quotes every cell.
std::vector<std::string> cells_of(const std::string& line) {
  std::vector<std::string> cells;
  std::istringstream stream(line);
  for (std::string cell; stream.peek() == '"' && stream >> std::quoted(cell); stream.ignore()) cells.push_back(cell);
  return cells;
}

}  // namespace

std::string KernelTime::function_name() const {
  std::smatch match;
  return std::regex_search(name, match, std::regex(R"((\w+)[<(])")) ? match.str(1) : name;
}

std::vector<KernelTime> slowest_kernels(const std::string& output) {
  std::vector<std::string> header;
  std::map<std::string, KernelTime> by_name;
  double total = 0;
  for (const std::string& line : lines_of(output)) {
    const std::vector<std::string> cells = cells_of(line);
    if (header.empty() && std::ranges::count(cells, "Kernel Name") + std::ranges::count(cells, "Metric Value") == 2) {
      header = cells;
    } else if (!header.empty() && cells.size() == header.size()) {
      const auto cell = [&](const char* column) { return cells[std::ranges::find(header, column) - header.begin()]; };
      std::string digits = cell("Metric Value");
      std::erase(digits, ',');
      const double nanoseconds = std::strtod(digits.c_str(), nullptr);
      KernelTime& kernel = by_name[cell("Kernel Name")];
      kernel = {cell("Kernel Name"), kernel.launches + 1, kernel.nanoseconds + nanoseconds};
      total += nanoseconds;
    }
  }
  std::vector<KernelTime> kernels;
  for (auto& [name, kernel] : by_name) {
    kernel.share = kernel.nanoseconds / total;
    kernels.push_back(kernel);
  }
  std::ranges::sort(kernels, std::greater{}, &KernelTime::nanoseconds);
  return kernels;
}

}  // namespace switchfleet::report
