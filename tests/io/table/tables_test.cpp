#include "tests/io/texts.hpp"

namespace switchfleet {
namespace {

const std::string kHeader = "id,power_kw,temp_c,cooling_c_per_h\n";

std::string in_utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t c : text)
    bytes += {static_cast<char>(big_endian ? c >> 8 : c), static_cast<char>(big_endian ? c : c >> 8)};
  return bytes;
}

TEST(Tables, GiveTheCleanFilesResultHoweverTheyWereSaved) {
  const std::vector<std::string> spellings{
      kHeader + "café,1234.5,-2.5,6\n",
      "\xef\xbb\xbfid,power_kw,temp_c,cooling_c_per_h\r\ncafé,1234.5,-2.5,6\r\n",
      "id,power_kw,temp_c,cooling_c_per_h\rcafé,1234.5,-2.5,6",
      kHeader + "caf\xe9,1234.5,-2.5,6\n",
      in_utf16(u"\ufeffid\tpower_kw\ttemp_c\tcooling_c_per_h\r\ncafé\t1234.5\t-2.5\t6\r\n", false),
      in_utf16(u"id,power_kw,temp_c,cooling_c_per_h\ncafé,1234.5,-2.5,6\n", true),
      "sep=;\nid;power_kw;temp_c;cooling_c_per_h\ncafé;1.234,5;-2,5;6\n",
      "id;power_kw;temp_c;cooling_c_per_h\ncafé;1\u202f234,5;\u22122,5;+6\n",
      "Our fleet, as of May\n\n\"Temp (°C)\", ID ,notes,Power kW,Cooling_C_per_h,\n,,,,,\n -2.5 ,\"café\",\"a, "
      "\"\"b\"\"\nc\",\"1,234.50\",6e0,\n\n",
      "id,power_kw,temp_f,cooling_c_per_h\ncafé,1'234.5,27.5,6\n"};
  for (const std::string& text : spellings) {
    const Fleet fleet = fleet_from(text);
    ASSERT_EQ(fleet.units.size(), 1U) << text;
    EXPECT_EQ(fleet.units[0].id, "café") << text;
    EXPECT_TRUE(agree({fleet.units[0].power_kw, fleet.units[0].temp_c, fleet.units[0].cooling_c_per_h},
                      {1234.5, -2.5, 6}, 1e-15))
        << text;
  }
}

TEST(Tables, SettleAnAmbiguousNumberByTheRestOfTheFileOrRefuse) {
  const std::string header = "id;power_kw;temp_c;cooling_c_per_h\n";
  EXPECT_EQ(fleet_from(header + "a;1.234;2,5;6\n").units[0].power_kw, 1234);
  EXPECT_EQ(fleet_from(header + "a;1.234;2.5;6\n").units[0].power_kw, 1.234);
  EXPECT_EQ(fleet_from(header + "a;1,234;2;6\n", {.decimal = "comma"}).units[0].power_kw, 1.234);
  EXPECT_TRUE(says(refusal([&] { fleet_from(header + "a;1,234;2;6\n"); }), {"line 2, column 2", "--decimal"}));
}

TEST(Tables, RefusalsNameFileLineColumnAndRemedy) {
  const auto why = [](const std::string& units, const std::string& links = "") {
    return refusal([&] { fleet_from(units, {}, links); });
  };
  EXPECT_TRUE(says(why(kHeader + "a,1,2,3\n\na,1,2,3\n"), {"units.csv, line 4, column 1 (id)", "earlier row"}));
  EXPECT_TRUE(says(why(kHeader + "a,1,NaN,3\n"), {"line 2, column 3 (temp_c)", "not a number"}));
  EXPECT_TRUE(says(why(kHeader + "a,-1,2,3\n"), {"line 2, column 2 (power_kw)", "negative"}));
  EXPECT_TRUE(says(why(kHeader + "a,1,2,5,3\n"), {"line 2, column 5", "more cells"}));
  EXPECT_TRUE(says(why(kHeader + "\"a,1,2,3\n"), {"line 2, column 1", "quote"}));
  EXPECT_TRUE(says(why(kHeader + "a,1,2,\n"), {"line 2, column 4", "no effect"}));
  EXPECT_TRUE(says(why("id,power_kw\na,1\n"), {"line 1, column temp_c", "missing"}));
  EXPECT_TRUE(says(why("id,power_kw,temp_c,low_c,high_c\na,,2,5,4\n"), {"line 2, column 4 (low_c)", "above"}));
  EXPECT_TRUE(says(why("id,power_kw,temp_c,temp_f\na,,2,5\n"), {"line 1, column 4", "repeats"}));
  EXPECT_TRUE(
      says(why(kHeader + "a,1,2,3\n", "from,to,rate_per_h\na,b,1\n"), {"links.csv, line 2, column 2 (to)", "'b'"}));
  EXPECT_TRUE(
      says(why(kHeader + "a,1,2,3\nb,1,2,3\n", "from,to,rate_per_h\na,b,-1\n"), {"line 2, column 3", "negative"}));
  EXPECT_TRUE(says(why(""), {"units.csv", "no header"}));
  EXPECT_TRUE(says(why("PK\x03\x04"), {"workbook"}));
  EXPECT_TRUE(says(why(kHeader + std::string(70'000, 'x') + ",1,2,3\n"), {"line 2", "65536"}));
}

TEST(Tables, PointOutAMisspeltColumnAndMentionAnExtraOne) {
  for (const std::string column : {"wieght", "min_of_min", "limit_high", "ambient"}) {
    EXPECT_TRUE(
        says(refusal([&] { fleet_from("id,power_kw,temp_c," + column + "\na,,2,5\n"); }), {column, "did you mean"}));
  }
  Listening options;
  fleet_from("id,power_kw,temp_c,low_c,high_c,model\na,,38,0,4,X1\n", options);
  EXPECT_TRUE(says(options.heard, {"not used: model", "Fahrenheit"}));
  EXPECT_EQ(fleet_from(kHeader + "a,,2,6\n", options).units[0].cooling_c_per_h, 0);
  EXPECT_TRUE(says(options.heard, {"line 2, column 2 (power_kw)", "passive"}));
}

TEST(Tables, TurnThePhysicalFormIntoRates) {
  const Fleet fleet = fleet_from(
      "id,power_kw,temp_c,resistance_c_per_kw,capacitance_kwh_per_c,cop,mode,gain_kw\nair,3,20,2,0.5,4,Heat,1\nmass,,"
      "20,,5\n",
      {}, "from,to,conductance_kw_per_c\nair,mass,2\n");
  const Unit& air = fleet.units[0];
  EXPECT_TRUE(agree({air.leak_per_h, air.cooling_c_per_h, air.drift_c_per_h, fleet.units[1].leak_per_h}, {1, -24, 2, 0},
                    1e-15));
  EXPECT_TRUE(agree({fleet.links[0].rate_per_h, fleet.links[0].rate_back_per_h}, {4, 0.4}, 1e-15));
}

}  // namespace
}  // namespace switchfleet
