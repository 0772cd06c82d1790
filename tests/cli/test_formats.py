"""Files as each format version wrote them. They are never edited: a new version adds a folder."""

import pytest
from conftest import ROOT, call, result, rows

VERSIONS = sorted((ROOT / "tests/formats").iterdir())


@pytest.mark.parametrize("stored", VERSIONS, ids=lambda folder: folder.name)
def test_a_stored_case_state_and_trace_open_whole(stored, tmp_path):
    step = result("step", stored, "--state", stored / "state.csv", "--time", "10:15", code=3)
    assert (step["on"], step["missed_kw"]) == (["=case"], 2)  # The stored timer holds it ON against the band.
    assert not call("simulate", stored, "--plan", stored / "trace.csv", "--out", tmp_path, code=3).stderr
    assert rows(tmp_path / "trace.csv") == rows(stored / "trace.csv")
