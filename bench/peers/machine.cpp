// The machine's limits, in its widest vectors.

#include "bench/peers/peers.hpp"

namespace switchfleet::bench {
namespace {

#if defined(__AVX512F__)
constexpr size_t kWidth = 8;
#elif defined(__AVX__)
constexpr size_t kWidth = 4;
#else
constexpr size_t kWidth = 2;
#endif
using Wide __attribute__((vector_size(kWidth * sizeof(double)))) = double;

volatile double sink = 0.5;

}  // namespace

double multiply_and_add(int threads) {
  constexpr size_t kChains = 12;  // More than the units' latency times their number.
  constexpr size_t kRounds = 5'000'000;
  double total = 0;
#pragma omp parallel num_threads(threads) reduction(+ : total)
  {
    const Wide factor = sink - Wide{};
    Wide chains[kChains];  // NOLINT(modernize-avoid-c-arrays): std::array would drop the attribute.
    for (size_t k = 0; k != kChains; ++k) chains[k] = factor * static_cast<double>(k + 3);
    for (size_t round = 0; round != kRounds; ++round) {
      for (Wide& chain : chains) chain = chain * factor + factor;
    }
    for (const Wide& chain : chains) {
      for (size_t lane = 0; lane != kWidth; ++lane) total += chain[lane];
    }
  }
  sink = total / (2.0 * threads * kChains * kWidth);
  return 2.0 * threads * kRounds * kChains * kWidth;
}

double read_all(std::span<const double> values, int threads) {
  // Several streams at once draw more from memory than one does.
  constexpr size_t kStreams = 4;
  const size_t length = values.size() / kStreams / kWidth;
  const auto* wide = reinterpret_cast<const Wide*>(values.data());
  double total = 0;
#pragma omp parallel num_threads(threads) reduction(+ : total)
  {
    Wide sum{};
#pragma omp for
    for (size_t i = 0; i < length; ++i)
      sum += (wide[i] + wide[length + i]) + (wide[2 * length + i] + wide[3 * length + i]);
    for (size_t lane = 0; lane != kWidth; ++lane) total += sum[lane];
  }
  return total;
}

}  // namespace switchfleet::bench
