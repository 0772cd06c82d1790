"""One decision, as a function of texts in memory. It reads and writes no file."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from .. import Case, Controller, LiveResult, Options, ReadOptions, load_case

TABLES = ("units.csv", "links.csv", "rules.csv", "limits.csv", "profiles.csv")


@dataclass(frozen=True)
class Call:
    """All the input of one decision. The texts are those of the files."""

    time: str
    state: str
    readings: str
    schedule: str
    site_kw: float | None = None
    tables: Mapping[str, bytes] = field(default_factory=dict)
    options: Options = field(default_factory=Options)
    timezone: str = "UTC"
    is_idle: bool = False  # Nothing is asked of the fleet.


def read_tables(case: Path) -> dict[str, bytes]:
    return {file.name.lower(): file.read_bytes() for file in sorted(case.iterdir()) if file.name.lower() in TABLES}


def _reading(call: Call, case: Path, folder: Path) -> ReadOptions:
    contents = {str(case / name): call.tables.get(name, b"") for name in TABLES}
    contents |= {
        str(folder / f"{name}.csv"): getattr(call, name).encode() for name in ("state", "readings", "schedule")
    }
    return ReadOptions(timezone=call.timezone, contents=contents)


def decide(call: Call, case: Path, folder: Path) -> LiveResult:
    """The paths name the texts in messages. The next state is the result's `state_text`."""
    reading, schedule = _reading(call, case, folder), folder / "schedule.csv"
    controller = Controller(case, call.options, folder / "state.csv", reading=reading, schedule_file=schedule)
    return controller.step(folder / "readings.csv", call.time, site_kw=call.site_kw)


def case_of(call: Call, folder: Path) -> Case:
    return load_case(folder, reading=_reading(call, folder, folder))


def state_at(state: str, time: str) -> str:
    """The same state, as of another time."""
    rows, text = csv.DictReader(io.StringIO(state)), io.StringIO()
    writer = csv.DictWriter(text, rows.fieldnames or (), extrasaction="ignore")
    writer.writeheader()
    writer.writerows(row | {"time": time} for row in rows)
    return text.getvalue()
