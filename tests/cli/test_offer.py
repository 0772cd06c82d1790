import pytest
import switchfleet as sf
from conftest import ROOT, call, result, rows

HOUSES = ROOT / "examples/houses"
WINDOW = ("--from", "2026-07-15T13:00", "--to", "2026-07-15T15:00")


@pytest.mark.parametrize(("direction", "key"), [("down", "max_kw"), ("up", "min_kw")])
def test_simulate_replays_an_offer_and_python_finds_the_same(direction, key, tmp_path):
    found = result("offer", HOUSES, *WINDOW, "--direction", direction, "--out", tmp_path)
    assert 0 < found["offer_kw"] <= found["ceiling_kw"]
    assert found["offer_kw"] == pytest.approx(abs(found["baseline_kw"] - found[key]))
    assert [float(row[key]) for row in rows(tmp_path / "schedule.csv")[8:16]] == [found[key]] * 8
    replay = result("simulate", HOUSES, "--schedule-file", tmp_path / "schedule.csv", "--plan", tmp_path / "trace.csv")
    assert replay["totals"]["missed_steps"] == 0
    assert found["rebound_kw"] == max(step["power_kw"] for step in replay["steps"][16:])
    assert "baseline" in (tmp_path / "report.html").read_text().lower()
    ours = sf.offer(sf.load_case(HOUSES), WINDOW[1], WINDOW[3], direction)
    assert (ours.level_kw, ours.ceiling_kw) == (found[key], found["ceiling_kw"])


def test_a_window_with_no_step_is_refused():
    assert "no step starts from" in call("offer", HOUSES, "--from", WINDOW[3], "--to", WINDOW[1], code=2).stderr


@pytest.mark.parametrize("command", [("offer", *WINDOW), ("run",)])
def test_a_state_with_a_time_is_not_laid_at_an_earlier_step(command, tmp_path):
    state = tmp_path / "state.csv"
    state.write_text(
        "id,temp_c,time\n" + "".join(f"{row['id']},24,{WINDOW[1]}\n" for row in rows(HOUSES / "units.csv"))
    )
    done = call(command[0], HOUSES, *command[1:], "--state", state, "--out", tmp_path / "out")
    assert "8 steps before" in done.stderr
    assert rows(tmp_path / "out/trace.csv")[0]["time"].startswith(WINDOW[1])


def test_a_supermarket_can_stop_for_a_quarter_hour():
    found = result("offer", ROOT / "examples/supermarket", "--from", "2026-07-15T15:00", "--to", "2026-07-15T15:15")
    assert (found["max_kw"], found["missed"]) == (0, [])
