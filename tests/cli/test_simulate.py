"""`simulate` with no plan, generated populations, and the warnings of cases that mislead."""

import json
import math
import random
import re

import pytest
from conftest import call, result, rows

ROOM = "id,power_kw,temp_c,ambient_c,low_c,high_c,leak_per_h,cooling_c_per_h\nroom,2,22.5,32,22,23,0.25,7\n"


def write_case(folder, units, minutes, count, links=None, **columns):
    """Each further column of the schedule is a function of the step."""
    folder.mkdir(exist_ok=True)
    (folder / "units.csv").write_text(units)
    if links:
        (folder / "links.csv").write_text(links)
    lines = [["time", *columns]]
    for k in range(count):
        day, minute = divmod(k * minutes, 1440)
        lines.append(
            [f"2026-07-{15 + day}T{minute // 60:02}:{minute % 60:02}", *(str(of(k)) for of in columns.values())]
        )
    (folder / "schedule.csv").write_text("".join(",".join(row) + "\n" for row in lines))
    return folder


def test_a_room_stays_in_its_band_and_the_sampled_method_says_that_it_does_not(tmp_path):
    case = write_case(tmp_path / "case", ROOM, 15, 96)
    found = result("simulate", case, "--out", tmp_path / "out", "--trace", "csv")
    assert found["method"] == "thermostats" and found["totals"]["starts"] in (37, 38)
    assert all(21.999 < float(row["temp_c"]) < 23.001 for row in rows(tmp_path / "out/trace.csv"))
    sampled = call("run", case, "--method", "thermostat", "--out", tmp_path / "sampled")
    assert "only at the start of a step" in sampled.stderr
    assert f"thermostats: {found['totals']['starts']}<" in (tmp_path / "sampled/report.html").read_text()


def test_the_demos_baseline_is_the_true_thermostat(tmp_path):
    call("generate", "target", "--units", 30, "--out", tmp_path)
    baseline = result("demo", "--units", 30, "--compare", "--backend", "cpu")["comparison"]["thermostat"]
    simulated = json.loads(call("simulate", tmp_path, "--json", code=3).stdout)["totals"]
    assert (baseline["penalty"], baseline["starts"]) == (simulated["penalty"], simulated["starts"])


@pytest.mark.parametrize("command", [["simulate"], ["run", "--horizon", "1"]])
def test_groups_are_written_as_text_and_add_up(tmp_path, command):
    call("generate", "houses", "--units", 30, "--groups", 3, "--out", tmp_path)
    units = tmp_path / "units.csv"
    units.write_text(units.read_text().replace("feeder-2", "=<b>2"))
    found = result(*command, tmp_path, "--out", tmp_path / "out")
    lines, totals = rows(tmp_path / "out/groups.csv"), found["totals"]
    assert list(lines[0]) == ["step", "time", "group", "power_kw", "units_on", "temp_c"] and len(lines) == 3 * 96
    assert (
        lines[1]["group"] == "'=<b>2" and "<b>2<" not in (tmp_path / "out/report.html").read_text().split("Groups")[1]
    )
    assert sum(float(row["power_kw"]) for row in lines[180:183]) == pytest.approx(found["steps"][60]["power_kw"])
    assert sum(group["energy_kwh"] for group in totals["groups"].values()) == pytest.approx(totals["energy_kwh"])
    assert totals["groups"]["feeder-3"]["peak_kw"] == pytest.approx(max(float(row["power_kw"]) for row in lines[2::3]))
    assert totals["diversity_factor"] > 1 and 22 < float(lines[100]["temp_c"]) < 26
    assert (tmp_path / "out/trace.csv").exists() == (command[0] == "run")


def test_a_state_that_is_written_goes_on_as_one_run_would(tmp_path):
    units = ROOM.replace("\n", ",min_off_min\n", 1).replace(",7\n", ",7,30\n")
    whole = result("simulate", write_case(tmp_path / "whole", units, 15, 10))["steps"]
    half = write_case(tmp_path / "half", units, 15, 5)
    call("simulate", half, "--state-out", tmp_path / "state.csv")
    rest = call("simulate", half, "--state", tmp_path / "state.csv", "--json")
    powers = [step["power_kw"] for step in json.loads(rest.stdout)["steps"]]
    assert powers == pytest.approx([step["power_kw"] for step in whole[5:]], abs=1e-4) and not rest.stderr
    call("run", half, "--state-out", tmp_path / "run.csv", "--out", tmp_path / "out")
    end_c = float(rows(tmp_path / "out/trace.csv")[-1]["temp_c"])
    assert float(rows(tmp_path / "run.csv")[0]["temp_c"]) == pytest.approx(end_c)


def test_events_are_columns_and_a_shift_in_fahrenheit_is_a_difference(tmp_path):
    def day(name, shift):
        columns = {name: lambda k: shift * (k < 8), "outage": lambda k: "TRUE" if k == 10 else ""}
        return [step["power_kw"] for step in result("simulate", write_case(tmp_path, ROOM, 15, 12, **columns))["steps"]]

    power_kw = day("offset_c", 5)
    assert power_kw == [0] * 8 + [2, 2, 0, 2] and day("offset_f", 9) == power_kw
    assert "offset_c shifts set-points only in simulate" in call("run", tmp_path).stderr


def test_a_dead_band_in_fahrenheit_is_a_difference(tmp_path):
    def starts(column, value):
        units = ROOM.replace("\n", f",{column}\n", 1).replace(",7\n", f",7,{value}\n")
        return result("simulate", write_case(tmp_path, units, 60, 24))["totals"]["starts"]

    assert starts("deadband_f", 3.6) == starts("deadband_c", 2) < 20


def test_a_cold_start_is_named_and_a_warm_up_settles_it(tmp_path):
    dice = random.Random(1)
    units = "id,power_kw,temp_c,ambient_c,low_c,high_c,resistance_c_per_kw,capacitance_kwh_per_c,cop\n"
    for i in range(2000):
        units += f"h{i},5,{dice.uniform(21.5, 22.5):.3f},33,21.5,22.5,2,{8 * dice.lognormvariate(0, 0.2):.3f},3\n"
    case, mean_kw = write_case(tmp_path, units, 1, 180), 2000 * 11 / 2 / 3
    assert "2000 units have no history" in call("simulate", case).stderr
    warm = call("simulate", case, "--warm-up", 24, "--json")
    assert not warm.stderr and all(abs(s["power_kw"] / mean_kw - 1) < 0.1 for s in json.loads(warm.stdout)["steps"])


@pytest.mark.parametrize("kind", ["houses", "tanks"])
def test_a_generated_population_is_already_settled(tmp_path, kind):
    call("generate", kind, "--units", 3000, "--step-minutes", 30, "--out", tmp_path)
    cold, warm = call("simulate", tmp_path, "--json"), result("simulate", tmp_path, "--warm-up", 48)
    assert "no history" not in cold.stderr
    for first, later in zip(json.loads(cold.stdout)["steps"], warm["steps"], strict=True):
        assert abs(first["power_kw"] - later["power_kw"]) < 0.05 * warm["totals"]["peak_kw"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["generate", "houses", "--step-minutes", 7], "whole number of steps"),
        (["generate", "tanks", "--units", 3, "--groups", 4], "groups is 4"),
        (["generate", "houses", "--days", 0], "days is 0"),
        (["demo", "houses"], "use generate and then simulate"),
    ],
)
def test_a_population_that_cannot_be_made_is_refused(tmp_path, arguments, said):
    assert said in call(*arguments, "--out", tmp_path / "out", code=2).stderr and not (tmp_path / "out").exists()


def weather_files(sun):
    hours = [(day, hour) for day in (14, 15, 16) for hour in range(1, 25)]
    epw = "LOCATION,Town,,,,0,40,-100,-7,0\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31\n"
    epw += "".join(f"1999,7,{day},{hour},0,?,32,9,40,101325,0,0,300,{sun(hour - 0.5)},0,0\n" for day, hour in hours)
    tmy3 = "1,Town,XX,-7,40,-100,0\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),Dry-bulb (C)\n"
    tmy3 += "".join(f"07/{day}/1999,{hour:02}:00,{sun(hour - 0.5)},32\n" for day, hour in hours)
    table = "time,temperature_2m (°C),direct_radiation (W/m²),shortwave_radiation (W/m²)\n"
    table += "".join(f"2026-07-{day}T{hour - 1:02}:00,32,{hour},{sun(hour - 1)}\n" for day, hour in hours)
    return {"year.epw": epw, "year.csv": tmy3, "table.csv": table}


@pytest.mark.parametrize("name", ["year.epw", "year.csv", "table.csv"])
def test_a_weather_file_gives_its_sun(tmp_path, name):
    units = ROOM.replace("\n", ",sun_c_per_h\n", 1).replace(",7\n", ",7,3\n")
    by_hand = result("simulate", write_case(tmp_path / "typed", units, 60, 12, solar_w_per_m2=lambda k: 40 * k + 20))
    case = write_case(tmp_path / "case", units, 60, 12)
    (tmp_path / name).write_text(weather_files(lambda hour: 40 * hour)[name])
    read = call("simulate", case, "--weather", tmp_path / name, "--json")
    assert json.loads(read.stdout)["totals"]["energy_kwh"] == pytest.approx(by_hand["totals"]["energy_kwh"])
    assert "sun from" in read.stderr and "'room' has sun_c_per_h, but no sun" in call("simulate", case).stderr


@pytest.mark.parametrize("command", [["simulate"], ["run"], ["run", "--method", "thermostat"]])
def test_every_way_of_running_names_a_replaced_ambient_and_opposed_units(tmp_path, command):
    head = "id,power_kw,temp_c,ambient_c,low_c,high_c,leak_per_h,cooling_c_per_h\n"
    indoors = write_case(tmp_path / "a", head + "fridge,0.1,4,20,2,6,0.3,8\n", 15, 24, ambient_c=lambda k: -10)
    said = call(*command, indoors).stderr
    assert "the ambient_c of 'fridge', 20, is replaced" in said and "far outside" in said
    units = head + "room,,21,18,20,24,0.1,\nheater,2,21,,,,,-30\ncooler,2,21,,,,,30\n"
    opposed = write_case(tmp_path / "b", units, 5, 6, "from,to,rate_per_h\nheater,room,10\ncooler,room,10\n")
    assert "'heater' and 'cooler' work against each other" in call(*command, opposed).stderr


def test_a_step_that_is_too_long_for_a_limit_is_named(tmp_path):
    tank = "id,power_kw,temp_c,ambient_c,low_c,high_c,leak_per_h,cooling_c_per_h,limit_high_c\n"
    tank += "tank,4,57,20,55,60,0.01,-25,65\n"
    assert "one step ON moves 'tank' by 24.5 C" in call("run", write_case(tmp_path, tank, 60, 4)).stderr
    assert not call("simulate", tmp_path).stderr and not call("run", write_case(tmp_path, tank, 15, 4)).stderr


def test_a_miss_with_most_units_locked_names_that_cause(tmp_path):
    units = ROOM.splitlines()[0] + ",min_on_min,min_off_min,starts_on\n"
    units += "".join(f"h{i},2,22.5,32,22,23,0.25,7,9,9,0\n" for i in range(10))
    case = write_case(tmp_path, units, 1, 2, min_kw=lambda k: 16 * (k == 0), max_kw=lambda k: 4 if k else 16)
    done = call("run", case, "--horizon", 1, "--json", code=3)
    assert "most of the fleet is locked" in json.loads(done.stdout)["steps"][1]["missed"][0]["cause"]
    assert "has no width" in done.stderr and "target_kw" in done.stderr


def test_a_long_runs_report_keeps_its_peaks_and_shows_what_is_left_stored(tmp_path):
    case = write_case(tmp_path / "case", ROOM, 5, 4000, max_kw=lambda k: 1.9)
    totals = json.loads(call("simulate", case, "--out", tmp_path / "out", "--json", code=3).stdout)["totals"]
    page = (tmp_path / "out/report.html").read_text()
    assert "highest and lowest step" in page and "the mean of up to 11 steps" in page
    less_stored = re.search(r"Energy less stored, kWh<b>([\d.]+)", page)[1]
    assert math.isclose(float(less_stored), totals["energy_kwh"] - totals["stored_kwh"], abs_tol=0.06)
