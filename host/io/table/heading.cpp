#include "host/io/table/heading.hpp"

#include <algorithm>
#include <array>

namespace switchfleet {
namespace {

constexpr size_t kLongestHeading = 8192;
constexpr size_t kLongestCompound = 40;

constexpr auto kCompoundParts = std::to_array<std::string_view>(
    {"air",   "ambient",     "beginning", "bulb",       "daily", "date",   "datum", "delivery", "dew",
     "dry",   "end",         "ending",    "from",       "hour",  "hourly", "id",    "interval", "kwh",
     "local", "mwh",         "name",      "node",       "per",   "period", "pnode", "point",    "preis",
     "price", "region",      "report",    "settlement", "spot",  "stamp",  "start", "station",  "strom",
     "temp",  "temperature", "time",      "to",         "type",  "uhr",    "utc",   "wet",      "zeit",
     "zone",  "eur",         "usd",       "gbp",        "ct",    "cent",   "cents"});

/// The parts of a compound, or nothing. It may end in a C or an F.
std::vector<std::string_view> parts_of(std::string_view word) {
  if (word.size() > kLongestCompound) return {};
  std::vector<std::vector<std::string_view>> up_to(word.size() + 1);
  for (size_t at = 0; at != word.size(); ++at) {
    if (at != 0 && up_to[at].empty()) continue;
    const auto reach = [&](std::string_view part) {
      if (!word.substr(at).starts_with(part) || !up_to[at + part.size()].empty()) return;
      (up_to[at + part.size()] = up_to[at]).push_back(part);
    };
    std::ranges::for_each(kCompoundParts, reach);
    if (at != 0 && at + 1 == word.size() && up_to[at].back().starts_with("temp")) reach(word[at] == 'c' ? "c" : "f");
  }
  return up_to.back();
}

/// Turns the full-width forms U+FF01 to U+FF5E into the ASCII that they stand for.
std::string narrowed(std::string_view text) {
  std::string plain;
  for (size_t at = 0; at != text.size(); ++at) {
    const std::string_view letter = text.substr(at, 3);
    if (letter.size() == 3 && letter >= "\uff01" && letter <= "\uff5e") {
      plain += static_cast<char>(((letter[1] & 1) << 6 | (letter[2] & 0x3f)) + ' ');
      at += 2;
    } else {
      plain += text[at];
    }
  }
  return plain;
}

bool is_capital(char c) { return c >= 'A' && c <= 'Z'; }
bool is_small(char c) { return c >= 'a' && c <= 'z'; }

}  // namespace

Heading::Heading(std::string_view text) {
  std::string plain = narrowed(text.substr(0, kLongestHeading));
  // Spellings whose case or signs would mislead the parting.
  constexpr auto kSpellings = std::to_array<std::pair<std::string_view, std::string_view>>(
      {{"kWh", " kwh "},      {"KWh", " kwh "},     {"MWh", " mwh "},      {"MWHr", " mwh "},     {"MWhr", " mwh "},
       {"GBp", " pence "},    {"\u00a2", " cent "}, {"\u00f8re", " ore "}, {"\u00f6re", " ore "}, {"\u00d8re", " ore "},
       {"\u00d6re", " ore "}, {"\u00b0", " deg "},  {"\u00ba", " deg "},   {"\u2103", " deg c "}, {"\u2109", " deg f "},
       {"\u00a0", " "},       {"\u202f", " "},      {"\u20ac", " eur "},   {"\u00a3", " gbp "},   {"$", " usd "}});
  for (const auto& [spelling, word] : kSpellings) {
    for (size_t at = 0; (at = plain.find(spelling, at)) != std::string::npos; at += word.size())
      plain.replace(at, spelling.size(), word);
  }
  std::string word;
  for (size_t at = 0; at != plain.size(); ++at) {
    const char c = plain[at];
    const bool is_part = is_capital(c) || is_small(c) || (c >= '0' && c <= '9') || (c & 0x80) != 0;
    const bool begins = is_capital(c) && at != 0 && (is_small(plain[at - 1]) || is_small(plain[at + 1]));
    if (!is_part || begins) {
      add(word);
      word.clear();
    }
    if (is_part) word += is_capital(c) ? static_cast<char>(c - 'A' + 'a') : c;
  }
  add(word);
}

void Heading::add(std::string_view word) {
  const std::vector<std::string_view> parts = parts_of(word);
  words_.insert(words_.end(), parts.begin(), parts.end());
  if (parts.empty() && !word.empty()) words_.emplace_back(word);
}

bool Heading::has(Words any) const { return std::ranges::find_first_of(words_, any) != words_.end(); }

bool Heading::has_all(const Heading& other) const {
  return !other.words_.empty() &&
         std::ranges::all_of(other.words_, [&](const std::string& word) { return has({word}); });
}

}  // namespace switchfleet
