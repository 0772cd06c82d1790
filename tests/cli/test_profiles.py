import pytest
import switchfleet as sf
from conftest import ROOT, call, result, rows

UNITS = "id,power_kw,temp_c,ambient_c,low_c,high_c,resistance_c_per_kw,capacitance_kwh_per_c,cop,mode,profile\n"
HOUSE = "{},3,{},0,20,22,5,3,3,heat,{}\n"


def write(folder, units, times, profiles, cap=""):
    (folder / "units.csv").write_text(UNITS + "".join(HOUSE.format(*unit) for unit in units))
    (folder / "schedule.csv").write_text("time,max_kw\n" + "".join(f"{time},{cap}\n" for time in times))
    (folder / "profiles.csv").write_text(profiles)
    return folder


def quarters(day, hours):
    return [f"{day}T{hour:02}:{minute:02}" for hour in hours for minute in range(0, 60, 15)]


@pytest.mark.parametrize(("column", "at_night", "by_day"), [("weight", 0.01, ""), ("limit_low_c", "", 20)])
def test_a_house_warms_before_its_set_back_ends(tmp_path, column, at_night, by_day):
    profiles = f"profile,time,low_c,high_c,{column}\nnight,22:00,15,17,{at_night}\nnight,06:00,,,{by_day}\n"
    write(tmp_path, [("a", 16, "night")], quarters("2026-01-10", range(9)), profiles)
    call("run", tmp_path, "--out", tmp_path / "out")
    ends = [float(row["temp_c"]) for row in rows(tmp_path / "out/trace.csv")]
    assert ends[4] < 17
    assert ends[23] > 19.5 and ends[24] >= 20


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", [0, 1, 3, 4, 5]), ("2026-10-25", [0, 1, 2, 2, 3, 4, 5])])
def test_daily_times_follow_the_clock_when_it_changes(day, hours, tmp_path):
    times = quarters(day, hours)
    write(tmp_path, [("a", 21, "p")], times, "profile,time,weight\np,00:00,1\np,04:00,2\n")
    loaded = sf.load_case(tmp_path, reading=sf.ReadOptions(timezone="Europe/Berlin"))
    assert [step.settings[0].weight for step in loaded.schedule] == [1 if time[11:] < "04" else 2 for time in times]


@pytest.mark.parametrize("source", ["profile", "readings"])
def test_a_unit_that_is_away_counts_against_the_band_and_is_never_named(source, tmp_path):
    profiles = f"profile,time,available\np,00:00,{int(source != 'profile')}\n"
    write(tmp_path, [("away", 15, "p"), ("b", 17, ""), ("c", 18, "")], quarters("2026-01-10", [0]), profiles, 6.5)
    readings = tmp_path / "readings.csv"
    readings.write_text(f"id,temp_c,available\naway,15,{'0' if source == 'readings' else ''}\nb,17,1\nc,18,\n")
    found = result("step", tmp_path, "--state", readings)
    assert (found["on"], found["power_kw"], found["missed"]) == (["b"], 6, [])


def test_faults_in_profiles_name_their_place(tmp_path):
    write(tmp_path, [("a", 21, "p")], quarters("2026-01-10", [0]), "profile,time,low_c\np,00:00,20\np,06:00,23\n")
    assert "profiles.csv, line 3, column 3" in call("run", tmp_path, code=2).stderr
    write(tmp_path, [("a", 21, "q")], quarters("2026-01-10", [0]), "profile,time,low_c\np,00:00,20\n")
    assert "units.csv, line 2, column 11" in call("run", tmp_path, code=2).stderr


def test_a_misspelt_row_is_not_dropped_in_silence(tmp_path):
    write(tmp_path, [("a", 21, "p")], quarters("2026-01-10", [0]), "profile,time,low_c\np,00:00,20\nP,06:00,19\n")
    assert "line 3, column 1 (profile): no unit follows 'P'" in call("run", tmp_path).stderr


def test_a_case_with_profiles_is_saved_whole(tmp_path):
    heaters = sf.load_case(ROOT / "examples/water-heaters")
    sf.save_case(heaters, tmp_path)
    options = sf.Options(horizon=1)
    assert sf.run(sf.load_case(tmp_path), options).temp_c == pytest.approx(sf.run(heaters, options).temp_c)


def test_a_hard_limit_for_seven_holds_at_seven(tmp_path):
    (tmp_path / "units.csv").write_text(
        "id,power_kw,temp_c,low_c,high_c,ambient_c,leak_per_h,cooling_c_per_h,profile\nroom,2,16,14,18,5,0.1,-3,home\n"
    )
    (tmp_path / "profiles.csv").write_text("profile,time,limit_low_c\nhome,07:00,19\nhome,22:00,\n")
    (tmp_path / "schedule.csv").write_text("time\n" + "".join(f"2026-01-10T{hour:02}:00\n" for hour in range(9)))
    call("run", tmp_path, "--out", tmp_path / "day")
    assert float(rows(tmp_path / "day/trace.csv")[6]["temp_c"]) >= 19
