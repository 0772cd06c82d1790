"""Prices and weather in many layouts. Each file holds the same values, so each must give the same steps."""

import json

import pandas as pd
import pytest
import switchfleet as sf
from conftest import rows

HOURS = pd.date_range("2026-05-06", periods=24, freq="h")
STAMPS = [f"{hour:%Y-%m-%dT%H:%M:%S}" for hour in HOURS]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def load(folder, times=("2026-05-06T07:00", "2026-05-06T08:00"), zone="", **flags):
    (folder / "units.csv").write_text("id,power_kw,temp_c,ambient_c,leak_per_h,cooling_c_per_h\na,1,3,20,0.1,4\n")
    (folder / "schedule.csv").write_text("time\n" + "\n".join(times))
    for kind in {"prices", "weather"} & flags.keys():
        (folder / kind).write_text(flags[kind] if isinstance(flags[kind], str) else json.dumps(flags[kind]))
        flags[kind] = folder / kind
    steps = sf.load_case(folder, reading=sf.ReadOptions(timezone=zone), **flags).schedule
    return pytest.approx([step.ambient_c if "weather" in flags else 1000 * step.price_per_kwh for step in steps])


def table(header, row, count=24):
    return header + "\n" + "".join(row(k) + "\n" for k in range(count))


def records(first=0, end=24, add=0):
    return [{"from": STAMPS[k], "cost": {"price": 40.5 + k + add}, "tags": ["a"]} for k in range(first, end)]


PRICES = {
    "nested": {"meta": {"n": 24}, "unit": "EUR/MWh", "data": {"market": [{"meanPrice": 3, "rows": records()}]}},
    "today and tomorrow": {"unit": "EUR/MWh", "today": records(0, 8), "tomorrow": records(8)},
    "lines": "\n".join(json.dumps({"start": STAMPS[k], "eur_per_mwh": 40.5 + k}) for k in range(24)),
    "keyed by time": {"unit": "EUR/MWh", "prices": {stamp: 40.5 + k for k, stamp in enumerate(STAMPS)}},
    "pairs": {"unit": "EUR/MWh", "series": [[1000 * int(hour.timestamp()), 40.5 + k] for k, hour in enumerate(HOURS)]},
    "side by side": {"unit": "EUR/MWh", "r": {"time": STAMPS, "price": [40.5 + k for k in range(24)]}},
    "the date outside": [{"date": "2026-05-06", "hours": [{"hour": k + 1, "EUR/MWh": 40.5 + k} for k in range(24)]}],
    "keyed by date": {"2026-05-06": [{"hour": k, "EUR/MWh": 40.5 + k} for k in range(24)]},
    "intervals": [{"validTime": f"{STAMPS[k]}/PT1H", "EUR/MWh": 40.5 + k} for k in range(24)],
    "quarters": table("dag;nr;EUR/MWh", lambda k: f"2026-05-06;{k + 1};{40.5 + k // 4}", 96),
    "halves from 0": table("dag;nr;EUR/MWh", lambda k: f"2026-05-06;{k};{40.5 + k // 2}", 48),
    "hours with points": table("dag;uur;EUR/MWh", lambda k: f"2026-05-06;{k + 1}.0;{40.5 + k}"),
    "quoted, with NaN": [{"start": STAMPS[k], "eur_per_mwh": str(40.5 + k), "x": float("nan")} for k in range(24)],
    "hours": table("dag;uur;EUR/MWh", lambda k: f"2026-05-06;{k + 1};{40.5 + k}"),
    "hours and quarters": table(
        "date,hour,q,EUR/MWh", lambda k: f"2026-05-06,{k // 4 + 1},{k % 4 + 1},{40.5 + k // 4}", 96
    ),
    "one number": table("when,EUR/MWh", lambda k: f"20260506{k:02},{40.5 + k}"),
    "last seconds": table("time,EUR/MWh", lambda k: f"2026-05-06 {k:02}:59:59,{40.5 + k}"),
    "last minutes": table("date,time,EUR/MWh", lambda k: f"2026-05-06,{k:02}:00 - {k:02}:59,{40.5 + k}"),
}


@pytest.mark.parametrize("layout", PRICES)
def test_each_layout_of_prices_gives_the_same_steps(tmp_path, layout):
    assert load(tmp_path, prices=PRICES[layout]) == [47.5, 48.5]


WEATHER = {
    "a unit in each row": {"p": {"list": [{"t": STAMPS[k], "temp": 32 + 1.8 * k, "tempUnit": "F"} for k in range(24)]}},
    "named entries": {
        "series": [
            {"at": STAMPS[k], "parts": [{"name": "wind", "v": [3]}, {"name": "temp_c", "v": [k]}]} for k in range(24)
        ],
        "units": {"v": "celsius"},
    },
    "beside a longer list": {
        "minutely": [{"dt": 1778025600 + 60 * k, "rain": 0} for k in range(30)],
        "hourly": [{"dt": 1778025600 + 3600 * k, "temp": 273.15 + k, "sky": [{"id": 1}]} for k in range(24)],
    },
    "keyed columns": {
        "values": {name: {f"20260506{k:02}": k + add for k in range(24)} for name, add in (("RH", 50), ("T2M", 0))},
        "about": {"T2M": {"units": "C"}},
    },
    "tenths in a header": table("time,temp (0.1 C)", lambda k: f"{STAMPS[k]},{10 * k}"),
    "tenths in a legend": table("time,temp", lambda k: f"{STAMPS[k]},{10 * k}") + "\ntemp: tenths of a degree Celsius",
    "only a resolution": "temp: 0.1 degrees Celsius resolution\n" + table("time,temp", lambda k: f"{STAMPS[k]},{k}"),
}


@pytest.mark.parametrize("layout", WEATHER)
def test_each_layout_of_weather_gives_the_same_steps(tmp_path, layout):
    assert load(tmp_path, weather=WEATHER[layout]) == [7.5, 8.5]


@pytest.mark.parametrize(("day", "hours", "at_noon"), [("2026-03-29", 23, 11), ("2026-10-25", 25, 13)])
def test_numbers_and_ranges_count_from_midnight_when_the_clocks_change(tmp_path, day, hours, at_noon):
    ranges = table("Date;Hour;EUR/MWh", lambda k: f"{day};{k:02}-{k + 1:02};{k}.5", hours)
    halves = table("Date;No;EUR/MWh", lambda k: f"{day};{k + 1};{k // 2}.5", 2 * hours)
    for text in (ranges, halves):
        assert load(tmp_path, [f"{day}T12:00"], "Europe/Paris", prices=text) == [at_noon + 0.5]


@pytest.mark.parametrize(
    ("areas", "choice"),
    [
        ({"N": records(), "S": records(add=9)}, "list=S"),
        ([{"area": "N", "r": records()}, {"area": "S", "r": records(add=9)}], "area=S"),
    ],
)
def test_what_tells_two_lists_apart_must_be_chosen(tmp_path, areas, choice):
    with pytest.raises(sf.InputError, match=r"several series.*N, S"):
        load(tmp_path, prices=areas, price_unit="mwh")
    assert load(tmp_path, prices=areas, price_unit="mwh", price_where=[choice]) == [56.5, 57.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("dag,nr,EUR/MWh\n2026-05-06,15,3.5\n2026-05-06,16,4.5\n", r"line 3, column 2 \(nr\).*tells them apart"),
        ("Date," + ",".join(f"HE{k}" for k in range(1, 25)) + "\n2026-05-06" + ",3.5" * 24, "across the columns"),
        ("time,EUR/MWh\nMon 00:00,3\nSat 06:00,4\n", "weekday"),
        ('<?xml version="1.0"?>\n<a>2026-05-06T07:00,3</a>', "XML"),
        ('{"a": [1,\n 2,,]}', "line 2, column 4: this JSON is not well formed"),
        ('```json\n[{"time": "2026-05-06T07:00", "price": 3}]\n```', "other text before it"),
        ("[" * 100_000, "nested over 32 deep"),
        ('{"error": "no data"}', "no list of times"),
    ],
    ids=lambda text: text[:12],
)
def test_a_refusal_names_its_cause(tmp_path, text, cause):
    with pytest.raises(sf.InputError, match=cause):
        load(tmp_path, prices=text)


def test_too_much_json_and_too_many_steps_are_refused(tmp_path):
    with pytest.raises(sf.InputError, match="over 128 MB"):
        load(tmp_path, prices='{"a":"' + "x" * 2**27 + '"}')
    with pytest.raises(sf.InputError, match="more than 10000000 rows"):
        load(tmp_path, ["1"] * 10_000_001)


def profile_by_step(folder, profiles, times, zone=""):
    (folder / "units.csv").write_text("id,power_kw,temp_c,ambient_c,profile\na,,0,0,p\n")
    (folder / "schedule.csv").write_text("time\n" + "\n".join(times))
    (folder / "profiles.csv").write_text(profiles)
    case = sf.load_case(folder, reading=sf.ReadOptions(timezone=zone))
    return [step.settings[0].drift_c_per_h for step in case.schedule], case


def test_a_profile_keeps_weekly_hours(tmp_path):
    noons = [f"2026-05-{day:02}T12:00" for day in range(4, 11)]  # From a Monday.
    header = "profile,weekday,time,drift_c_per_h\n"
    found, case = profile_by_step(tmp_path, header + "p,,12:00,1\np,Sat-Mon,12:00,2\np,,Wed 12:00,3\n", noons)
    assert found == [2, 1, 3, 1, 1, 2, 2]
    sf.save_case(case, tmp_path / "saved")
    assert rows(tmp_path / "saved/profiles.csv")[2]["time"] == noons[2]
    assert profile_by_step(tmp_path, header + "p,Tue,13:00,4\np,Fri,01:00,5\n", noons)[0] == [5, 5, 4, 4, 5, 5, 5]
    with pytest.raises(sf.InputError, match=r"line 2.*weekday"):
        profile_by_step(tmp_path, header + "p,weekend,12:00,1\n", ["12:00"])


def test_a_time_that_a_half_hour_jump_skips_takes_effect_at_the_jump(tmp_path):
    profiles, times = "profile,time,drift_c_per_h\np,00:00,1\np,02:10,2\n", ["2026-10-04T01:45", "2026-10-04T02:30"]
    assert profile_by_step(tmp_path, profiles, times, "Australia/Lord_Howe")[0] == [1, 2]
