import json
import os
import pty
import re
import resource
import subprocess

import numpy as np
import pytest
from conftest import PROGRAM, ROOT, call, result, rows

STEP_KEYS = {"status", "missed_kw", "power_kw", "penalty", "payoff", "payoff_all_off", "upper_bound", "gap", "seconds"}


@pytest.mark.parametrize("kind", ["target", "custom", "transient"])
def test_a_generated_case_runs_as_its_demo_does(kind, tmp_path):
    call("generate", kind, "--units", 43, "--seed", 5, "--out", tmp_path)
    demo, run = result("demo", kind, "--units", 43, "--seed", 5, "--backend", "cpu"), result("run", tmp_path)
    assert [step["payoff"] for step in demo["steps"]] == [step["payoff"] for step in run["steps"]]
    assert len(run["steps"]) == 32
    assert set(run["steps"][0]) >= STEP_KEYS
    assert run["totals"]["worst_gap"] <= 1e-4
    assert run["backend_reason"]


def test_the_demo_ends_with_every_method():
    table = call("demo", "--units", 20, "--backend", "cpu").stdout.split("\n\n")[-1]
    methods = ["certified", "certified,", "exhaustive", "one-shot", "greedy", "priority-stack", "thermostat"]
    assert [line.split()[0] for line in table.splitlines()[1:]] == methods


def test_a_band_out_of_reach_gets_the_nearest_decision_and_exit_code_3(case):
    (case / "schedule.csv").write_text("time,min_kw,max_kw\n10:00,41,44\n10:15,400,\n")
    steps = result("run", case, code=3)["steps"]
    assert [(step["status"], step["missed_kw"]) for step in steps] == [("band_missed", 1), ("band_missed", 100)]


def test_derivative_gives_both_by_id(case):
    at_zero, moved = result("derivative", case), result("derivative", case, "--at", "u1,u2")
    assert list(at_zero["standard"]) == [f"u{k}" for k in range(1, 31)]
    assert moved["nonstandard"]["u1"] < at_zero["nonstandard"]["u1"]
    assert moved["nonstandard"]["u11"] == at_zero["nonstandard"]["u11"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--method", "best"], "one-shot"),
        (["--horizon", "0"], "horizon is 0"),
        (["--gap", "nan"], "gap is nan"),
        (["--at", "nobody"], "'nobody'"),
        (["--frobnicate"], "--help"),
        (["--links-file", "absent.csv"], "absent.csv"),
        (["--method", "exhaustive"], "at most 28"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(case, arguments, words):
    done = call("run", case, "--out", case / "out", *arguments, code=2)
    assert words in done.stderr
    assert not done.stdout
    assert not list(case.glob("out/*"))


def test_ids_stay_text_and_the_trace_replays(tmp_path):
    ids = ["=1+1", "'@x", "-3", "<script>alert(1)</script>", 'a,"b"', "naïve"]
    cells = ['"' + name.replace('"', '""') + '"' for name in ["=1+1", "''@x", *ids[2:]]]
    lines = [f"{cell},2,{3 + k},20,0,4,0.2,6" for k, cell in enumerate(cells)]
    header = "id,power_kw,temp_c,ambient_c,low_c,high_c,leak_per_h,cooling_c_per_h"
    (tmp_path / "units.csv").write_text("\n".join([header, *lines]))
    (tmp_path / "schedule.csv").write_text("time,max_kw\n10:00,12\n10:15,6\n")
    assert result("step", tmp_path)["on"] == ids
    call("run", tmp_path, "--out", tmp_path / "run")
    call("simulate", tmp_path, "--plan", tmp_path / "run/trace.csv", "--out", tmp_path / "replay")
    trace = rows(tmp_path / "run/trace.csv")
    assert trace == rows(tmp_path / "replay/trace.csv")
    assert not [row for row in trace if row["id"][0] in "=+-@"]
    page = (tmp_path / "run/report.html").read_text()
    assert "<script" not in page
    assert "&#60;script&#62;" in page


def test_a_full_disk_leaves_the_old_results_whole(case):
    call("run", case, "--out", case / "out")
    before = {file.name: file.read_bytes() for file in (case / "out").iterdir()}

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = call("run", case, "--method", "greedy", "--out", case / "out", code=1, preexec_fn=limit)
    assert "cannot be written" in done.stderr
    assert {file.name: file.read_bytes() for file in (case / "out").iterdir()} == before


def test_long_work_shows_progress_at_a_terminal_and_a_kill_leaves_the_old_results(case):
    call("run", case, "--out", case / "out")
    before = (case / "out/trace.csv").read_bytes()
    ours, theirs = pty.openpty()
    with subprocess.Popen([PROGRAM, "demo", "--units", "200000", "--out", case / "out"], stderr=theirs) as running:
        os.close(theirs)
        bar = os.read(ours, 200)
        running.kill()
    assert b"/32" in bar
    assert (case / "out/trace.csv").read_bytes() == before


@pytest.mark.parametrize("name", ["supermarket", "houses"])
def test_the_examples_keep_every_demand(name):
    assert result("run", ROOT / "examples" / name)["totals"]["worst_gap"] <= 1e-4


def test_fit_writes_a_fleet_that_runs(tmp_path):
    columns = ["time=timestamp", "temp_c=indoor_c", "ambient_c=outdoor_c", "on=state"]
    log = [ROOT / "examples/thermostat-log.csv", *(f"--column={pair}" for pair in columns)]
    assert "--on-value" in call("fit", *log, code=2).stderr
    found = result("fit", *log, "--on-value", "cool", "--out", tmp_path)
    assert found["rmse_c"] < 0.3 * found["persistence_rmse_c"]
    assert found["parameters"]["unit"]["cooling_c_per_h"] == pytest.approx(5.7, rel=0.05)
    assert result("run", tmp_path, "--schedule-file", ROOT / "examples/houses/schedule.csv")["units"] == 1


def test_the_program_needs_no_cuda_library_to_start():
    linked = call(PROGRAM, program="ldd").stdout
    assert "libcuda" not in linked
    assert "libcublas" not in linked


def test_selftest_passes_on_the_cpu_and_the_emulator():
    reports = result("selftest", program=ROOT / "build/switchfleet-emulated")["backends"]
    assert [(report["backend"], report["usable"]) for report in reports] == [("cpu", True), ("cuda-emulated", True)]
    broken = os.environ | {"SWITCHFLEET_EMULATED_FAULT": "wrong-answer"}
    assert "FAIL" in call("selftest", code=1, program=ROOT / "build/switchfleet-emulated", env=broken).stdout


def test_verbose_explains_each_phase_and_changes_no_result(case):
    done = call("step", case, "--verbose", "--json")
    phases = re.findall(r"^\S+  ([a-z -]+?)  +\S+ +\d+ iterations  gap (\S+) +[\d.]+ ms", done.stderr, re.MULTILINE)
    assert [name for name, _ in phases] == ["relaxed plan", "one-shot", "quadratic search", "decision"]
    quiet = result("step", case)
    assert float(phases[-1][1]) == pytest.approx(quiet["gap"], rel=0.1)
    assert json.loads(done.stdout)["payoff"] == quiet["payoff"]


def test_each_trace_format_holds_the_same_run(tmp_path):
    call("generate", "target", "--units", 9000, "--out", tmp_path / "case")
    for kind in ("csv", "npy", "none"):
        call("run", tmp_path / "case", "--method", "thermostat", "--out", tmp_path / kind, "--trace", kind, code=3)
    assert sorted(file.name for file in (tmp_path / "none").iterdir()) == ["report.html", "steps.csv"]
    trace, (on, temp_c) = (
        rows(tmp_path / "csv/trace.csv"),
        (np.load(tmp_path / f"npy/{name}.npy") for name in ("on", "temp_c")),
    )
    assert [row["id"] for row in trace] == (tmp_path / "npy/ids.txt").read_text().splitlines() * len(on)
    assert [row["on"] == "1" for row in trace] == on.ravel().tolist()
    assert [row["temp_c"] for row in trace] == [f"{value:.6f}" for value in temp_c.ravel()]
