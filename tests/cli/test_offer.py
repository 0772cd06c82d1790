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
