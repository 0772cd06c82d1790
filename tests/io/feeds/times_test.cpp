#include "host/io/feeds/series.hpp"
#include "tests/io/texts.hpp"

namespace switchfleet {
namespace {

using Vector = std::vector<double>;

template <class Field>
Vector each(const Timeline& steps, const Field& field) {
  Vector values;
  for (const Step& step : steps) values.push_back(std::optional<double>(step.*field).value_or(kNotGiven));
  return values;
}

Vector prices_for(const std::string& times, const std::string& prices, const ReadOptions& options = {},
                  const CaseFiles& files = {}) {
  Timeline steps = schedule_from_text("time\n" + times, options);
  apply_prices({"prices.csv", prices, options}, files, options, steps);
  return each(steps, &Step::price_per_kwh);
}

Vector weather_for(const std::string& times, const std::string& weather) {
  Timeline steps = schedule_from_text("time\n" + times);
  apply_weather({"weather", weather, {}}, {}, {}, steps);
  return each(steps, &Step::ambient_c);
}

TEST(Times, AreReadInManySpellings) {
  for (const std::string text : {"2026-07-15T14:30", "2026-07-15 14:30:00.000", "2026/07/15 14:30", "15.07.2026 14:30",
                                 "15/07/2026 14:30", "7/15/26 2:30 PM", "\"Wed, Jul 15, 2026 2:30 p.m.\"",
                                 "15-Jul-26 14:30", "15 July 2026 14.30", "20260715T1430", "46218.60417"}) {
    EXPECT_EQ(schedule_from_text("time\n" + text)[0].time, "2026-07-15T14:30") << text;
  }
  for (const std::string text : {"2026-07-15T14:30+02:00", "2026-07-15 14:30 +0200", "2026-07-15 14:30 CEST",
                                 "2026-07-15T14:30[Europe/Berlin]"}) {
    EXPECT_EQ(schedule_from_text("time\n" + text)[0].time, "2026-07-15T14:30+02:00") << text;
  }
  EXPECT_EQ(schedule_from_text("date,time\n2028-02-28,24:00\n")[0].time, "2028-02-29T00:00");
}

TEST(Times, GiveStepsTheirLengths) {
  EXPECT_EQ(each(schedule_from_text("time\n23:00\n23:30\n01:00\n"), &Step::hours), (Vector{0.5, 1.5, 1.5}));
  EXPECT_EQ(each(schedule_from_text("time\n10:00\n"), &Step::hours), Vector{0.25});
  EXPECT_EQ(each(schedule_from_text("time\n03/08/2026 23:00\n03/09/2026 00:00\n"), &Step::hours), (Vector{1, 1}));
}

TEST(Times, AreRefusedWhereTheyAreAmbiguousOrImpossible) {
  const auto why = [](const std::string& times, const ReadOptions& options = {}) {
    return refusal([&] { schedule_from_text("time\n" + times, options); });
  };
  EXPECT_TRUE(says(why("03/08/2026 10:00\n"), {"line 2", "--date-order"}));
  EXPECT_TRUE(says(why("2026-02-29T10:00\n"), {"line 2", "not a time"}));
  EXPECT_TRUE(says(why("2026-10-25T02:30\n2026-10-25T02:00\n"), {"line 3", "--timezone"}));
  EXPECT_TRUE(says(why("2026-03-29T02:30\n", {.timezone = "Europe/Berlin"}), {"line 2", "skip"}));
  EXPECT_TRUE(says(why("10:00\n", {.timezone = "Mars/Olympus"}), {"not known"}));
  EXPECT_TRUE(says(refusal([] { schedule_from_text("time,min_kw,max_kw\n10:00,5,4\n"); }),
                   {"line 2, column 2 (min_kw)", "above"}));
}

TEST(Times, CanStartInTheMiddleOfAStep) {
  const Timeline steps = schedule_from_text("time\n2026-07-15T10:00+02:00\n2026-07-15T11:00+02:00\n");
  EXPECT_EQ(each(schedule_from(steps, "2026-07-15T08:15Z", {}), &Step::hours), (Vector{0.75, 1}));
  EXPECT_EQ(schedule_from(steps, "11:30", {})[0].time, "2026-07-15T11:30+02:00");
  EXPECT_TRUE(says(refusal([&] { schedule_from(steps, "2026-07-15T12:00", {}); }), {"outside the schedule"}));
}

TEST(Prices, FollowTheHourThatComesTwice) {
  const std::string prices =
      "Period (CET/CEST),Price [EUR/MWh]\n25.10.2026 01:00 - 25.10.2026 02:00,10\n25.10.2026 02:00 - 25.10.2026 "
      "03:00,20\n"
      "25.10.2026 02:00 - 25.10.2026 03:00,-30\n25.10.2026 03:00 - 25.10.2026 04:00,40\n";
  const std::string wall = "2026-10-25T01:00\n2026-10-25T02:00\n2026-10-25T02:00\n2026-10-25T03:00\n";
  EXPECT_TRUE(agree(prices_for(wall, prices, {.timezone = "Europe/Berlin"}), {0.01, 0.02, -0.03, 0.04}, 1e-12));
  EXPECT_TRUE(agree(prices_for("2026-10-24T23:00Z\n2026-10-25T01:00Z\n", prices), {0.015, 0.005}, 1e-12));
  EXPECT_TRUE(
      says(refusal([&] { prices_for("2026-10-25T01:00\n2026-10-25T02:00\n", prices); }), {"line 4", "--timezone"}));
}

TEST(Prices, FollowHourEndingStampsOverTheHourThatIsSkipped) {
  const std::string prices =
      "Prices in USD/MWh\r\rHour Ending,East,West\n03/08/2026 01:00,1,10\n03/08/2026 02:00,2,20\n03/08/2026 "
      "04:00,3,\"1,030.5\"\n03/08/2026 05:00,4,40\n";
  const Vector expected{0.02, 1.0305, 0.04};
  EXPECT_TRUE(agree(prices_for("2026-03-08T01:00\n2026-03-08T03:00\n2026-03-08T04:00\n", prices,
                               {.timezone = "America/Chicago"}, {.price_column = "west"}),
                    expected, 1e-12));
  EXPECT_TRUE(agree(prices_for("2026-03-08T01:00-06:00\n2026-03-08T03:00-05:00\n2026-03-08T04:00-05:00\n", prices, {},
                               {.price_column = "West"}),
                    expected, 1e-12));
  EXPECT_TRUE(says(refusal([&] { prices_for("2026-03-08T01:00\n", prices); }), {"--price-column", "East, West"}));
}

TEST(Prices, AreAveragedOverAStepAndNeverGuessed) {
  const std::string times = "2026-07-15T10:00\n2026-07-15T10:30\n";
  const std::string rows = "\n2026-07-15 10:00,1\n2026-07-15 10:15,2\n2026-07-15 10:30,3\n2026-07-15 10:45,5\n";
  EXPECT_EQ(prices_for(times, "time,price_per_kwh" + rows), (Vector{1.5, 4}));
  EXPECT_TRUE(says(refusal([&] { prices_for(times, "time,price" + rows); }), {"--price-unit"}));
  EXPECT_TRUE(
      says(refusal([&] { prices_for("2026-07-15T11:00\n", "time,price_per_kwh" + rows); }), {"no value", "11:00"}));
}

TEST(Weather, TypicalYearsIgnoreTheirOwnYearsAndLendALeapDay) {
  const std::string epw =
      "LOCATION,Town,,,,,0,0,-7.0,0\nDATA "
      "PERIODS,1,1\n1999,1,1,1,0,?,2\n1991,2,28,11,0,?,10\n1991,2,28,12,0,?,99.9\n1991,2,28,13,0,?,18\n2003,12,31,24,0,"
      "?,0\n";
  EXPECT_EQ(weather_for("2028-02-29T11:00\n2028-02-29T12:00\n", epw), (Vector{12, 16}));
  EXPECT_EQ(weather_for("2026-02-28T18:00Z\n2026-02-28T19:00Z\n", epw), (Vector{12, 16}));
  EXPECT_EQ(weather_for("2027-01-01T00:00\n2027-01-01T00:30\n", epw), (Vector{0.5, 1.5}));
  EXPECT_TRUE(says(refusal([&] { weather_for("2026-07-15T10:00\n", epw); }), {"no value"}));
}

TEST(Weather, ComesFromTmy3AndPlainTablesToo) {
  const std::string times = "2026-07-16T00:00\n2026-07-16T00:30\n";
  EXPECT_EQ(weather_for(times,
                        "1,\"TOWN\",AZ,-7.0,0,0,0\nDate (MM/DD/YYYY),Time (HH:MM),Dry-bulb "
                        "(C)\n07/15/1988,24:00,30\n07/16/1988,01:00,26\n"),
            (Vector{29, 27}));
  EXPECT_TRUE(agree(weather_for(times, "Timestamp,Temperature (°F)\n2026-07-16 00:00,86\n2026-07-16 01:00,78.8\n"),
                    {29, 27}, 1e-12));
}

TEST(Timeline, FindsTheClockInAnyLabelThatHasOne) {
  for (const char* label : {"9:10", "09:10:00", "2026-07-15 9:10", "03/08/2026 09:10", "day 2, 09:10"})
    EXPECT_EQ(timeline_of(std::vector{Step{label}})[0].start.value_or(Stamp{}).wall % kDay, 9 * kHour + 600) << label;
  EXPECT_FALSE(timeline_of(std::vector{Step{"morning"}})[0].start);
}

}  // namespace
}  // namespace switchfleet
