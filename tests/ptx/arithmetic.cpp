// Instructions in which each lane works out one value from its own operands.
#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <utility>

#include "tests/ptx/opcodes.hpp"

namespace ptx {
namespace {

using U32 = std::uint32_t;

template <class Function, class... Inputs, std::size_t... Place>
void compute(Warp& warp, const Instruction& instruction, LaneMask lanes, std::index_sequence<Place...> /*places*/) {
  const std::array<const Word*, sizeof...(Inputs)> inputs{warp.operand(instruction, 1 + Place).data()...};
  Word* output = warp.operand(instruction, 0).data();
  const auto in_lane = [&](unsigned lane) {
    output[lane] = to_word(Function{}(from_word<Inputs>(inputs[Place][lane])...));
  };
  if (lanes != kAllLanes) return each_lane(lanes, in_lane);
#pragma omp simd
  for (unsigned lane = 0; lane < kWarpLanes; ++lane) in_lane(lane);
}

template <class... Inputs, class Function>
Meaning of(Function /*function*/) {
  return {[](Warp& warp, const Instruction& instruction, LaneMask lanes) {
    compute<Function, Inputs...>(warp, instruction, lanes, std::index_sequence_for<Inputs...>{});
  }};
}

template <class T>
void add_comparisons(Opcodes& opcodes) {
  const std::string type = suffix_of<T>();
  opcodes["setp.eq" + type] = of<T, T>(std::equal_to{});
  opcodes["setp.ne" + type] = of<T, T>([](T a, T b) { return a < b || a > b; });
  opcodes["setp.lt" + type] = of<T, T>(std::less{});
  opcodes["setp.le" + type] = of<T, T>(std::less_equal{});
  opcodes["setp.gt" + type] = of<T, T>(std::greater{});
  opcodes["setp.ge" + type] = of<T, T>(std::greater_equal{});
  opcodes["selp" + type] = of<Word, Word, bool>([](Word a, Word b, bool first) { return first ? a : b; });
  opcodes["mov" + type] = of<Word>([](Word a) { return a; });
}

template <class T>
void add_floating(Opcodes& opcodes) {
  const std::string type = suffix_of<T>();
  add_comparisons<T>(opcodes);
  // These also hold if an operand is NaN.
  opcodes["setp.equ" + type] = of<T, T>([](T a, T b) { return !(a < b || a > b); });
  opcodes["setp.neu" + type] = of<T, T>(std::not_equal_to{});
  opcodes["setp.ltu" + type] = of<T, T>([](T a, T b) { return !(a >= b); });
  opcodes["setp.leu" + type] = of<T, T>([](T a, T b) { return !(a > b); });
  opcodes["setp.gtu" + type] = of<T, T>([](T a, T b) { return !(a <= b); });
  opcodes["setp.geu" + type] = of<T, T>([](T a, T b) { return !(a < b); });
  opcodes["setp.nan" + type] = of<T, T>([](T a, T b) { return std::isunordered(a, b); });
  opcodes["setp.num" + type] = of<T, T>([](T a, T b) { return !std::isunordered(a, b); });
  opcodes["add" + type] = opcodes["add.rn" + type] = of<T, T>(std::plus{});
  opcodes["sub" + type] = opcodes["sub.rn" + type] = of<T, T>(std::minus{});
  opcodes["mul" + type] = opcodes["mul.rn" + type] = of<T, T>(std::multiplies{});
  opcodes["div.rn" + type] = of<T, T>(std::divides{});
  opcodes["fma.rn" + type] = of<T, T, T>([](T a, T b, T c) { return std::fma(a, b, c); });
  opcodes["rcp.rn" + type] = of<T>([](T a) { return 1 / a; });
  opcodes["sqrt.rn" + type] = of<T>([](T a) { return std::sqrt(a); });
  opcodes["neg" + type] = of<T>(std::negate{});
  opcodes["abs" + type] = of<T>([](T a) { return std::abs(a); });
  opcodes["min" + type] = of<T, T>([](T a, T b) { return std::fmin(a, b); });
  opcodes["max" + type] = of<T, T>([](T a, T b) { return std::fmax(a, b); });
  opcodes["copysign" + type] = of<T, T>([](T sign, T size) { return std::copysign(size, sign); });
  opcodes["cvt.rmi" + type + type] = of<T>([](T a) { return std::floor(a); });
  opcodes["cvt.rpi" + type + type] = of<T>([](T a) { return std::ceil(a); });
}

/// Out of range it gives the nearest end, and for NaN zero.
template <class T>
T saturated(double value) {
  using Limits = std::numeric_limits<T>;
  if (std::isnan(value)) return 0;
  if (value >= static_cast<double>(Limits::max())) return Limits::max();
  return value <= static_cast<double>(Limits::min()) ? Limits::min() : static_cast<T>(value);
}

template <class T, class... From>
void add_conversions(Opcodes& opcodes) {
  ((opcodes["cvt" + suffix_of<T>() + suffix_of<From>()] = of<From>([](From a) { return static_cast<T>(a); })), ...);
}

/// Sums and products wrap round, so they are worked out in whole words and then cut.
template <class T>
void add_integers(Opcodes& opcodes) {
  constexpr U32 kBits = 8 * sizeof(T);
  const std::string type = suffix_of<T>();
  add_comparisons<T>(opcodes);
  add_conversions<T, std::uint8_t, std::int8_t, std::uint16_t, std::int16_t, U32, std::int32_t, Word, std::int64_t>(
      opcodes);
  opcodes["add" + type] = of<Word, Word>([](Word a, Word b) { return static_cast<T>(a + b); });
  opcodes["sub" + type] = of<Word, Word>([](Word a, Word b) { return static_cast<T>(a - b); });
  opcodes["neg" + type] = of<Word>([](Word a) { return static_cast<T>(0 - a); });
  opcodes["mul.lo" + type] = of<Word, Word>([](Word a, Word b) { return static_cast<T>(a * b); });
  opcodes["mad.lo" + type] = of<Word, Word, Word>([](Word a, Word b, Word c) { return static_cast<T>(a * b + c); });
  opcodes["mul.wide" + type] = of<T, T>([](T a, T b) { return to_word(a) * to_word(b); });
  opcodes["mad.wide" + type] = of<T, T, Word>([](T a, T b, Word c) { return to_word(a) * to_word(b) + c; });
  opcodes["mul.hi" + type] =
      of<T, T>([](T a, T b) { return static_cast<T>((static_cast<__uint128_t>(a) * b) >> kBits); });
  opcodes["div" + type] = of<T, T>([](T a, T b) { return static_cast<T>(b != 0 ? a / b : -1); });
  opcodes["rem" + type] = of<T, T>([](T a, T b) { return static_cast<T>(b != 0 ? a % b : -1); });
  opcodes["min" + type] = of<T, T>([](T a, T b) { return std::min(a, b); });
  opcodes["max" + type] = of<T, T>([](T a, T b) { return std::max(a, b); });
  opcodes["abs" + type] = of<T>([](T a) { return static_cast<T>(a > 0 ? to_word(a) : 0 - to_word(a)); });
  opcodes["shr" + type] =
      of<T, U32>([](T a, U32 by) { return static_cast<T>(by < kBits ? a >> by : a >> (kBits - 1) >> 1); });
  opcodes["cvt.rn.f64" + type] = of<T>([](T a) { return static_cast<double>(a); });
  opcodes["cvt.rn.f32" + type] = of<T>([](T a) { return static_cast<float>(a); });
  opcodes["cvt.rzi" + type + ".f64"] = of<double>([](double a) { return saturated<T>(a); });
  opcodes["cvt.rzi" + type + ".f32"] = of<float>([](float a) { return saturated<T>(a); });
  opcodes["cvt.rni" + type + ".f32"] = of<float>([](float a) { return saturated<T>(std::nearbyint(a)); });
  opcodes["cvt.rni" + type + ".f64"] = of<double>([](double a) { return saturated<T>(std::nearbyint(a)); });
}

Word low_bits(U32 count) { return count < 64 ? (Word{1} << count) - 1 : ~Word{0}; }

template <class T>
void add_bits(Opcodes& opcodes) {
  constexpr U32 kBits = 8 * sizeof(T);
  const std::string type = ".b" + std::to_string(kBits);
  for (const std::string name : {"mov", "selp", "setp.eq", "setp.ne", "shr"})
    opcodes[name + type] = opcodes.at(name + suffix_of<T>());
  opcodes["and" + type] = of<Word, Word>(std::bit_and{});
  opcodes["or" + type] = of<Word, Word>(std::bit_or{});
  opcodes["xor" + type] = of<Word, Word>(std::bit_xor{});
  opcodes["not" + type] = of<Word>(std::bit_not{});
  opcodes["shl" + type] = of<Word, U32>([](Word a, U32 by) { return static_cast<T>(by < kBits ? a << by : 0); });
  opcodes["clz" + type] = of<T>([](T a) { return std::countl_zero(a); });
  opcodes["popc" + type] = of<T>([](T a) { return std::popcount(a); });
  opcodes["brev" + type] = of<T>([](T a) {
    Word reversed = __builtin_bswap64(a);
    for (const auto& [by, mask] :
         {std::pair{4, Word{0x0f0f0f0f0f0f0f0f}}, {2, 0x3333333333333333}, {1, 0x5555555555555555}})
      reversed = ((reversed >> by) & mask) | ((reversed & mask) << by);
    return reversed >> (64 - kBits);
  });
  opcodes["bfe" + suffix_of<T>()] = of<T, std::uint8_t, std::uint8_t>(
      [](Word a, U32 first, U32 count) { return first < kBits ? (a >> first) & low_bits(count) : 0; });
  opcodes["bfi" + type] = of<T, T, std::uint8_t, std::uint8_t>([](Word field, Word into, U32 first, U32 count) {
    return first < kBits ? (into & ~(low_bits(count) << first)) | ((field & low_bits(count)) << first) : into;
  });
}

/// Each nibble picks a byte of the two operands, or with its top bit that byte's sign.
U32 permute(U32 a, U32 b, U32 picks) {
  U32 result = 0;
  for (unsigned place = 0; place != 4; ++place, picks >>= 4) {
    const U32 byte = ((Word{b} << 32 | a) >> (8 * (picks & 7))) & 0xff;
    result |= ((picks & 8) == 0 ? byte : (byte >> 7) * 0xff) << (8 * place);
  }
  return result;
}

void unpack(Warp& warp, const Instruction& instruction, LaneMask lanes, unsigned half_bits) {
  each_lane(lanes, [&](unsigned lane) {
    const Word whole = warp.operand(instruction, 2)[lane];
    warp.operand(instruction, 0)[lane] = whole;
    warp.operand(instruction, 1)[lane] = whole >> half_bits;
  });
}

}  // namespace

void add_arithmetic(Opcodes& opcodes) {
  add_floating<float>(opcodes);
  add_floating<double>(opcodes);
  add_integers<std::uint16_t>(opcodes);
  add_integers<std::int16_t>(opcodes);
  add_integers<U32>(opcodes);
  add_integers<std::int32_t>(opcodes);
  add_integers<Word>(opcodes);
  add_integers<std::int64_t>(opcodes);
  add_conversions<std::uint8_t, std::uint16_t, U32, Word>(opcodes);
  add_bits<std::uint16_t>(opcodes);
  add_bits<U32>(opcodes);
  add_bits<Word>(opcodes);
  for (const std::string name : {"mov", "and", "or", "xor", "not"}) opcodes[name + ".pred"] = opcodes.at(name + ".b64");
  opcodes["cvt.f64.f32"] = of<float>([](float a) { return double{a}; });
  opcodes["cvt.rn.f32.f64"] = of<double>([](double a) { return static_cast<float>(a); });
  // First guesses, which the maths library refines. The last keeps only its upper word.
  opcodes["ex2.approx.ftz.f32"] = of<float>([](float a) { return std::exp2(a); });
  opcodes["lg2.approx.ftz.f32"] = of<float>([](float a) { return std::log2(a); });
  opcodes["rcp.approx.ftz.f64"] = of<double>([](double a) { return to_word(1 / a) & ~low_bits(32); });
  opcodes["prmt.b32"] = of<U32, U32, U32>([](U32 a, U32 b, U32 picks) { return permute(a, b, picks); });
  // The parser names a move to or from a list in braces so.
  opcodes["pack.b32"] = of<std::uint16_t, Word>([](Word low, Word high) { return low | high << 16; });
  opcodes["pack.b64"] = of<U32, Word>([](Word low, Word high) { return low | high << 32; });
  opcodes["unpack.b32"] = {[](Warp& warp, const Instruction& move, LaneMask lanes) { unpack(warp, move, lanes, 16); }};
  opcodes["unpack.b64"] = {[](Warp& warp, const Instruction& move, LaneMask lanes) { unpack(warp, move, lanes, 32); }};
}

}  // namespace ptx
