// The spellings of the public enumerations.
#include <fmt/format.h>

#include <array>

#include "switchfleet/controller.hpp"
#include "switchfleet/error.hpp"
#include "switchfleet/generate.hpp"
#include "switchfleet/offer.hpp"
#include "switchfleet/readings.hpp"
#include "switchfleet/result.hpp"

namespace switchfleet {
namespace {

template <size_t N>
using Names = std::array<std::string_view, N>;

constexpr Names<6> kMethods{"certified", "one-shot", "greedy", "exhaustive", "thermostat", "priority-stack"};
constexpr Names<3> kBackends{"auto", "cpu", "cuda"};
constexpr Names<2> kPrecisions{"double", "single"};
constexpr Names<4> kIntegrators{"auto", "exact", "rk4", "euler"};
constexpr Names<3> kDerivatives{"both", "standard", "nonstandard"};
constexpr Names<5> kFleets{"target", "custom", "transient", "houses", "tanks"};
constexpr Names<2> kDirections{"down", "up"};
constexpr Names<3> kStatuses{"ok", "band_missed", "limit_missed"};
constexpr Names<9> kDoubts{"missing",    "unreadable", "stale",       "fahrenheit", "implausible",
                           "surprising", "frozen",     "disobedient", "dead"};
constexpr Names<3> kModes{"shed", "normal", "boost"};
constexpr Names<5> kMisses{"lockout", "rule", "limit_low", "limit_high", "band"};

template <class Enum, size_t N>
Enum find(std::string_view what, const Names<N>& names, std::string_view text) {
  for (size_t i = 0; i != N; ++i) {
    if (names[i] == text) return static_cast<Enum>(i);
  }
  throw InputError(fmt::format("'{}' is not a known {}; use one of {}", text, what, fmt::join(names, ", ")));
}

}  // namespace

std::string_view name(Method value) { return kMethods.at(static_cast<size_t>(value)); }
std::string_view name(BackendKind value) { return kBackends.at(static_cast<size_t>(value)); }
std::string_view name(Precision value) { return kPrecisions.at(static_cast<size_t>(value)); }
std::string_view name(Integrator value) { return kIntegrators.at(static_cast<size_t>(value)); }
std::string_view name(DerivativeKind value) { return kDerivatives.at(static_cast<size_t>(value)); }
std::string_view name(FleetKind value) { return kFleets.at(static_cast<size_t>(value)); }
std::string_view name(Direction value) { return kDirections.at(static_cast<size_t>(value)); }
std::string_view name(Status value) { return kStatuses.at(static_cast<size_t>(value)); }
std::string_view name(Doubt::Kind value) { return kDoubts.at(static_cast<size_t>(value)); }
std::string_view name(UnitCommand::Mode value) { return kModes.at(static_cast<size_t>(value)); }
std::string_view name(Miss::Kind value) { return kMisses.at(static_cast<size_t>(value)); }

void parse(std::string_view text, Method& value) { value = find<Method>("method", kMethods, text); }
void parse(std::string_view text, BackendKind& value) { value = find<BackendKind>("backend", kBackends, text); }
void parse(std::string_view text, Precision& value) { value = find<Precision>("precision", kPrecisions, text); }
void parse(std::string_view text, Integrator& value) { value = find<Integrator>("integrator", kIntegrators, text); }
void parse(std::string_view text, DerivativeKind& value) {
  value = find<DerivativeKind>("derivative", kDerivatives, text);
}
void parse(std::string_view text, Direction& value) { value = find<Direction>("direction", kDirections, text); }
void parse(std::string_view text, FleetKind& value) { value = find<FleetKind>("fleet", kFleets, text); }

}  // namespace switchfleet
