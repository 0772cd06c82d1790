// A table's times, read together so that each row helps to settle the others.
#pragma once

#include "host/io/table/table.hpp"
#include "host/io/table/zone.hpp"

namespace switchfleet {

struct TimeColumn {
  Column time;
  Column date{};  ///< For a table that keeps the two apart.
};

/// One stamp for each row, with the table rewound. Day and month are told apart by the option, by a date that can
/// be only one of them, by the order that keeps the rows closer together, or by the one that comes close to `near`.
std::vector<Stamp> read_stamps(Table& table, const TimeColumn& column, std::optional<Seconds> near = {});

/// The same for the text that `text_of_row` puts together from the table's present row.
std::vector<Stamp> read_stamps(Table& table, const Column& column, const std::function<std::string()>& text_of_row,
                               std::optional<Seconds> near);

/// A time given on its own, such as a flag's value.
Stamp parse_given_time(std::string_view what, std::string_view text, const ReadOptions& options);

}  // namespace switchfleet
