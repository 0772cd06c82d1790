"""What the program, C++ and Python once did in ways of their own."""

import json
import math
import subprocess

import pytest
import switchfleet as sf
from conftest import PROGRAM, call, result

HEADER = "id,power_kw,temp_c,ambient_c,low_c,high_c,leak_per_h,cooling_c_per_h"


def write_case(folder, units, schedule="time,max_kw\n10:00,10\n10:15,10\n10:30,10\n"):
    (folder / "units.csv").write_text("\n".join(units) + "\n")
    (folder / "schedule.csv").write_text(schedule)
    return folder


def test_the_decimal_flag_is_not_for_the_products_own_files(tmp_path, case):
    write_case(tmp_path, [HEADER.replace(",", ";"), "a;2;3,125;20;0;4;0,2;7"])
    state = ["--state-out", tmp_path / "state.csv", "--decimal", "comma"]
    call("step", tmp_path, "--time", "10:00", *state)
    assert not result("step", tmp_path, "--time", "10:00", "--state", tmp_path / "state.csv", *state)["doubts"]
    write_case(case, [HEADER, "a,2.5,3.125,20,0,4,0.2,7"]).joinpath("links.csv").unlink()
    assert result("step", case, "--decimal", "comma")["payoff"] == result("step", case)["payoff"]


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("run --lost-commands 0.5", "--lost-commands has no effect without --scenarios"),
        ("offer --from 10:00 --to 10:15 --forecast-sd 3", "--forecast-sd has no effect without --confidence"),
        ("derivative --horizon 40", "--horizon has no effect on derivative"),
        ("step --price-unit mwh", "--price-unit has no effect without --prices"),
        ("step --method greedy --gap 0.1", "--gap has no effect without --method certified"),
    ],
)
def test_a_flag_with_no_effect_is_named(case, words, flag):
    command, *flags = words.split()
    assert flag in call(command, case, *flags).stderr


def test_help_lists_only_the_flags_that_a_command_uses():
    assert "--prices" in call("run", "--help").stdout and "--prices" not in call("fit", "--help").stdout


@pytest.mark.parametrize("words", ["--look-ahead nan", "--most-units -1 --scenarios 2", "--scenarios 0"])
def test_a_number_that_cannot_be_meant_is_refused_in_one_line(case, words):
    message = call("run", case, *words.split(), code=2).stderr
    assert words.split()[0] in message and len(message) < 80


def test_an_earlier_runs_trace_is_named(case, tmp_path):
    assert not call("run", case, "--out", tmp_path / "day").stderr
    assert not call("run", case, "--out", tmp_path / "day").stderr
    assert "trace.csv is an earlier run's" in call("run", case, "--out", tmp_path / "day", "--trace", "npy").stderr


def test_the_sites_meter_counts_without_a_state(tmp_path):
    write_case(tmp_path, [HEADER, "a,3,6,20,0,4,0.2,7"])
    assert [result("step", tmp_path, "--site-kw", kw)["power_kw"] for kw in (1, 9)] == [3, 0]


def test_a_sample_keeps_the_share_of_a_few_large_units(tmp_path):
    # Only the chiller runs, and it is half of the fleet's power.
    idle = [f"u{k},0.2,-20,-20,0,4,0.2,7" for k in range(500)]
    write_case(tmp_path, [HEADER, *idle, "chiller,100,40,40,0,4,0.2,7"], "time\n10:00\n")
    days = result("run", tmp_path, "--scenarios", 1, "--most-units", 100)["scenarios"]
    assert days["units"] < 60 and days["peak_kw"]["p50"] == pytest.approx(100, rel=0.03)


def test_memory_does_not_grow_with_profiles_times_steps(tmp_path):
    def peak_kb(days):
        times = [f"2026-07-{1 + k // 288:02}T{k // 12 % 24:02}:{k % 12 * 5:02}" for k in range(288 * days)]
        units = [f"{HEADER},profile", *(f"u{k},2,3,20,0,4,0.2,7,p{k}" for k in range(500))]
        write_case(tmp_path, units, "\n".join(["time", *times]))
        rows = [f"p{k},{hour}:00,{k / 1000 + hour / 20}" for k in range(500) for hour in (7, 18)]
        (tmp_path / "profiles.csv").write_text("\n".join(["profile,time,drift_c_per_h", *rows]))
        # A shell's own child, so that the peak is not this process's.
        script = f"{PROGRAM} run {tmp_path} --method thermostat >/dev/null & "
        script += "while kb=$(grep VmHWM /proc/$!/status); do last=$kb; done 2>/dev/null; echo $last"
        return int(subprocess.check_output(["sh", "-c", script]).split()[1])

    assert peak_kb(8) < peak_kb(2) + 20_000


def test_a_thermostat_without_a_band_is_judged_by_the_node_that_it_senses():
    steps = [sf.Step(time=f"2026-07-15T10:{minute:02}", hours=1 / 12, max_kw=0) for minute in range(0, 30, 5)]
    coil = {"power_kw": [2, math.nan], "cooling_c_per_h": [3, 0], "shed_c": [1, math.nan], "boost_c": [1, math.nan]}
    air = {"ambient_c": 30, "leak_per_h": [0, 0.2], "low_c": [math.nan, 22], "high_c": [math.nan, 24]}
    links = {"from": ["coil"], "to": ["air"], "rate_per_h": [30]}
    fleet = sf.Fleet({"id": ["coil", "air"], "temp_c": 23.3} | coil | air, links)
    controller = sf.Controller(sf.Case(fleet, steps), sf.Options(horizon=1))
    for k, step in enumerate(steps):
        assert not controller.step(sf.Readings(temp_c=[23 - k / 100] * 2, on=[1, math.nan]), step.time).doubts


def room_rows(unit):
    temp_c, on = 22.5 + unit % 7 / 7, False
    for k in range(288):
        on = temp_c > (22.5 if on else 23.5)
        yield {"time": f"2026-07-15T{k // 12:02}:{k % 12 * 5:02}", "temp_c": round(temp_c, 2), "on": int(on)}
        temp_c += (0.2 * (32 - temp_c) - (4 + unit / 10) * on) / 12


def test_a_wide_log_and_a_json_list_called_units_fit_alike(tmp_path):
    histories = [list(room_rows(unit)) for unit in range(20)]
    (tmp_path / "log.json").write_text(
        json.dumps({"units": [{"id": f"u{unit}", "history": rows} for unit, rows in enumerate(histories)]})
    )
    header = "time" + "".join(f",u{unit}_temp_c,u{unit}_on" for unit in range(20))
    lines = [
        rows[0]["time"] + "".join(f',"{row["temp_c"]}",{row["on"]}' for row in rows)
        for rows in zip(*histories, strict=True)
    ]
    (tmp_path / "wide.csv").write_text("\n".join([header, *lines]))
    listed, wide = (result("fit", tmp_path / name, "--ambient", 32, "--nodes", 1) for name in ("log.json", "wide.csv"))
    assert len(listed["parameters"]) == 20 and wide["parameters"] == listed["parameters"]
