#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/io/feeds/feed.hpp"
#include "host/io/feeds/schedule_clock.hpp"
#include "switchfleet/error.hpp"

namespace switchfleet {
namespace {

bool names_a_nodal_price(const Heading& heading) { return heading.has({"lmp", "lbmp", "rrp", "spp"}); }

/// Above zero if its name says that it holds prices. The whole of a nodal price outranks its parts.
int rating_as_price(const FeedColumn& column) {
  const Heading& heading = column.heading;
  if (heading.has({"congestion", "loss", "losses", "consumption", "volume", "demand", "usage", "verbrauch"})) return 0;
  if (names_a_nodal_price(heading)) return 3;
  const bool says_price = heading.has({"price", "prices", "preis", "preise", "prix", "pris", "prijs", "precio",
                                       "prezzo", "hinta", "cena", "tariff", "rate"}) ||
                          (heading.has({"cost"}) && heading.has({"unit", "kwh", "mwh"}));
  const bool has_currency =
      heading.words().size() > 1 && heading.has({"eur", "usd", "gbp", "nok", "sek", "dkk", "chf", "aud", "pln", "ct",
                                                 "cent", "cents", "p", "pence", "ore"});
  return says_price || (has_currency && heading.has({"kwh", "mwh"})) ? 2 : heading.has({"kwh", "mwh"}) ? 1 : 0;
}

const FeedColumn& find_price_column(Feed& feed) {
  const FeedTable& table = feed.table();
  if (!table.choices().column.empty()) return table.named(table.choices().column, "column");
  std::vector<const FeedColumn*> likely = feed.candidates();
  const auto rate = [](const FeedColumn* column) { return rating_as_price(*column); };
  const int best = likely.empty() ? 0 : rate(std::ranges::max(likely, {}, rate));
  for (const FeedColumn& column : table.columns()) {
    const bool is_label = column.heading.has({"type", "area", "zone", "unit", "name", "node", "point", "currency"});
    if (column.holds == FeedColumn::Holds::kText && rating_as_price(column) > best && !is_label)
      feed.refuse_unreadable(column);
  }
  std::erase_if(likely, [&](const FeedColumn* column) { return rate(column) != best; });
  // Beside a column of fractions, counts and codes are no prices.
  const auto is_code = [](const FeedColumn* column) {
    return column->holds == FeedColumn::Holds::kWholeNumbers &&
           (!column->varies ||
            column->heading.has({"id", "ptid", "hr", "hour", "interval", "pos", "group", "nbr", "period", "index"}));
  };
  if (best == 0 && !std::ranges::all_of(likely, is_code)) std::erase_if(likely, is_code);
  if (likely.size() == 1) return *likely[0];
  for (const FeedColumn& column : table.columns()) {
    if (likely.empty() && column.holds == FeedColumn::Holds::kText && &column == &table.columns().back())
      feed.refuse_unreadable(column);
  }
  table.rows().refuse_header(
      likely.empty() ? "no column holds numbers that could be prices; add one"
                     : fmt::format("it is not clear which column holds the prices; give --price-column one of {}{}",
                                   list_of(likely), table.rows().sample()));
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
      texts.push_back(table.values_of(column)[0]);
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
      fmt::format("nothing says whether {} is per kWh or per MWh; give --price-unit kwh, mwh, or "
                  "cents/kwh for hundredths such as pence",
                  price.label()));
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
  const FeedChoices choices{"price",          files.price_column, files.price_time_column, files.price_timezone,
                            files.price_unit, files.price_stamps, files.price_where};
  const std::vector<Stamp> starts = starts_of(schedule);
  Feed feed(file, choices, options, starts);
  const FeedColumn& price = find_price_column(feed);
  const PriceUnit unit = find_unit(feed.table(), price);
  std::array<bool, 2> has_warned{};
  const auto value = [&](const Table& rows) {
    const double found = rows.reading(price);
    const int nines = std::abs(found) >= 99 ? nines_in(found) : 0;
    if (nines < (found < 0 ? 2 : 3)) return found;
    // A MWh may really cost 999.9, or earn 99.9.
    const bool is_code = nines > 3 || !unit.is_per_mwh;
    if (!std::exchange(has_warned[is_code ? 1 : 0], true)) {
      warn(options, fmt::format("{}: {} {}", rows.where(price), found,
                                is_code ? "is a code for a missing value, so it and its like are gaps"
                                        : "is taken as a price; if it is a code for a missing value, empty the cell"));
    }
    return is_code ? kNotGiven : found;
  };
  const std::vector<double> means =
      step_means(feed.read(price, value, true, unit.words()), schedule, starts, options, live);
  for (size_t k = 0; k != schedule.size(); ++k) schedule[k].price_per_kwh = unit.to_per_kwh() * means[k];
}

}  // namespace switchfleet
