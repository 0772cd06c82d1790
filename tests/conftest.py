import csv
import json
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PROGRAM = ROOT / "build" / "switchfleet"


def call(*arguments, code=0, program=PROGRAM, **options):
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)
    if (
        "the runner does not know" in done.stderr
        and "STRICT:BOOL=ON" not in (ROOT / "build/CMakeCache.txt").read_text()
    ):
        pytest.skip(f"this nvcc is too new for switchfleet-ptx: {done.stderr.splitlines()[0]}")
    assert done.returncode == code, done.stderr
    assert "lost its bound" not in done.stderr
    return done


def result(*arguments, **options):
    return json.loads(call(*arguments, "--json", **options).stdout)


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def case(tmp_path):
    """Thirty refrigerators, to edit."""
    call("generate", "target", "--units", 30, "--out", tmp_path / "case")
    return tmp_path / "case"
