// Each publisher's layout, with invented values.
#include <fmt/format.h>

#include "host/io/feeds/series.hpp"
#include "tests/io/texts.hpp"

namespace switchfleet {
namespace {

/// Some hours of a schedule in a zone, to read files against.
class Hours {
 public:
  explicit Hours(const std::string& times, std::string zone = "") : options_({.timezone = std::move(zone)}) {
    options_.note = [this](const std::string& line) { noted = line; };
    steps_ = schedule_from_text("time\n" + times, options_);
  }

  testing::AssertionResult pay(const std::string& file, const std::vector<double>& per_kwh,
                               const CaseFiles& files = {}) {
    apply_prices({"prices.csv", file, options_}, files, options_, steps_);
    std::vector<double> found;
    for (const Step& step : steps_) found.push_back(step.price_per_kwh);
    return agree(found, per_kwh, 1e-9);
  }
  testing::AssertionResult feel(const std::string& file, const std::vector<double>& ambient_c,
                                const CaseFiles& files = {}) {
    apply_weather({"weather.csv", file, options_}, files, options_, steps_);
    std::vector<double> found;
    for (const Step& step : steps_) found.push_back(step.ambient_c.value());
    return agree(found, ambient_c, 1e-9);
  }
  std::string refuse_prices(const std::string& file, const CaseFiles& files = {}) {
    return refusal([&] { static_cast<void>(pay(file, {}, files)); });
  }
  std::string refuse_weather(const std::string& file) {
    return refusal([&] { static_cast<void>(feel(file, {})); });
  }
  std::string warnings() { return std::exchange(options_.heard, ""); }
  std::string noted;

 private:
  Listening options_;
  Timeline steps_;
};

const std::string kNoon = "2025-06-18T12:00\n2025-06-18T13:00\n";

/// The pattern filled in for each hour of a range, with {0} the hour, {1} the next and {2} ten times the hour.
std::string hourly(const std::string& pattern, int first = 0, int last = 23) {
  std::string rows;
  for (int hour = first; hour <= last; ++hour)
    rows += fmt::format(fmt::runtime(pattern + "\n"), hour, hour + 1, 10 * hour);
  return rows;
}

TEST(PublishedPrices, EntsoeKeepsTheZoneOfItsHeaderAndItsBlankSpringHour) {
  Hours berlin(kNoon, "Europe/Berlin");
  EXPECT_TRUE(berlin.pay("\"MTU (EET/EEST)\",\"Day-ahead Price [EUR/MWh]\",\"Currency\",\"BZN|FI\"\n" +
                             hourly("\"18.06.2025 {0:02}:00 - 18.06.2025 {1:02}:00\",\"{2}\",\"EUR\""),
                         {0.13, 0.14}));
  EXPECT_TRUE(says(berlin.noted, {"Day-ahead Price", "per MWh", "start", "Europe/Athens"}));
  const std::string header =
      "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),Intraday Price (EUR/MWh)\n";
  const std::string row = "18/06/2025 {0:02}:00:00 - 18/06/2025 {1:02}:00:00,BZN|AT,Sequence ";
  const std::string both = header + hourly(row + "1,{2},,") + hourly(row + "2,7,,");
  EXPECT_TRUE(says(berlin.refuse_prices(both), {"(Sequence)", "Sequence 1, Sequence 2", "--price-where"}));
  EXPECT_TRUE(berlin.pay(both, {0.12, 0.13}, {.price_where = {"sequence=Sequence 1"}}));
  Hours spring("2025-03-30T01:00\n2025-03-30T03:00\n", "Europe/Berlin");
  EXPECT_TRUE(
      spring.pay("MTU (CET/CEST),Price [EUR/MWh]\n30.03.2025 01:00 - 30.03.2025 02:00,11\n"
                 "30.03.2025 02:00 - 30.03.2025 03:00,\n30.03.2025 03:00 - 30.03.2025 04:00,33\n",
                 {0.011, 0.033}));
  EXPECT_EQ(berlin.warnings() + spring.warnings(), "");
}

TEST(PublishedPrices, NordPoolHasHourRangesAnUnnamedDateAndTotals) {
  const std::string old = "Elspot Prices in EUR/MWh,,,\nData was last updated 19-06-2025 UTC,,,\n,Hours,SYS,FI\n" +
                          hourly("18-06-2025,{0:02}\u00a0-\u00a0{1:02},1,\"{2},5\"") + "Average,,1,\"115,5\"\n";
  Hours helsinki(kNoon, "Europe/Helsinki");
  EXPECT_TRUE(helsinki.pay(old, {0.1105, 0.1205}, {.price_column = "FI", .price_timezone = "CET"}));
  EXPECT_TRUE(says(helsinki.warnings(), {"line 28", "totals"}));
  EXPECT_TRUE(helsinki.pay("Delivery Start (CET);Delivery End (CET);FI Price (EUR)\n" +
                               hourly("18.06.2025 {0:02}:00:00;18.06.2025 {1:02}:00:00;{2}.0"),
                           {0.11, 0.12}, {.price_unit = "mwh"}));
}

TEST(PublishedPrices, SmardSplitsItsTimesAndNamesManyZones) {
  const std::string file =
      "Datum;Anfang;Ende;Deutschland/Luxemburg [\u20ac/MWh] Originalaufl\u00f6sungen;Belgien [\u20ac/MWh];Polen "
      "[\u20ac/MWh]\n" +
      hourly("18.06.2025;{0:02}:00;{1:02}:00;1.{2:03},50;3,00;-");
  Hours noon(kNoon);
  EXPECT_TRUE(says(noon.refuse_prices(file), {"--price-column", "Deutschland", "Belgien"}));
  EXPECT_TRUE(noon.pay(file, {1.1205, 1.1305}, {.price_column = "Luxemburg"}));
  EXPECT_TRUE(
      noon.pay("Start date;End date;Austria [\u20ac/MWh]\nJun 18, 2025 12:00 PM;Jun 18, 2025 1:00 PM;5.25\n"
               "Jun 18, 2025 1:00 PM;Jun 18, 2025 2:00 PM;-1.50\n",
               {0.00525, -0.0015}));
}

TEST(PublishedPrices, HundredthsOfACurrencyAreNeverTakenForTheWhole) {
  for (const std::string unit :
       {"p/kWh", "c/kWh", "\u00a2/kWh", "\u00f8re/kWh", "\u00f6re/kWh", "snt/kWh", "Rp./kWh", "GBp/kWh", "ct/kWh",
        "cents per kWh", "c\u20ac/kWh", "EUR ct/kWh", "net \uff08p/kWh\uff09"}) {
    EXPECT_TRUE(Hours(kNoon).pay("from,Price (" + unit + ")\n" + hourly("2025-06-18 {0:02}:00,{0}"), {0.12, 0.13}))
        << unit;
  }
  for (const std::string unit : {"GBP/kWh", "\u00a3/kWh", "region C, NOK/kWh"})
    EXPECT_TRUE(Hours(kNoon).pay("from;Price (" + unit + ")\n" + hourly("2025-06-18 {0:02}:00;{0}"), {12, 13})) << unit;
}

TEST(PublishedPrices, OctopusAnswersNewestFirstInCsvOrJson) {
  Hours london(kNoon, "Europe/London");
  const CaseFiles with_vat{.price_column = "value_inc_vat", .price_unit = "p/kWh"};
  const std::string table =
      "value_exc_vat,value_inc_vat,valid_from,valid_to\n20,21,2025-06-18T12:00:00Z,2025-06-18T13:00:00Z\n"
      "10,10.5,2025-06-18T11:00:00Z,2025-06-18T12:00:00Z\n";
  EXPECT_TRUE(says(london.refuse_prices(table), {"--price-column", "value_exc_vat, value_inc_vat"}));
  EXPECT_TRUE(london.pay(table, {0.105, 0.21}, with_vat));
  EXPECT_TRUE(london.pay(R"({"count": 2, "next": null, "results": [
      {"value_inc_vat": 21, "valid_from": "2025-06-18T12:00:00Z", "valid_to": "2025-06-18T13:00:00Z"},
      {"value_inc_vat": 10.5, "valid_from": "2025-06-18T11:00:00Z", "valid_to": "2025-06-18T12:00:00Z"}]})",
                         {0.105, 0.21}, with_vat));
  EXPECT_TRUE(
      london.pay(hourly("2025-06-18T{0:02}:00:00Z,{1:02}:00,C,London,{0}.5"), {0.115, 0.125}, {.price_unit = "pence"}));
}

TEST(PublishedPrices, PjmGivesItsWholePriceAndNeverMatchesZonesInSilence) {
  std::string file =
      "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,system_energy_price_da,total_lmp_da,"
      "congestion_price_da\n";
  for (int hour = 1; hour != 8; ++hour)
    file += fmt::format("6/18/2025 {}:00:00 PM,6/18/2025 {}:00:00 {}M,51,HUB,1.5,{}.5,0.25\n", hour,
                        (hour + 7) % 12 + 1, hour < 4 ? 'A' : 'P', hour);
  Hours new_york(kNoon, "America/New_York");
  EXPECT_TRUE(new_york.pay(file, {0.0045, 0.0055}));
  EXPECT_EQ(new_york.warnings(), "");
  Hours nowhere(kNoon);
  EXPECT_TRUE(nowhere.pay(file, {0.0045, 0.0055}));
  EXPECT_TRUE(says(nowhere.warnings(), {"America/New_York", "--timezone"}));
}

TEST(PublishedPrices, NyisoHoldsSeveralNodes) {
  const std::string file = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)\n" +
                           hourly("06/18/2025 {0:02}:00,EAST,61,{2},1\n06/18/2025 {0:02}:00,WEST,62,{0},1");
  Hours noon(kNoon, "America/New_York");
  EXPECT_TRUE(says(noon.refuse_prices(file), {"(Name)", "EAST, WEST", "--price-where"}));
  EXPECT_TRUE(says(noon.refuse_prices(file, {.price_where = {"Name=NORTH"}}), {"NORTH", "EAST, WEST"}));
  EXPECT_TRUE(noon.pay(file, {0.012, 0.013}, {.price_where = {"Name=west"}}));
}

TEST(PublishedPrices, CaisoIsLongAndUnsorted) {
  std::string file =
      "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE,LMP_TYPE,POS,MW,GROUP\n";
  for (const char* type : {"MCC", "LMP"}) {
    for (const int hour : {20, 17, 21, 19, 18})
      file += fmt::format("2025-06-18T{}:00:00-00:00,2025-06-18T{}:00:00-00:00,2025-06-18,{},0,A_1,{},1,{}.5,1\n", hour,
                          hour + 1, hour - 6, type, *type == 'L' ? hour : 0);
  }
  Hours noon(kNoon, "America/Los_Angeles");
  EXPECT_TRUE(says(noon.refuse_prices(file), {"(LMP_TYPE)", "MCC, LMP"}));
  EXPECT_TRUE(noon.pay(file, {0.0195, 0.0205}, {.price_where = {"LMP_TYPE=LMP"}}));
}

TEST(PublishedPrices, ErcotEndsItsHoursAndMarksTheOneThatComesTwice) {
  Hours autumn("2025-11-02T00:00\n2025-11-02T01:00\n2025-11-02T01:00\n2025-11-02T02:00\n", "America/Chicago");
  const std::vector<double> rising{0.01, 0.02, 0.03, 0.04};
  EXPECT_TRUE(
      autumn.pay("Hour Ending,Price ($/MWh)\n11/02/2025 01:00,10\n11/02/2025 02:00,20\n11/02/2025 02:00 "
                 "DST,30\n11/02/2025 03:00,40\n",
                 rising));
  EXPECT_TRUE(
      autumn.pay("DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n11/02/2025,01:00,HB,10,N\n"
                 "11/02/2025,02:00,HB,20,N\n11/02/2025,02:00,HB,30,Y\n11/02/2025,03:00,HB,40,N\n",
                 rising));
  EXPECT_TRUE(autumn.pay("Date,Hour,Price ($/MWh)\n" + hourly("2025-11-02,{0},{2}", 1, 25), rising));
  const std::string quarter = "06/18/2025,{0},";
  EXPECT_TRUE(
      Hours(kNoon).pay("DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointPrice\n" +
                           hourly(quarter + "1,{2}\n" + quarter + "2,0\n" + quarter + "3,0\n" + quarter + "4,0", 1, 24),
                       {0.0325, 0.035}));
}

TEST(PublishedPrices, AemoEndsItsIntervalsInItsOwnTime) {
  const std::string file =
      "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n" + hourly("NSW1,2025/01/15 {0:02}:00:00,7000.5,{2},TRADE");
  EXPECT_TRUE(Hours("2025-01-15T12:00\n2025-01-15T13:00\n", "Australia/Sydney").pay(file, {0.12, 0.13}));
}

TEST(PublishedPrices, NeedNoHeaderAndNoEvenPeriods) {
  EXPECT_TRUE(Hours(kNoon, "Europe/Paris")
                  .pay(hourly("2025-06-18 {0:02}:00:00+00:00,0.{2:03}"), {0.1, 0.11}, {.price_unit = "kwh"}));
  EXPECT_TRUE(Hours(kNoon).pay(
      "time,price_per_kwh\n2025-06-18T00:00,1\n2025-06-18T06:00,2\n2025-06-18T17:00,3\n2025-06-18T20:00,1\n", {2, 2}));
  EXPECT_TRUE(Hours(kNoon, "Asia/Tokyo").pay("from,price_per_kwh\n06:00,2\n13:30,4\n22:00,1\n", {2, 3}));
  EXPECT_TRUE(
      Hours(kNoon).pay("Interval end,price_per_kwh\n2025-06-18T12:00,1\n2025-06-18T13:00,2\n2025-06-18T14:00,3\n" +
                           hourly("2025-06-18T14:{2},9", 1, 5),
                       {2, 3}));
}

TEST(PublishedPrices, GapsAndUnreadableCellsAreNamed) {
  Hours noon(kNoon);
  const auto with = [](const std::string& cell) {
    return "time,price_per_kwh\n2025-06-18T12:00,1\n2025-06-18T12:30," + cell +
           "\n2025-06-18T13:00,2\n2025-06-18T13:30,2\n";
  };
  EXPECT_TRUE(says(noon.refuse_prices(with("\uff10.\uff19")), {"prices.csv, line 3", "not a number"}));
  for (const std::string code : {"-9999", "999.9", "-99.9"}) {
    EXPECT_TRUE(noon.pay(with(code), {1, 2}));
    EXPECT_TRUE(says(noon.warnings(), {"line 3", "missing value", "is held"}));
  }
  EXPECT_TRUE(says(noon.refuse_prices("time,price_per_kwh\n" + hourly("2025-06-18T{0:02}:00,1", 0, 12) +
                                      hourly("2025-06-18T{0:02}:00,1", 14)),
                   {"line 14", "a gap"}));
  EXPECT_TRUE(says(noon.refuse_prices(with("1") + "2025-06-18T13:30,3\n"), {"line 6", "line 5 has another value"}));
  EXPECT_TRUE(says(noon.refuse_prices(with("1\nnoon,5")), {"line 4", "not a time"}));
}

TEST(PublishedWeather, OpenMeteoStatesItsOffsetInItsTitle) {
  Hours berlin(kNoon, "Europe/Berlin");
  EXPECT_TRUE(berlin.feel(
      "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n50.5,8.5,120.0,0,GMT,GMT\n\n"
      "time,apparent_temperature (\u00b0C),temperature_2m (\u00b0C)\n" +
          hourly("2025-06-18T{0:02}:00,1,{0}") + "\ntime,temperature_2m_max (\u00b0C)\n2025-06-18,23\n",
      {10.5, 11.5}));
  EXPECT_TRUE(berlin.feel(R"({"utc_offset_seconds": 3600, "hourly_units": {"temperature_2m": "°F"}, "hourly": {
      "time": ["2025-06-18T11:00", "2025-06-18T12:00", "2025-06-18T13:00"], "temperature_2m": [50, 68, 86]}})",
                          {15, 25}));
}

TEST(PublishedWeather, NsrdbSplitsItsTimeAndKeepsStandardTime) {
  EXPECT_TRUE(Hours(kNoon, "America/Denver")
                  .feel("Source,Location ID,Time Zone,Local Time Zone,Temperature Units,Version\nX,45123,-7,-7,c,4\n"
                        "Year,Month,Day,Hour,Minute,Dew Point,Temperature\n" +
                            hourly("2025,6,18,{0},30,2,{0}"),
                        {11, 12}));
}

TEST(PublishedWeather, PvgisHasALegendAndATypicalYear) {
  EXPECT_TRUE(
      Hours(kNoon, "Europe/Rome")
          .feel("Latitude (decimal degrees): 41.000\nmonth,year\n5,2009\n6,2014\ntime(UTC),T2m,RH\n" +
                    hourly("20090531:{0:02}00,0,50") + hourly("20140618:{0:02}00,{0},50") +
                    "\nT2m: 2-m air temperature (degree Celsius)\nRH: relative humidity (%)\n\nPVGIS (c) 2001, 2025\n",
                {10.5, 11.5}));
}

TEST(PublishedWeather, NoaaKeepsStandardTimeOrWritesTenths) {
  Hours chicago(kNoon, "America/Chicago");
  EXPECT_TRUE(chicago.feel(
      "STATION,DATE,REPORTTPYE,HOURLYDRYBULBTEMPF,HOURLYDRYBULBTEMPC,HOURLYWETBULBTEMPC,DAILYMaximumDryBulbTemp\n" +
          hourly("WBAN:1,2025-06-18 {0:02}:00,FM-15,70,{0},3,"),
      {11.5, 12.5}));
  EXPECT_TRUE(chicago.feel(
      "STATION,DATE,REPORT_TYPE,HourlyDryBulbTemperature,REPORT_TYPE\n1,2025-06-18T11:00:00,FM-15,68,FM-15\n"
      "1,2025-06-18T11:00:00,FM-12,69,FM-12\n1,2025-06-18T12:00:00,FM-15,20s,FM-15\n1,2025-06-18T13:00:00,FM-15,86,FM-"
      "15\n"
      "1,2025-06-18T23:59:00,SOD,,SOD\n",
      {22.5, 27.5}));
  EXPECT_TRUE(says(chicago.warnings(), {"line 4", "20s"}));
  EXPECT_TRUE(
      chicago.feel("STATION,DATE,WND,TMP\n" + hourly("7,2025-06-18T{0:02}:00:00,\"1,N\",\"+{2:04},1\""), {17.5, 18.5}));
  EXPECT_TRUE(says(
      chicago.refuse_weather("station,time,temp_c\n" + hourly("A,2025-06-18T{0:02}:51,1\nB,2025-06-18T{0:02}:53,2")),
      {"A, B", "--weather-where"}));
}

TEST(PublishedWeather, CodesAreGapsAndScalesAreNeverAssumed) {
  Hours noon(kNoon);
  for (const std::string code : {"999.9", "-99.9", "-9999", "99.9"}) {
    EXPECT_TRUE(noon.feel("time,ambient_c\n2025-06-18T12:00,10\n2025-06-18T13:00," + code + "\n2025-06-18T14:00,14\n",
                          {11, 13}));
    EXPECT_TRUE(says(noon.warnings(), {"line 3", "missing value"}));
  }
  const std::string bare = "time,Temperature\n" + hourly("2025-06-18T{0:02}:00,41");
  EXPECT_TRUE(says(noon.refuse_weather(bare), {"--weather-unit"}));
  EXPECT_TRUE(noon.feel(bare, {5, 5}, {.weather_unit = "f"}));
  EXPECT_TRUE(noon.feel("time,ambient_c\n" + hourly("2025-06-18T{0:02}:00,95"), {95, 95}));
  EXPECT_TRUE(says(noon.warnings(), {"line 2", "Fahrenheit"}));
}

TEST(PublishedWeather, AnEpwsRecordsAreInOrderWhateverTheirMinutesSay) {
  const std::string head = "LOCATION,Town,,,,,0,0,1,0\nDATA PERIODS,1,2\n";
  EXPECT_TRUE(Hours(kNoon).feel(head + hourly("1995,6,18,{1},0,?,{0}.5\n1995,6,18,{1},30,?,{1}"), {12.5, 13.5}));
  EXPECT_TRUE(Hours(kNoon).feel(head + hourly("1995,6,18,{1},30,?,{0}.5\n1995,6,18,{1},60,?,{1}"), {12.5, 13.5}));
}

TEST(OwnTables, NameABlankPriceAFahrenheitAmbientAndARowOfTotals) {
  Listening options;
  schedule_from_text("time,ambient_c,price_per_kwh\n10:00,30,1\n11:00,95,\n", options);
  EXPECT_TRUE(says(options.heard, {"line 3, column 2", "ambient_f", "line 3, column 3", "blank"}));
  EXPECT_TRUE(says(refusal([] { schedule_from_text("time,ambient_c\n10:00,-99.9\n"); }), {"line 2", "missing value"}));
  const std::string units = "id,power_kw,temp_c,cooling_c_per_h\na,2,4,6\nb,3,4,6\n";
  EXPECT_EQ(fleet_from(units + "Grand total,5,8,12\n", options).units.size(), 2U);
  EXPECT_TRUE(says(options.heard, {"units.csv, line 4", "totals"}));
  EXPECT_EQ(fleet_from(units + "c,5,4,6\n").units.size(), 3U);
}

}  // namespace
}  // namespace switchfleet
