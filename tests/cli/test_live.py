"""`step` as the live controller."""

import shutil

import pytest
from conftest import ROOT, call, result, rows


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
