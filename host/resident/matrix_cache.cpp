#include "host/resident/matrix_cache.hpp"

#include <algorithm>
#include <cmath>

#include "host/resident/step_matrices.hpp"

namespace switchfleet {
namespace {

/// More step lengths than a plan's stages have, within a share of memory that the fleet itself can spare.
constexpr size_t kMostSets = 16;
constexpr size_t kMostBytesForStages = size_t{1} << 30;

/// A stage's length is a sum of steps, and so is rounded.
bool is_same(double a, double b) { return std::abs(a - b) <= 1e-12 * b; }

template <class T>
const T* write_set(Backend& backend, Buffer<T>& buffer, size_t first, const std::vector<T>& values) {
  if (first + values.size() > buffer.size()) {
    Buffer<T> larger(backend);
    larger.resize(first + values.size());
    if (first != 0) backend.copy(larger.data(), buffer.data(), first * sizeof(T));
    buffer.swap(larger);
  }
  buffer.write(first, values);
  return buffer.data();
}

}  // namespace

std::optional<size_t> MatrixCache::find(double hours) const {
  const auto set = std::ranges::find_if(hours_, [&](double held) { return is_same(held, hours); });
  return set == hours_.end() ? std::nullopt : std::optional((set - hours_.begin()) * packing_.matrix_entries);
}

void MatrixCache::hold_for_step(double hours) {
  if (hours_.empty() || hours_[0] != hours) build(0, hours);
}

void MatrixCache::hold_for_stage(double hours, Steps stages) {
  if (find(hours) || hours_.empty()) return;
  if (hours_.size() < kMostSets && hours_.size() * packing_.matrix_entries * sizeof(double) <= kMostBytesForStages)
    return build(hours_.size(), hours);
  for (size_t set = 1; set != hours_.size(); ++set) {
    if (std::ranges::none_of(stages, [&](const Step& stage) { return is_same(hours_[set], stage.hours); }))
      return build(set, hours);
  }
}

void MatrixCache::build(size_t set, double hours) {
  const Stopwatch clock;
  Backend& backend = context_.backend;
  const Coefficients<double>& model = view_.f64;
  const std::vector<double> entries =
      step_matrices(packing_, download(backend, model.diagonal, packing_.slots),
                    download(backend, model.coupling, packing_.sparse.coupling),
                    download(backend, model.weight, packing_.slots), hours, backend.matrix_order(), threads_);
  if (set < hours_.size()) hours_[set] = 0;
  view_.f64.matrices = write_set(backend, f64_, set * entries.size(), entries);
  if (single_)
    view_.f32.matrices =
        write_set(backend, f32_, set * entries.size(), std::vector<float>(entries.begin(), entries.end()));
  hours_.resize(std::max(hours_.size(), set + 1));
  hours_[set] = hours;
  context_.setup_seconds += clock.seconds();
}

}  // namespace switchfleet
