"""`fit` on logs as thermostats export them. Every log is of one room: leak 0.25 /h, cooling 6 C/h, drift 0.5 C/h."""

import csv
import json
import math
import random
from datetime import datetime, timedelta

import pytest
from conftest import call, result, rows

START = datetime(2026, 8, 3)


def history(ambient=lambda hours: 29 + 5 * math.sin(hours / 3.8), cooling=6, leak=0.25, wander=0, setpoint=24):
    """Three days at ten minutes: the time, the room, the ambient and the duty."""
    draw, temp, gain = random.Random(1), setpoint, 0.5
    for k in range(432):
        outside = ambient((k + 0.5) / 6)
        duty = min(max(round((temp - setpoint) * math.copysign(2, cooling) + draw.uniform(0, 1), 1), 0), 1)
        yield START + timedelta(minutes=10 * k), round(temp, 2), round(outside, 2), duty
        gain += draw.gauss(0, wander)
        rest = outside + (gain - cooling * duty) / leak
        temp = rest + (temp - rest) * math.exp(-leak / 6)


@pytest.fixture
def log(tmp_path):
    def write(header, table, name="log.csv"):
        with open(tmp_path / name, "w", newline="") as file:
            csv.writer(file).writerows([header.split(","), *table])
        return tmp_path / name

    return write


def expect_the_room(*arguments, unit="unit"):
    found = result("fit", *arguments)["parameters"][unit]
    assert found["nodes"] == 1
    assert [found[key] for key in ("leak_per_h", "cooling_c_per_h")] == pytest.approx([0.25, 6], rel=0.02)
    assert found["drift_c_per_h"] == pytest.approx(0.5, abs=0.1)
    return found


def fahrenheit(celsius):
    return round(celsius * 1.8 + 32, 2)


@pytest.mark.parametrize("unit", ["(F)", "[°F]", "deg F"])
def test_a_header_in_fahrenheit_is_converted(log, unit):
    table = ((t, fahrenheit(room), fahrenheit(out), on) for t, room, out, on in history())
    expect_the_room(
        log(f"time,Den {unit},Yard {unit},on", table), f"--column=temp_c=Den {unit}", f"--column=ambient_c=Yard {unit}"
    )


def test_a_thermostat_export_needs_no_flags(log):
    header = "Date,Time,Cool Set Temp (F),Heat Set Temp (F),Current Temp (F),Outdoor Temp (F),"
    header += "Cool Stage 1 (sec),Heat Stage 1 (sec)"
    table = (
        (t.date(), t.time(), 77, 60, fahrenheit(room), "" if t.minute % 30 else fahrenheit(out), round(600 * on), 0)
        for t, room, out, on in history()
    )
    found = expect_the_room(log(header, table))
    assert (found["low_c"] + found["high_c"]) / 2 == pytest.approx(25)


@pytest.mark.parametrize(
    ("header", "full", "name"), [("Run (min)", 10, "on"), ("Duty %", 100, "on"), ("run", 600, "on_seconds")]
)
def test_run_time_becomes_a_share_of_the_row(log, header, full, name):
    table = ((t, room, out, full * on) for t, room, out, on in history())
    expect_the_room(log(f"time,temp_c,ambient_c,{header}", table), f"--column={name}={header}")


def test_the_ambient_comes_from_a_file_a_constant_or_another_entity(log):
    bare = log("time,temp_c,ambient_c,on", ((t, room, "", on) for t, room, _, on in history()))
    assert "no readings of ambient_c" in call("fit", bare, code=2).stderr
    assert "absent.csv" in call("fit", bare, "--weather", "absent.csv", code=2).stderr
    outdoors = [(t + timedelta(minutes=5), out) for t, _, out, _ in history()]
    expect_the_room(bare, "--weather", log("time,ambient_c", outdoors, "weather.csv"))
    assert (
        "covers the log"
        in call("fit", bare, "--weather", log("time,ambient_c", [("2020-01-01 00:00", 3)], "old.csv"), code=2).stderr
    )

    table = [("climate.den", "cool", t, room, on) for t, room, _, on in history()]
    table += [("sensor.porch", out, t, "", "") for t, out in outdoors]
    entities = log("entity_id,state,last_changed,current_temperature,on", table)
    assert "--ambient-id for another id's rows (such as sensor.porch)" in call("fit", entities, code=2).stderr
    expect_the_room(entities, "--ambient-id", "sensor.porch", unit="climate.den")

    indoors = log("time,temp_c,on", ((t, room, on) for t, room, _, on in history(lambda _: 33)))
    assert result("fit", indoors, "--ambient", 33)["parameters"]["unit"]["cooling_c_per_h"] == pytest.approx(
        6, rel=0.02
    )


def test_spikes_are_named_and_unavailable_cells_are_gaps(log):
    table = [list(row) for row in history()]
    table[40][1], table[90][1], table[91][1], table[150][1], table[200][2] = 85, -127, -127, 31, 999.9
    for column in range(4):
        table[230 + 20 * column][column] = "unavailable"
    file = log("time,temp_c,ambient_c,on", table)
    expect_the_room(file)
    assert "lines 42, 92, 93, 152, 202" in call("fit", file).stderr


def test_a_state_that_never_occurs_is_refused(log):
    file = log("time,temp_c,ambient_c,on", ((t, room, out, "run" if on else "rest") for t, room, out, on in history()))
    assert "no row has the state 'cool'; the column holds r" in call("fit", file, "--on-value", "cool", code=2).stderr


def test_a_wandering_gain_is_not_taken_for_a_mass(log, tmp_path):
    winter = list(
        history(lambda hours: 3 + 3 * math.sin(hours / 3.8), cooling=-1.5, leak=0.04, wander=0.02, setpoint=21)
    )
    for flags in ([], ["--nodes", 2]):
        call("fit", log("time,temp_c,ambient_c,on", winter), "--power-kw", 2, "--out", tmp_path, *flags)
        units = rows(tmp_path / "units.csv")
        assert len(units) == 1 + bool(flags)
        assert all(19 < float(unit["temp_c"]) < 23 and abs(float(unit["drift_c_per_h"])) < 2 for unit in units)


def test_a_fast_house_remembers_its_heat(log, tmp_path):
    """Under a thermostat its mass hardly moves, which a large steady loss could mimic."""
    air, mass, on, table = 23.0, 23.0, False, []
    for minute in range(6 * 1440):
        outside = 34 + 6 * math.sin(minute / 229)
        if minute % 5 == 0:
            table.append([START + timedelta(minutes=minute), round(air, 2), round(outside, 1), 0])
        on = air > (22.4 if on else 23.6)
        table[-1][3] = round(table[-1][3] + on / 5, 1)
        air, mass = air + (outside - air + 9 * (mass - air) + 2 - 45 * on) / 60, mass + 1.5 * (air - mass) / 60
    call("fit", log("time,temp_c,ambient_c,on", table), "--power-kw", 6, "--out", tmp_path)
    log("time,ambient_c,max_kw", [("03:00", 31, 0), ("09:00", 31, 0)], "schedule.csv")
    call("run", tmp_path, "--out", tmp_path)
    assert min(float(row["temp_c"]) for row in rows(tmp_path / "trace.csv")) > 26


def test_power_is_learnt_with_its_slope_and_without_the_standby(log):
    table = ((t, room, out, on, round(0.1 + on * 3 * (1 + 0.015 * (out - 30)), 3)) for t, room, out, on in history())
    found = expect_the_room(log("time,temp_c,ambient_c,on,power_kw", table))
    assert found["power_kw"] * (1 + found["power_per_k"] * (34 - found["rated_ambient_c"])) == pytest.approx(
        3.18, rel=2e-3
    )


def test_one_bad_unit_stops_no_other_and_there_is_one_summary(log):
    table = [
        (name, t, "hot" if name == "broken" else room, out, 0 if name.startswith("idle") else on)
        for t, room, out, on in history()
        for name in ("idle-1", "good", "broken", "idle-2")
    ]
    file = log("id,time,temp_c,ambient_c,on", table)
    expect_the_room(file, unit="good")
    (warning,) = call("fit", file).stderr.splitlines()
    assert "2 of 4 units cannot identify cooling_c_per_h" in warning
    found = result("fit", file)
    assert "line 4, column 3" in found["left_out"]["broken"]
    assert found == result("fit", file, "--threads", 1)


def switched(states, disturbed=lambda k: False):
    """The same room under a plain thermostat, which gains 8 C/h while it is disturbed."""
    temp, on = 24.0, False
    for k in range(864):
        outside = 29 + 5 * math.sin(k / 45)
        on = not disturbed(k) and temp > (23 if on else 25)
        yield START + timedelta(minutes=5 * k), round(temp, 2), round(outside, 2), *states(on, disturbed(k))
        rest = outside + (0.5 - 6 * on + 8 * disturbed(k)) / 0.25
        temp = rest + (temp - rest) * math.exp(-0.25 / 12)


def now_and_then(k):
    return k % 96 < 4


@pytest.mark.parametrize(
    ("header", "states", "flags"),
    [
        ("on", lambda on, held: ["Defrost" if held else "cooling" if on else "idle"], ()),
        ("on", lambda on, held: ["hot gas defrost" if held else "run" if on else "off"], ("--on-value", "run")),
        ("on", lambda on, held: ["C" if held else "A" if on else "B"], ("--on-value", "A", "--off-value", "B")),
        ("on,forced", lambda on, held: [int(on), 0 if held else ""], ()),
    ],
)
def test_a_defrost_is_not_taken_for_off(log, header, states, flags):
    found = expect_the_room(log(f"time,temp_c,ambient_c,{header}", switched(states, now_and_then)), *flags)
    assert found["off_temp_c"] == pytest.approx(31, abs=1)


def test_an_unknown_state_is_named_unless_it_is_a_switchs_other_one(log):
    header = "time,temp_c,ambient_c,on"
    three = log(header, switched(lambda on, held: ["purge" if held else "run" if on else "idle"], now_and_then))
    assert "'purge' is not known" in call("fit", three, "--on-value", "run").stderr
    expect_the_room(three, "--on-value", "run")
    assert expect_the_room(log(header, switched(lambda on, _: ["ein" if on else "aus"])), "--on-value", "ein")[
        "balance"
    ] == pytest.approx(1, abs=0.05)
    unclear = log(header, switched(lambda on, held: ["C" if held else "A" if on else "B"], now_and_then))
    assert "--off-value" in call("fit", unclear, "--on-value", "A", code=2).stderr


def test_the_mode_fixes_the_sign(log):
    file = log("time,temp_c,ambient_c,on", history())
    expect_the_room(file, "--mode", "cool")
    assert "does not show it heating" in call("fit", file, "--mode", "heat", code=2).stderr


def test_a_unit_that_runs_only_at_the_logs_end_is_fitted(log):
    def table():
        temp = 24.0
        for k in range(864):
            outside, on = 29 + 5 * math.sin(k / 45), k > 660 and k % 24 < 10
            yield START + timedelta(minutes=5 * k), round(temp, 2), round(outside, 2), int(on)
            rest = outside + (0.5 - 6 * on) / 0.25
            temp = rest + (temp - rest) * math.exp(-0.25 / 12)

    expect_the_room(log("time,temp_c,ambient_c,on", table()))


def test_a_tank_that_seems_never_to_cool_gets_a_typical_resting_temperature(log):
    def table():
        temp = 52.0
        for k in range(864):
            on = k % 10 < 3
            yield START + timedelta(minutes=5 * k), round(temp, 2), 20, int(on)
            rest = 50 + 4 * on
            temp = rest + (temp - rest) * math.exp(-5 / 12)

    done = call("fit", log("time,temp_c,ambient_c,on", table()), "--nodes", 1, "--json")
    assert json.loads(done.stdout)["parameters"]["unit"]["off_temp_c"] < 25 and "a typical value" in done.stderr
