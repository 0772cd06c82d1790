"""`step` as the live controller."""

import fcntl
import json
import math
import re
import shutil
import subprocess

import pytest
from conftest import PROGRAM, ROOT, call, result, rows


def chain(case, state, *flags):
    """Each step's ON set, with the state carried in a file."""
    decisions = []
    for row in rows(case / "schedule.csv"):
        given = ["--state", state] if decisions else []
        decisions.append(result("step", case, *given, "--state-out", state, "--time", row["time"], *flags)["on"])
    return decisions


@pytest.fixture
def locked(tmp_path):
    """The supermarket, with lockouts that outlast a step."""
    case = shutil.copytree(ROOT / "examples/supermarket", tmp_path / "case")
    (case / "units.csv").write_text((case / "units.csv").read_text().replace(",10,15,", ",20,40,"))
    (case / "schedule.csv").write_text(
        "time,max_kw\n" + "".join(f"{10 + k // 4}:{k % 4 * 15:02},26\n" for k in range(14))
    )
    return case


def test_a_chain_of_steps_equals_a_run_at_horizon_1(locked, tmp_path):
    call("run", locked, "--horizon", 1, "--out", tmp_path / "out")
    trace = rows(tmp_path / "out/trace.csv")
    expected = [[row["id"] for row in trace if row["step"] == str(k) and row["on"] == "1"] for k in range(1, 15)]
    assert chain(locked, tmp_path / "state.csv", "--horizon", 1) == expected


@pytest.mark.parametrize("method", ["certified", "one-shot", "greedy", "priority-stack"])
def test_a_chain_of_steps_keeps_every_lockout(locked, tmp_path, method):
    decisions = chain(locked, tmp_path / "state.csv", "--method", method)
    assert len({tuple(on) for on in decisions}) > 1
    for unit in {name for on in decisions for name in on}:
        history = "".join("1" if unit in on else "0" for on in decisions)
        assert not [short for short in ("010", "101", "1001") if short in history], (unit, history)


def test_a_missing_reading_takes_the_prediction_from_the_last_call(case, tmp_path):
    state = tmp_path / "state.csv"
    call("step", case, "--state-out", state)
    second = ["step", case, "--time", "10:15"]
    expected = result(*second, "--state", state)
    (tmp_path / "readings.csv").write_text("id,temp_c\nu1,\n")
    done = call(*second, "--state", tmp_path / "readings.csv", "--state-out", state)
    assert "'u1' has no reading; using the model's prediction" in done.stderr
    assert ", ".join(expected["on"]) in done.stdout


def test_bad_input_leaves_the_state_whole(case, tmp_path):
    state = tmp_path / "state.csv"
    call("step", case, "--state-out", state)
    before = state.read_bytes()
    assert (
        "outside the schedule"
        in call("step", case, "--state", state, "--state-out", state, "--time", "2027-01-01T00:00", code=2).stderr
    )
    assert state.read_bytes() == before


class Site:
    """A cold room with a sensor and long lockouts, its goods with none, and a crate that warms by itself."""

    def __init__(self, folder):
        self.folder, self.state = folder, folder / "state.csv"
        (folder / "units.csv").write_text(
            "id,power_kw,temp_c,low_c,high_c,leak_per_h,cooling_c_per_h,ambient_c,min_on_min,min_off_min,limit_high_c\n"
            "room,2,4,2,6,0.3,9,20,40,40,\ngoods,,4,,,,,,,,\ncrate,,5,,,0.2,,20,,,12\n"
        )
        (folder / "links.csv").write_text("from,to,rate_per_h\nroom,goods,1\n")
        self.schedule(f"2026-05-04T{8 + k // 4:02}:{k % 4 * 15:02}" for k in range(24))

    def schedule(self, times):
        (self.folder / "schedule.csv").write_text("time\n" + "\n".join(times))

    def arguments(self, time, readings):
        file = self.folder / "readings.csv"
        file.write_text(readings if readings.startswith("id,") else f"id,temp_c\nroom,{readings}\n")
        return ["step", self.folder, "--time", time, "--state", file, "--state-out", self.state, "--json"]

    def step(self, time, readings, *flags, code=0):
        done = call(*self.arguments(time, readings), *flags, code=code)
        return json.loads(done.stdout) | {"warnings": done.stderr}

    def predicted(self, node):
        return next(float(row["predicted_c"]) for row in rows(self.state) if row["id"] == node)


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def crate_after(hours):
    return pytest.approx(20 - 15 * math.exp(-0.2 * hours), abs=1e-4)


def test_a_repeated_call_changes_nothing_and_unsensed_nodes_cause_no_warning(site):
    site.step("08:00", "8")
    assert not site.step("08:15", "5.1")["warnings"]
    once = rows(site.state)
    site.step("08:15", "5.1")
    for before, after in zip(once, rows(site.state), strict=True):
        assert float(after["predicted_c"]) == pytest.approx(float(before["predicted_c"]), abs=1e-6)
        assert after["minutes_in_state"] == before["minutes_in_state"]


def test_predictions_follow_the_clock_through_late_and_skipped_calls(site):
    site.step("08:00", "4")
    site.step("08:07", "4")
    assert site.predicted("crate") == crate_after(0.25)
    site.step("08:16:30", "4")
    assert site.predicted("crate") == crate_after(0.5)
    assert site.step("12:00", "4", code=3)["missed"][0]["units"] == ["crate"]
    assert site.predicted("crate") == crate_after(4.25)


def test_a_call_out_of_order_gets_the_standing_decision_and_leaves_the_state(site):
    assert site.step("08:00", "0")["on"] == []
    assert site.step("09:00", "12")["on"] == ["room"]
    before = site.state.read_bytes()
    retried = site.step("08:00", "0")
    assert (retried["on"], retried["out_of_order"]) == (["room"], True)
    assert site.state.read_bytes() == before
    assert site.step("09:15", "0")["on"] == ["room"]


def test_the_repeated_autumn_hour_is_told_apart_by_the_state(site):
    clock = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]
    site.schedule(f"2026-11-01T{time}" for time in clock)
    found = [site.step(f"2026-11-01T{time}", "4", "--timezone", "America/Denver")["time"][-6:] for time in clock]
    assert found == 3 * ["-06:00"] + 3 * ["-07:00"]
    assert site.predicted("crate") == crate_after(3)


def test_a_time_in_a_zone_is_not_matched_in_silence_to_a_schedule_in_none(site):
    assert "--timezone" in site.step("2026-05-04T08:00Z", "4")["warnings"]
    assert site.step("2026-05-04T08:00Z", "4", "--timezone", "Europe/Rome")["time"] == "2026-05-04T10:00+02:00"


@pytest.mark.parametrize(
    ("readings", "doubted", "kind", "words"),
    [
        ("unavailable", "room", "missing", "'room' has no reading; using the model's prediction"),
        ("E4", "room", "unreadable", "line 2, column 2"),
        ("-127", "room", "implausible", "'room' reads -127"),
        ("39", "room", "fahrenheit", "temp_f"),
        ("id,temp_c\ncrate,6\n", "room", "missing", "'room' has no row"),
        ("id,temp_c,on\nroom,4,jammed\n", "room", "unreadable", "neither ON nor OFF"),
        ("id,temp_c\nroom,4\nretired,4\n", "retired", "not_in_fleet", "'retired' is not in the fleet"),
        ("id,temp_c,time\nroom,15,2026-05-03T08:00\n", "room", "stale", "'room' is 24.25 hours old"),
    ],
)
def test_a_reading_that_is_set_aside_is_in_the_json_and_there_is_a_decision(site, readings, doubted, kind, words):
    site.step("08:00", "4")
    found = site.step("08:15", readings)
    assert [(doubt["id"], doubt["kind"], doubt["used"]) for doubt in found["doubts"]] == [(doubted, kind, False)]
    assert words in found["warnings"]
    assert 0 < site.predicted("room") < 7


def test_calls_at_once_take_turns(site):
    site.step("08:00", "0")
    held = (site.folder / ".state.csv.lock").open("w")
    fcntl.flock(held, fcntl.LOCK_EX)
    waiting = subprocess.Popen([PROGRAM, *site.arguments("09:00", "12")], stdout=subprocess.PIPE)
    with pytest.raises(subprocess.TimeoutExpired):
        waiting.wait(0.5)
    # The holder decides OFF at 09:00, which starts a lockout that the waiting call must see.
    site.state.write_text("id,temp_c,on,minutes_in_state,predicted_c,time\nroom,1,0,15,1,2026-05-04T09:15\n")
    held.close()
    assert json.loads(waiting.communicate()[0])["on"] == []


def test_the_state_waits_until_the_decision_is_delivered(site):
    site.step("08:00", "4")
    before = site.state.read_bytes()
    with open("/dev/full", "w") as full:
        assert subprocess.run([PROGRAM, *site.arguments("08:15", "9")], stdout=full, stderr=full).returncode == 1
    assert site.state.read_bytes() == before
    assert not list(site.folder.glob(".*"))


def test_the_kept_schedule_makes_a_chain_of_calls_as_good_as_a_run(tmp_path):
    case, state = ROOT / "examples/houses", tmp_path / "state.csv"
    times = [row["time"] for row in rows(case / "schedule.csv")]
    steps = [
        result("step", case, "--time", time, "--state", state, "--state-out", state)
        if state.exists()
        else result("step", case, "--time", time, "--state-out", state)
        for time in times[:12]
    ]
    assert re.fullmatch("p[01]{24}", rows(state)[0]["path"])
    whole = result("run", case)["steps"][:12]
    assert sum(step["penalty"] for step in steps) == pytest.approx(sum(step["penalty"] for step in whole), rel=0.02)


def test_the_relaxed_plan_stays_warm_between_calls(tmp_path):
    case, state = tmp_path / "case", tmp_path / "state.csv"
    call("generate", "target", "--units", 100, "--out", case)
    first, *times = (row["time"] for row in rows(case / "schedule.csv")[8:16])
    call("step", case, "--time", first, "--state-out", state)
    saved = 0
    for time in times:
        (tmp_path / "bare.csv").write_text("\n".join(line.rsplit(",", 2)[0] for line in state.read_text().splitlines()))
        cold = result("step", case, "--time", time, "--state", tmp_path / "bare.csv")
        warm = result("step", case, "--time", time, "--state", state, "--state-out", state)
        assert warm["penalty"] == pytest.approx(cold["penalty"], rel=0.1)
        saved += 1 - warm["plan_iterations"] / cold["plan_iterations"]
    assert saved / len(times) > 0.25


def test_the_gap_between_starts_is_kept_from_call_to_call(site):
    units = site.folder / "units.csv"
    units.write_text(units.read_text().replace("min_off_min", "min_start_gap_min").replace("40,40", "0,60"))
    readings = {"08:00": 12, "08:15": 0, "08:30": 12, "08:45": 12, "09:00": 12}
    assert [bool(site.step(time, str(temp))["on"]) for time, temp in readings.items()] == [
        True,
        False,
        False,
        False,
        True,
    ]


def test_a_run_starts_from_a_state(site):
    site.state.write_text("id,temp_c,on,minutes_in_state\nroom,9,0,20\n")
    steps = result("run", site.folder, "--state", site.state, code=3)["steps"]
    assert [step["power_kw"] for step in steps[:3]] == [0, 0, 2]


def test_a_shutdown_that_outlasts_the_step_gets_a_warning(site):
    units = site.folder / "units.csv"
    units.write_text(units.read_text().replace("min_on_min", "shutdown_per_h").replace("40,40", "2,40"))
    assert "leaves 61% of its cooling" in site.step("08:00", "4")["warnings"]


def test_the_margin_can_be_set_and_a_large_one_is_warned_of(tmp_path):
    header = "id,power_kw,temp_c,ambient_c,low_c,high_c,leak_per_h,cooling_c_per_h,power_scatter\n"
    (tmp_path / "units.csv").write_text(header + "".join(f"u{i},2,9,20,1,5,0.2,9,0.25\n" for i in range(10)))
    (tmp_path / "schedule.csv").write_text("time,max_kw\n2026-07-15T08:00,12\n2026-07-15T08:15,12\n")
    usual, small = (result("step", tmp_path, *flags)["margin_kw"] for flags in ((), ("--margin", 0.5)))
    assert small == pytest.approx(usual / 7)
    assert "lower --margin" in call("step", tmp_path).stderr
    assert "margin" not in call("step", tmp_path, "--margin", 0.5).stderr
