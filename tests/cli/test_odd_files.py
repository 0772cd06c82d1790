"""A file gives the right result, or a message with its true cause."""

import json
import math
import random

import pytest
from conftest import call, result, rows

UNITS = "id,power_kw,temp_c,ambient_c,low_c,high_c,leak_per_h,cooling_c_per_h\n"
UNITS += "a,2,20,5,19,21,0.1,-4\nb,2,20,5,19,21,0.1,-4\n"


def site(folder, times, **files):
    schedule = "time\n" + "".join(f"{time}\n" for time in times)
    for name, text in ({"units": UNITS, "schedule": schedule} | files).items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def prices(folder, times, text, *flags):
    found = result("run", site(folder, times, prices=text), "--prices", folder / "prices.csv", *flags)
    return [step["price_per_kwh"] for step in found["steps"]]


TARIFF = """months,days,from,price_per_kwh
Jun-Sep,Mon-Fri,00:00,0.1
Jun-Sep,Mon-Fri,07:00,0.5
Oct-May,Mon-Fri,00:00,0.2
all,Sat-Sun,00:00,0.05
"""


@pytest.mark.parametrize(("day", "expected"), [("07-15", [0.1, 0.5]), ("01-14", [0.2, 0.2]), ("07-18", [0.05, 0.05])])
def test_a_tariff_holds_on_its_weekdays_and_months(tmp_path, day, expected):
    assert prices(tmp_path, [f"2026-{day}T06:00", f"2026-{day}T07:00"], TARIFF) == pytest.approx(expected)


def test_a_price_within_a_longer_one_interrupts_it(tmp_path):
    text = "from,to,price_per_kwh\n2026-01-10T00:00,2026-01-11T00:00,0.3\n2026-01-10T14:00,2026-01-10T15:00,0\n"
    assert prices(tmp_path, [f"2026-01-10T{hour}:00" for hour in (13, 14, 15)], text) == pytest.approx([0.3, 0, 0.3])


def test_two_values_for_one_column_mean_either(tmp_path):
    text = "time,list,price_per_kwh\n2026-01-10T13:00,a,1\n2026-01-10T14:00,b,2\n2026-01-10T14:00,c,3\n"
    flags = ("--price-where", "list=a", "--price-where", "list=b")
    assert prices(tmp_path, ["2026-01-10T13:00", "2026-01-10T14:00"], text, *flags) == [1, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Month,Day,Hour,price_per_kwh\n7,1,0,1\n7,1,1,2\n", "the year is missing"),
        ("time,price_per_kwh\n0,1\n900,1\n1800,2\n", "elapsed time"),
        (
            "Interval,GMTIntervalEnd,LMP\n2026-01-10 01:00,2026-01-10 06:00,1\n2026-01-10 02:00,2026-01-10 07:00,2\n",
            "or ends as",
        ),
        (
            '{"time": 1, "a": 2}\n{"time": 2, "a"\n{"time": 3, "a": 2}\n',
            "line 2, column 1: this JSON line is not a whole",
        ),
        ("53131 20190101 1610 3.3\n53131 20190101 1615 3.5\n", "line 2: the columns are parted by spaces alone"),
        ("year,doy,price\n2026,10,1.5\n", "It has: 2026,10,1.5"),
        ("time,x,y\n2026-01-10T01:00,1.5,2.5\n", "2 (x) '1.5', 3 (y) '2.5'"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, text, cause):
    site(tmp_path, ["2026-01-10T01:00"], prices=text)
    assert cause in call("run", tmp_path, "--prices", tmp_path / "prices.csv", code=2).stderr


def test_a_blank_in_a_forecast_and_a_wall_listed_twice_are_named(tmp_path):
    schedule = "time,ambient_c,other_kw\n10:00,4,1\n11:00,,1\n12:00,4,\n"
    said = call("run", site(tmp_path, [], schedule=schedule, links="from,to,rate_per_h\na,b,1\nb,a,1\n")).stderr
    assert all(words in said for words in ("line 3, column 2", "line 4, column 3", "line 2 links the same pair"))


def heater_log(minutes=range(0, 3 * 1440, 10)):
    """Rows of the minute, the room, the ambient and the switch."""
    temp_c, on = 20.0, 0
    for minute in range(minutes[-1] + 1):
        ambient_c = 5 + 4 * math.sin(minute / 229)
        if minute in minutes:
            on = int(temp_c < (22 if on else 19))
            yield minute, round(temp_c, 2), round(ambient_c, 1), on
        temp_c += (0.08 * (ambient_c - temp_c) + 3 * on) / 60


def at(minute):
    return f"2026-01-{10 + minute // 1440}T{minute % 1440 // 60:02}:{minute % 60:02}"


@pytest.mark.parametrize(
    ("header", "row", "flags"),
    [
        ("time,temp_c,ambient_c,valve", lambda m, x, a, u: (at(m), x, a, 100 * u), ["--column", "on_percent=valve"]),
        ("time,temp_c,ambient_c,power_w", lambda m, x, a, u: (at(m), x, a, 800 * u - 1 - m % 3), []),
        ("time,temp_c,ambient_c,on", lambda m, x, a, u: (at(m), x, a, "fault" if m == 500 else ["off", "on"][u]), []),
        ("time,temp_c,ambient_c,on", lambda m, x, a, u: (at(m + 720)[11:], x, a, u), []),
        ("time,indoor (F),outdoor (F),on,setpoint", lambda m, x, a, u: (at(m), 32 + 1.8 * x, 32 + 1.8 * a, u, 69), []),
    ],
)
def test_a_log_as_loggers_write_it_gives_the_true_model(tmp_path, header, row, flags):
    (tmp_path / "log.csv").write_text("\n".join([header, *(",".join(map(str, row(*own))) for own in heater_log())]))
    found = result("fit", tmp_path / "log.csv", *flags)["parameters"]["unit"]
    assert (found["leak_per_h"], found["cooling_c_per_h"]) == pytest.approx((0.08, -3), rel=0.05)
    assert 17 < found["low_c"] < found["high_c"] < 24


def test_a_logger_that_speeds_up_gives_the_same_model(tmp_path):
    minutes = sorted({*range(0, 2880, 10), *range(2880, 3400)})
    lines = (f"{at(m)},{x},{a},{u}\n" for m, x, a, u in heater_log(minutes))
    (tmp_path / "log.csv").write_text("time,temp_c,ambient_c,on\n" + "".join(lines))
    assert result("fit", tmp_path / "log.csv")["parameters"]["unit"]["cooling_c_per_h"] == pytest.approx(-3, rel=0.1)


def test_a_refit_keeps_the_units_that_its_log_says_nothing_of(tmp_path):
    def fit(running, idle=()):
        lines = [f"{name},{at(m)},{x},{a},{u}\n" for name in running for m, x, a, u in heater_log()]
        lines += [f"{name},{at(m)},{a + 1},{a},0\n" for name in idle for m, _, a, _ in heater_log()]
        (tmp_path / "log.csv").write_text("id,time,temp_c,ambient_c,on\n" + "".join(lines))
        said = call("fit", tmp_path / "log.csv", "--out", tmp_path / "case").stderr
        return said, {row["id"]: row["cooling_c_per_h"] for row in rows(tmp_path / "case/units.csv")}

    _, before = fit("abc")
    said, after = fit("a", "b")
    assert after == before and "keep their earlier rows: b, c" in said


def test_heat_pumps_with_set_backs_are_all_heaters_that_cool_down(tmp_path):
    dice, lines = random.Random(1), []
    for house in range(10):
        air = mass = 20.0
        leak, heat, on = dice.uniform(0.15, 0.4), dice.uniform(11, 15), 0
        for minute in range(7 * 1440):
            ambient_c, wish = -2 + 4 * math.sin(minute / 229) + minute / 3000, 17 if minute % 1440 < 360 else 21
            if minute % 5 == 0:
                on = int(air < wish + (0.5 if on else -0.5))
                lines.append(f"h{house},{at(minute)},{air:.1f},{ambient_c:.1f},{on},{wish}\n")
            # Auxiliary heat, which the log does not show.
            gain = on * heat * (1 + 0.02 * ambient_c + 0.5 * (air < wish - 2)) + dice.uniform(0, 2)
            air, mass = air + (leak * (ambient_c - air) + 3 * (mass - air) + gain) / 60, mass + 0.5 * (air - mass) / 60
    (tmp_path / "log.csv").write_text("id,time,temp_c,ambient_c,on,setpoint_c\n" + "".join(lines))
    found = json.loads(call("fit", tmp_path / "log.csv", "--json").stdout)["parameters"]
    assert len(found) == 10 and all(own["cooling_c_per_h"] < -5 and own["off_temp_c"] < 13 for own in found.values())


def test_a_log_takes_the_flags_of_prices_and_weather(tmp_path):
    header = "site,written,Sample Time,Zone Probe 1,outdoor,on\n"
    lines = (
        f"{name},2026-02-01T00:00,{at(m)},{32 + 1.8 * x:.2f},{32 + 1.8 * a:.2f},{u if name == 'north' else 1 - u}\n"
        for name in ("south", "north")
        for m, x, a, u in heater_log()
    )
    (tmp_path / "log.csv").write_text(header + "".join(lines))
    flags = ("fit", tmp_path / "log.csv", "--log-column", "probe", "--log-time-column", 3, "--log-unit", "f")
    found = result(*flags, "--log-where", "site=North")["parameters"]["unit"]
    assert (found["leak_per_h"], found["cooling_c_per_h"]) == pytest.approx((0.08, -3), rel=0.05)
    assert "give --log-where one of south, north" in call(*flags, "--log-where", "site=east", code=2).stderr


HOURS = ["2026-01-10T01:00", "2026-01-10T02:00"]


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("units", UNITS.replace("b,2,20", "b,2,293.2"), "line 3, column 3 (temp_c): 293.2 cannot be"),
        ("units", UNITS.replace("b,2,", "b,2e6,"), "line 3, column 2 (power_kw): 2e6 cannot be"),
        ("schedule", "time,solar_w_per_m2\n01:00,0\n02:00,9999\n", "line 3, column 2 (solar_w_per_m2): 9999 cannot be"),
        ("profiles", "profile,time,ambient_c\np,01:00,278\n", "line 2, column 3 (ambient_c): 278 cannot be"),
        ("weather", "time,temp_f\n{},40\n{},140\n", "line 3, column 2 (temp_f): 140 cannot be"),
        ("weather", "time,temp_c,ghi\n{},4,0\n{},4,3.6e5\n", "line 3, column 3 (ghi): 360000 cannot be"),
        ("weather", "time,temp_c\n2026-01-10,4\n2026-01-11,5\n", "line 3: the rows are 24 hours apart"),
        ("weather", "time,temp_c,forecast_run\n{},4,a\n{},5,b\n", "not used: forecast_run"),
        ("prices", "time,price_per_kwh,currency\n{},4,EUR\n{},5,SEK\n", "column 3 (currency): the rows differ here"),
    ],
)
def test_what_cannot_be_or_is_passed_over_is_named_in_any_file(tmp_path, table, text, words):
    site(tmp_path, HOURS, **{table: text.format(*HOURS)})
    flags = [f"--{table}", tmp_path / f"{table}.csv"] if table in ("weather", "prices") else []
    assert words in call("run", tmp_path, *flags).stderr


def test_a_tariffs_days_are_not_called_unused(tmp_path):
    site(tmp_path, HOURS, prices=TARIFF)
    assert "not used" not in call("run", tmp_path, "--prices", tmp_path / "prices.csv").stderr
