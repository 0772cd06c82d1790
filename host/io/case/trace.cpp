#include "host/io/case/trace.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <regex>

#include "host/support/parallel.hpp"

namespace switchfleet {
namespace {

/// As {:.6f} does, in a tenth of the time. Where the product might round the other way, that does it.
char* print_temperature(double value, char* to) {
  const double millionths = std::abs(value) * 1e6 + 0.5;
  const auto whole = millionths < 1e10 ? static_cast<std::uint64_t>(millionths) : 0;
  if (!(std::abs(millionths - static_cast<double>(whole) - 0.5) < 0.4999)) return fmt::format_to(to, "{:.6f}", value);
  if (std::signbit(value)) *to++ = '-';
  const auto degrees = static_cast<unsigned>(whole / 1'000'000), rest = static_cast<unsigned>(whole % 1'000'000);
  for (const unsigned place : {1000U, 100U, 10U}) {
    if (degrees >= place) *to++ = static_cast<char>('0' + degrees / place % 10);
  }
  *to++ = static_cast<char>('0' + degrees % 10);
  *to++ = '.';
  for (const unsigned pair : {rest / 10'000, rest / 100 % 100, rest % 100}) {
    *to++ = static_cast<char>('0' + pair / 10);
    *to++ = static_cast<char>('0' + pair % 10);
  }
  return to;
}

class CsvTrace {
 public:
  CsvTrace(CaseView input, int threads, OutputFile& file)
      : input_(input), threads_(thread_count(threads)), file_(file) {
    file.print("step,time,id,on,temp_c\n");
    for (const Unit& unit : input.fleet.units) {
      ids_.append(text_cell(unit.id)).append(",");
      id_ends_.push_back(ids_.size());
      is_passive_.push_back(std::isnan(unit.power_kw));
    }
  }

  /// One thread writes its piece while the others print theirs.
  void operator()(const StepRecord& record) const {
    constexpr size_t kRowsInPiece = 4096;
    const std::string lead = fmt::format("{},{},", record.index + 1, text_cell(input_.schedule[record.index].time));
    const size_t rows = is_passive_.size();
    std::exception_ptr failure;
#pragma omp parallel num_threads(threads_at_hand(threads_)) if (rows > kRowsInPiece)
    {
      std::string text;
#pragma omp for ordered schedule(static, 1)
      for (size_t first = 0; first < rows; first += kRowsInPiece) {
        const std::string_view piece = print(record, lead, first, std::min(rows, first + kRowsInPiece), text);
#pragma omp ordered
        try {
          if (!failure) file_.write(piece);
        } catch (...) {
          failure = std::current_exception();
        }
      }
    }
    if (failure) std::rethrow_exception(failure);
  }

 private:
  std::string_view print(const StepRecord& record, std::string_view lead, size_t first, size_t last,
                         std::string& text) const {
    constexpr size_t kLongestValues = 330;
    size_t used = 0;
    for (size_t i = first; i != last; ++i) {
      const std::string_view id(ids_.data() + id_ends_[i], id_ends_[i + 1] - id_ends_[i]);
      if (const size_t most = used + lead.size() + id.size() + kLongestValues; most > text.size())
        text.resize(2 * most);
      char* to = std::ranges::copy(id, std::ranges::copy(lead, text.data() + used).out).out;
      if (!is_passive_[i]) *to++ = record.running[i] != 0 ? '1' : '0';
      *to++ = ',';
      to = print_temperature(record.temp_c[i], to);
      *to++ = '\n';
      used = to - text.data();
    }
    return {text.data(), used};
  }

  CaseView input_;
  int threads_;
  OutputFile& file_;
  std::string ids_;
  std::vector<size_t> id_ends_{0};
  std::vector<bool> is_passive_;
};

/// NumPy's format 1.0, whose header is padded to a multiple of 64 bytes.
void write_npy_header(std::string_view type, size_t rows, size_t columns, OutputFile& file) {
  constexpr char kHeaderBytes = 118;
  file.print("\x93NUMPY\x01{}{}{}{:<{}}\n", '\0', kHeaderBytes, '\0',
             fmt::format("{{'descr': '{}', 'fortran_order': False, 'shape': ({}, {})}}", type, rows, columns),
             kHeaderBytes - 1);
}

template <class T>
std::string_view bytes_of(std::span<const T> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

}  // namespace

std::vector<std::string> stale_traces(const std::filesystem::path& folder, TraceFormat format, int ranks) {
  static const std::regex kTrace(R"((trace|ids|on|temp_c)(-\d{1,9})?\.(csv|txt|npy))");
  std::vector<std::string> names;
  std::error_code error;
  for (const std::filesystem::directory_entry& entry : std::filesystem::directory_iterator(folder, error)) {
    const std::string name = entry.path().filename().string();
    std::smatch parts;
    if (!std::regex_match(name, parts, kTrace)) continue;
    const bool is_replaced = format == (parts[3] == "csv" ? TraceFormat::kCsv : TraceFormat::kNpy) &&
                             (parts[2].matched ? ranks > 1 && -std::stoi(parts[2]) < ranks : ranks == 1);
    if (!is_replaced) names.push_back(name);
  }
  std::ranges::sort(names);
  return names;
}

StepObserver trace_writer(CaseView input, const TraceRequest& request, OutputFiles& files) {
  const auto add = [&](std::string_view name, std::string_view extension) -> OutputFile& {
    return files.add(request.folder / fmt::format("{}{}.{}", name, request.suffix, extension));
  };
  if (request.format == TraceFormat::kNone) return [](const StepRecord& /*record*/) {};
  if (request.format == TraceFormat::kCsv) return CsvTrace(input, request.threads, add("trace", "csv"));
  OutputFile &ids = add("ids", "txt"), &on = add("on", "npy"), &temp = add("temp_c", "npy");
  for (const Unit& unit : input.fleet.units)
    ids.print("{}\n", unit.id.find_first_of("\r\n") == std::string::npos ? unit.id : fmt::format("{:?}", unit.id));
  write_npy_header("|b1", request.steps, input.fleet.units.size(), on);
  write_npy_header(std::endian::native == std::endian::little ? "<f8" : ">f8", request.steps, input.fleet.units.size(),
                   temp);
  return [&on, &temp](const StepRecord& record) {
    on.write(bytes_of(record.running));
    temp.write(bytes_of(record.temp_c));
  };
}

}  // namespace switchfleet
