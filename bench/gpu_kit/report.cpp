// report DIR [PART...] [--rehearse]: tests and measures a GPU, and writes a file for each part beside summary.txt.
// It is a program, and not a script, as the machine may have nothing but the C and C++ runtimes.
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <iostream>
#include <thread>

#include "bench/gpu_kit/parts.hpp"

namespace switchfleet::report {
namespace {

namespace fs = std::filesystem;

enum ExitCode { kPassed = 0, kFailed = 1, kBadUsage = 2 };

/// Starting a driver can take several seconds. With this, the parts' shares add up to under eight minutes.
constexpr double kFirstContactSeconds = 15;

/// The driver may be found through this variable too, so its old value stays.
void add_library_folder(const std::string& folder) {
  const char* old = std::getenv("LD_LIBRARY_PATH");
  setenv("LD_LIBRARY_PATH", (old != nullptr ? folder + ":" + old : folder).c_str(), 1);
}

/// On many GPU machines, cuBLAS is only in Python's package `nvidia`, which PyTorch and JAX install.
void find_cublas() {
  const Ending found = run_process(
      {"python3", "-c",
       "import glob, nvidia, os\n"
       "for top in nvidia.__path__: print(*map(os.path.dirname, glob.glob(top + '/*/lib/libcublas.so*')), sep='\\n')"},
      3);
  for (const std::string& folder : lines_of(found.exited_with(0) ? found.output : "")) {
    if (!folder.empty()) add_library_folder(folder);
  }
}

std::string cpu_name() {
  std::ifstream facts("/proc/cpuinfo");
  for (std::string line; std::getline(facts, line);) {
    if (line.starts_with("model name")) return line.substr(line.find(':') + 2);
  }
  return "unknown";
}

/// Throws, with the reason, if there is no GPU. One that gives wrong answers is there, and the parts will show how.
std::string gpu_name(const Kit& kit) {
  const Ending contact = run_process({kit.path("switchfleet-bench"), "--describe-gpu"}, kFirstContactSeconds);
  const std::vector<std::string> said = lines_of(contact.output);
  if (!contact.exited_with(0) || said.empty()) {
    throw std::runtime_error(fmt::format("there is no GPU to report on: {}. --rehearse runs without one",
                                         said.empty() ? "the driver did not answer" : said.back()));
  }
  const Ending driver = run_process({"nvidia-smi", "--query-gpu=driver_version", "--format=csv,noheader"}, 3);
  const std::vector<std::string> versions = lines_of(driver.exited_with(0) ? driver.output : "");
  return said.back() + (versions.empty() ? "" : ", driver " + versions[0]);
}

ExitCode write_report(const Kit& kit, const fs::path& out, const std::vector<Part>& parts) {
  if (kit.rehearses) {
    unsetenv("SWITCHFLEET_REQUIRE_GPU");
  } else {
    setenv("SWITCHFLEET_REQUIRE_GPU", "1", 1);
    find_cublas();
  }
  const std::string gpu = kit.rehearses ? "none; this is a rehearsal on the CPU" : gpu_name(kit);
  fs::create_directories(kit.scratch);
  for (const Part& part : all_parts()) fs::remove(out / (part.name + ".txt"));
  std::ofstream summary(out / "summary.txt");
  summary.exceptions(std::ios::failbit | std::ios::badbit);
  const auto say = [&](const std::string& text) {
    summary << text << std::flush;
    std::cout << text << std::flush;
  };
  std::string version = SWITCHFLEET_VERSION;
  std::getline(std::ifstream(kit.folder / "VERSION"), version);
  say(fmt::format("switchfleet {}\nGPU: {}\nCPU: {}, {} threads\n\n", version, gpu, cpu_name(),
                  std::thread::hardware_concurrency()));

  // The parts that were not asked for leave their time to the others.
  double allowed_seconds = 0;
  for (const Part& part : all_parts()) allowed_seconds += part.seconds;
  for (const Part& part : parts) allowed_seconds -= part.seconds;
  const Stopwatch clock;
  bool has_failed = false;
  for (const Part& part : parts) {
    allowed_seconds += part.seconds;
    PartLog log(out / (part.name + ".txt"), allowed_seconds - clock.seconds());
    part.run(kit, log);
    say(log.summary(part.name));
    has_failed = has_failed || log.has_failed();
  }
  fs::remove_all(kit.scratch);
  return has_failed ? kFailed : kPassed;
}

ExitCode run(std::vector<std::string> words, const fs::path& own_path) {
  const bool rehearses = std::erase(words, "--rehearse") != 0;
  std::vector<std::string> names;
  std::vector<Part> parts;
  for (const Part& part : all_parts()) {
    names.push_back(part.name);
    if (!words.empty() && (words.size() == 1 || std::count(words.begin() + 1, words.end(), part.name) != 0))
      parts.push_back(part);
  }
  if (words.empty() || words[0].starts_with('-') || (words.size() != 1 && parts.size() != words.size() - 1)) {
    fmt::print(stderr, "usage: report DIR [PART...] [--rehearse]\nThe parts are {}.\n", fmt::join(names, ", "));
    return kBadUsage;
  }
  const fs::path out = words[0];
  return write_report(
      {fs::absolute(own_path).parent_path().lexically_normal(), out / fmt::format("scratch-{}", getpid()), rehearses},
      out, parts);
}

}  // namespace
}  // namespace switchfleet::report

int main(int argc, char** argv) {
  try {
    return switchfleet::report::run({argv + 1, argv + argc}, argv[0]);
  } catch (const std::exception& error) {
    fmt::print(stderr, "error: {}\n", error.what());
    return switchfleet::report::kFailed;
  }
}
