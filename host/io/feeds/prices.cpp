#include <algorithm>
#include <cmath>

#include "host/io/feeds/feed.hpp"
#include "host/io/feeds/schedule_clock.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

bool names_a_nodal_price(const Heading& heading) { return heading.has({"lmp", "lbmp", "rrp", "spp"}); }

/// Above zero if its name says that it holds prices, and below for a count or a code. The whole of a nodal price
/// outranks its parts.
int rating_as_price(const FeedColumn& column) {
  const Heading& heading = column.heading;
  const bool is_label = column.holds == FeedColumn::Holds::kText &&
                        heading.has({"type", "area", "zone", "unit", "name", "node", "point", "currency"});
  if (is_label) return 0;
  if (heading.has({"congestion", "loss", "losses", "consumption", "volume", "demand", "usage", "verbrauch"})) return 0;
  if (names_a_nodal_price(heading)) return 3;
  const bool says_price = heading.has({"price", "prices", "preis", "preise", "prix", "pris", "prijs", "precio",
                                       "prezzo", "hinta", "cena", "tariff", "rate"}) ||
                          (heading.has({"cost"}) && heading.has({"unit", "kwh", "mwh"}));
  const bool has_currency =
      heading.words().size() > 1 && heading.has({"eur", "usd", "gbp", "nok", "sek", "dkk", "chf", "aud", "pln", "ct",
                                                 "cent", "cents", "p", "pence", "ore"});
  if (heading.has({"kwh", "mwh"}) || says_price) return says_price || has_currency ? 2 : 1;
  const bool is_code = column.holds == FeedColumn::Holds::kWholeNumbers &&
                       (!column.varies || heading.has({"id", "ptid", "hr", "hour", "interval", "pos", "group", "nbr",
                                                       "period", "index"}));
  return is_code ? -1 : 0;
}

struct PriceUnit {
  bool is_per_mwh = false;
  bool is_in_hundredths = false;

  [[nodiscard]] double to_per_kwh() const { return (is_per_mwh ? 1e-3 : 1) * (is_in_hundredths ? 1e-2 : 1); }
  [[nodiscard]] std::string words() const {
    return fmt::format("{}per {}", is_in_hundredths ? "in hundredths " : "", is_per_mwh ? "MWh" : "kWh");
  }
};

bool names_hundredths(std::string_view word) {
  constexpr auto kWords = std::to_array<std::string_view>(
      {"p",    "pence",    "gbx", "c",    "ct",  "cts",   "cent", "cents",  "eurocent", "eurocents", "eurct",
       "ceur", "centimes", "ore", "oere", "snt", "senti", "rp",   "rappen", "gr",       "hundredths"});
  return std::ranges::find(kWords, word) != kWords.end();
}

/// A short word such as "p" or "c" means hundredths only where it stands just before the kWh.
std::optional<PriceUnit> unit_in(std::string_view text) {
  const Heading heading(text);
  const bool per_kwh = heading.has({"kwh", "kwhr"});
  if (per_kwh == heading.has({"mwh", "mwhr"})) return {};
  std::vector<std::string> words = heading.words();
  std::erase_if(words, [](const std::string& word) { return word == "per" || word == "pro" || word == "je"; });
  PriceUnit unit{!per_kwh};
  for (size_t i = 0; i != words.size(); ++i) {
    const auto is_energy = [&](size_t at) {
      return at < words.size() && (words[at].starts_with("kwh") || words[at].starts_with("mwh"));
    };
    const bool is_beside = is_energy(i + 1) || (words[i] == "c" && is_energy(i + 2) && words[i + 1] == "eur");
    unit.is_in_hundredths =
        unit.is_in_hundredths || (names_hundredths(words[i]) && (is_beside || (words[i].size() > 3 && per_kwh)));
  }
  return unit;
}

PriceUnit find_unit(const FeedTable& table, const FeedColumn& price) {
  if (const std::string& given = table.choices().unit; !given.empty()) {
    if (const std::optional<PriceUnit> unit = names_hundredths(given) ? PriceUnit{false, true} : unit_in(given))
      return *unit;
    throw InputError(
        fmt::format("price-unit is '{}', but it must be kwh, mwh, or cents/kwh for hundredths", excerpt(given)));
  }
  const bool is_named_small = price.heading.has({"pence", "cents", "cent", "ct", "ore"});
  std::vector<std::string> texts{price.name};
  for (const FeedColumn& column : table.columns()) {
    if (column.heading.has({"unit", "units", "uom", "currency"}) && column.holds == FeedColumn::Holds::kText &&
        !column.varies)
      texts.push_back(values_of(table.rows(), column)[0]);
  }
  texts.emplace_back(table.rows().title());
  for (const std::string& text : texts) {
    if (std::optional<PriceUnit> unit = unit_in(text))
      return {unit->is_per_mwh, unit->is_in_hundredths || is_named_small};
  }
  // Wholesale markets quote their nodes for a MWh.
  if (table.mentions({"lmp", "lbmp", "rrp", "spp"}) ||
      (price.heading.has({"settlement"}) && price.heading.has({"point"})))
    return {true};
  table.rows().refuse_header(
      fmt::format("nothing says whether column {} is per kWh or per MWh; give --price-unit kwh, mwh, or "
                  "cents/kwh for hundredths such as pence",
                  Table::place_of(price)));
}

/// The nines before the point of a number such as -9999 or 999.9. Zero if it has any other digit.
int nines_in(double value) {
  const std::string digits = fmt::format("{}", std::abs(value));
  return digits.find_first_not_of("9.") != std::string::npos
             ? 0
             : static_cast<int>(std::min(digits.find('.'), digits.size()));
}

}  // namespace

void apply_prices(const TextFile& file, const CaseFiles& files, const ReadOptions& options,
                  std::span<TimedStep> schedule, std::optional<Coverage> live) {
  if (!files.price_stamps.empty() && files.price_stamps != "start" && files.price_stamps != "end") {
    throw InputError(fmt::format("price-stamps is '{}', but it must be start or end", files.price_stamps));
  }
  const FeedChoices choices{
      {files.price_column, files.price_time_column, files.price_timezone, files.price_unit, files.price_where},
      "price",
      files.price_stamps};
  const std::vector<Stamp> starts = starts_of(schedule);
  Feed feed(file, choices, options, starts);
  const FeedColumn& price = feed.choose("the prices", rating_as_price, 0);
  const PriceUnit unit = find_unit(feed.table(), price);
  const auto value = [&](const Table& rows) {
    const double found = rows.reading(price);
    const int nines = std::abs(found) >= 99 ? nines_in(found) : 0;
    if (nines < (found < 0 ? 2 : 3)) return found;
    // A MWh may really cost 999.9, or earn 99.9.
    const bool is_code = nines > 3 || !unit.is_per_mwh;
    rows.warn_once(price, is_code ? "is a code for a missing value, so it and its like are gaps"
                                  : "is taken as a price; if it is a code for a missing value, empty the cell");
    return is_code ? kNotGiven : found;
  };
  const std::vector<double> means =
      step_means(feed.read(price, value, true, unit.words()), schedule, starts, options, live);
  for (size_t k = 0; k != schedule.size(); ++k) schedule[k].price_per_kwh = unit.to_per_kwh() * means[k];
}

}  // namespace switchfleet
