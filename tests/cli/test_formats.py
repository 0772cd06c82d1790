"""Files as each release wrote them. They are never edited: a new release adds a folder."""

import pytest
from conftest import ROOT, call, result, rows

# By folder: the kW that the stored timer holds ON against the band, and the exit code of the stored trace's replay.
# In v3 the stored error of the site's other load adds to that, and holds while the meter is silent.
EXPECTED = {"v1": (2, 3), "v2": (2.1, 0), "v3": (2.1 + 0.2, 0), "v4": (2.1 + 0.2, 0)}
VERSIONS = sorted((ROOT / "tests/formats").glob("v*"))


@pytest.mark.parametrize("stored", VERSIONS, ids=lambda folder: folder.name)
def test_a_stored_case_state_and_trace_open_whole(stored, tmp_path):
    held_kw, replay_code = EXPECTED[stored.name]
    step = result("step", stored, "--state", stored / "state.csv", "--time", "10:15", code=3)
    assert (step["on"], step["missed_kw"]) == (["=case"], pytest.approx(held_kw))
    said = call("simulate", stored, "--plan", stored / "trace.csv", "--out", tmp_path, code=replay_code).stderr
    # A plan leaves v4's offset_c no thermostat to shift.
    assert ["offset_c" in line for line in said.splitlines()] == [True] * (stored.name == "v4")
    assert rows(tmp_path / "trace.csv") == rows(stored / "trace.csv")
