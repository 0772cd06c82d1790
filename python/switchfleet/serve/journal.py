"""The journal: all that each decision was made from, and the site's power. A folder holds a day."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from dataclasses import replace as changed
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .. import Controller, InputError, LiveResult, Options, ReadOptions, _core, load_case
from .._case import step_fields
from .config import Config
from .files import replace, rows_by_id, table
from .schedule import DAY

TABLES = ("units.csv", "links.csv", "rules.csv", "limits.csv", "profiles.csv")


@dataclass(frozen=True)
class Call:
    """The input of one decision, but for the case's tables. The texts are those of the files."""

    time: str
    state: str
    readings: str
    schedule: str
    site_kw: float | None = None


def decide(call: Call, case: Path, folder: Path, options: Options, timezone: str) -> LiveResult:
    """Goes on from state.csv in `folder`, and leaves the next state there."""
    replace(folder / "readings.csv", call.readings)
    replace(folder / "schedule.csv", call.schedule)
    controller = Controller(
        case,
        options,
        folder / "state.csv",
        reading=ReadOptions(timezone=timezone),
        schedule_file=folder / "schedule.csv",
    )
    return controller.step(folder / "readings.csv", call.time, site_kw=call.site_kw)


@dataclass(frozen=True)
class Entry:
    file: Path

    def read(self, name: str) -> str:
        with zipfile.ZipFile(self.file) as archive:
            return archive.read(name).decode()

    @property
    def facts(self) -> dict[str, Any]:
        return dict(json.loads(self.read("decision.json")))

    def unpack_case(self, folder: Path) -> None:
        for name, digest in self.facts["tables"].items():
            shutil.copyfile(self.file.parent / "tables" / digest, folder / name)

    def replay(self) -> LiveResult:
        facts = self.facts
        state, readings, schedule = (self.read(f"{name}.csv") for name in ("state", "readings", "schedule"))
        call = Call(facts["time"], state, readings, schedule, facts["site_kw"])
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            self.unpack_case(folder)
            replace(folder / "state.csv", call.state)
            return decide(call, folder, folder, Options(**facts["options"]), facts["timezone"])


class Journal:
    def __init__(self, config: Config) -> None:
        self._config, self._folder = config, config.state / "journal"

    def _day(self, time: float) -> Path:
        return self._folder / datetime.fromtimestamp(time, self._config.zone).date().isoformat()

    def _days(self) -> list[Path]:
        return sorted(day for day in self._folder.glob("*") if re.fullmatch(r"\d{4}-\d\d-\d\d", day.name))

    def record(self, now: float, call: Call, found: LiveResult) -> None:
        day, tables = self._day(now), {}
        for file in (own for own in self._config.case.iterdir() if own.name.lower() in TABLES):
            contents = file.read_bytes()
            digest = tables[file.name] = hashlib.sha256(contents).hexdigest()
            if not (day / "tables" / digest).exists():
                replace(day / "tables" / digest, contents)
        facts = {
            "time": call.time,
            "site_kw": call.site_kw,
            "shadow": self._config.shadow,
            "timezone": self._config.timezone,
            "options": asdict(self._config.options),
            "tables": tables,
            "status": found.result.status,
            "power_kw": found.result.power_kw,
            "ambient_c": found.ambient_c,
            "on": found.on,
            "commands": [command._asdict() for command in found.commands],
            "temp_c": dict(zip(found.ids, found.temp_c.round(3).tolist(), strict=True)),
        }
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("decision.json", json.dumps(facts))
            for name in ("state", "readings", "schedule"):
                archive.writestr(f"{name}.csv", getattr(call, name))
        replace(day / f"{int(now)}.zip", packed.getvalue())
        for old in self._days():
            if old.name < self._day(now - DAY * self._config.keep_days).name:
                shutil.rmtree(old)

    def record_power(self, now: float, kw: float, quality: str) -> None:
        """The site's, over the step that ends now."""
        self._day(now).mkdir(parents=True, exist_ok=True)
        with (self._day(now) / "power.csv").open("a") as file:
            file.write(f"\n{int(now)},{kw},{quality}")

    def energy(self, start: float, end: float) -> tuple[float, str]:
        """In kWh, with its DATA_QUALITY. A record covers one step at most, so an outage shows as MISSING."""
        seconds = 60 * self._config.step_minutes
        files = (
            day / "power.csv"
            for day in self._days()
            if self._day(start).name <= day.name <= self._day(end + seconds).name
        )
        lines = (line for file in files if file.exists() for line in file.read_text().split())
        kwh, covered, qualities, last = 0.0, 0.0, set[str](), 0.0
        for time, kw, quality in (
            line.split(",") for line in lines if re.fullmatch(r"\d+,[-\d.e+]+,(OK|ESTIMATED)", line)
        ):
            overlap = min(float(time), end) - max(float(time) - 1.1 * seconds, last, start)
            last = float(time)
            if overlap > 0:
                kwh, covered, qualities = kwh + float(kw) * overlap / 3600, covered + overlap, qualities | {quality}
        return kwh, "MISSING" if covered < 0.95 * (end - start) else min(qualities)

    def entries(self, day: str = "") -> list[Entry]:
        found = [Entry(file) for own in self._days() if day in ("", own.name) for file in sorted(own.glob("*.zip"))]
        if not found:
            raise InputError(
                f"{self._folder}: holds no decision{f' of {day}' if day else ''}; give a day that it has, as 2026-07-15"
            )
        return found

    def entry_at(self, time: float) -> Entry:
        """The decision that stood then."""
        entries = self.entries(self._day(time).name)
        return next((entry for entry in reversed(entries) if int(entry.file.stem) <= time), entries[0])

    def log_rows(self) -> Iterator[str]:
        """A log for `fit`. A reading shows what ran in the step before it, and a decision stands in where none does."""
        yield table([("id", "time", "temp_c", "ambient_c", "solar_w_per_m2", "on", "power_kw", "forced")])
        calls = ((entry, rows_by_id(entry.read("readings.csv"))) for entry in self.entries())
        for (entry, readings), (following, later) in pairwise(calls):
            facts, step = entry.facts, _step_of(entry)
            told, rows = set(facts["on"]), []
            joins = int(following.file.stem) - int(entry.file.stem) < 90 * self._config.step_minutes
            for name in (command["id"] for command in facts["commands"]):
                now, after = readings.get(name, {}), later.get(name, {}) if joins else {}
                on = after.get("on") or (None if facts["shadow"] else int(name in told))
                cells = (
                    now.get("temp_c"),
                    facts["ambient_c"],
                    step["solar_w_per_m2"],
                    on,
                    after.get("power_kw"),
                    now.get("forced"),
                )
                rows.append((name, facts["time"], *map(_as_number, cells)))
            yield table(rows)

    def write_report(self, day: str, file: Path) -> None:
        """The day's decisions, on the fleet as it was at the day's end."""
        entries = self.entries(day)
        calls = [entry.facts for entry in entries]
        starts = [int(entry.file.stem) for entry in entries]
        seconds = round(60 * self._config.step_minutes)
        with tempfile.TemporaryDirectory() as scratch:
            entries[-1].unpack_case(Path(scratch))
            steps = [_step_of(entry) | {"time": facts["time"]} for entry, facts in zip(entries, calls, strict=True)]
            replace(
                Path(scratch) / "schedule.csv",
                table([steps[0], *([_as_number(x) for x in step.values()] for step in steps)]),
            )
            case = load_case(scratch, reading=ReadOptions(timezone=self._config.timezone))
        lengths = [min(late - early, seconds) for early, late in pairwise(starts)] + [seconds]
        schedule = [changed(step, hours=length / 3600) for step, length in zip(case.schedule, lengths, strict=True)]
        units = case.fleet.units
        usual, is_switched = dict(zip(case.fleet.ids, units["temp_c"], strict=True)), ~np.isnan(units["power_kw"])
        on = [(np.isin(case.fleet.ids, facts["on"]) & is_switched).astype(int).tolist() for facts in calls]
        temp_c = [[facts["temp_c"].get(name, own) for name, own in usual.items()] for facts in calls]
        _core.write_report(
            case.fleet._native,
            step_fields(case.fleet, schedule, warns=False),
            on,
            temp_c,
            self._config.options._for(None),
            file,
        )


def _step_of(entry: Entry) -> dict[str, str]:
    """A call's schedule begins with the step before its own."""
    return list(csv.DictReader(io.StringIO(entry.read("schedule.csv"))))[1]


def _as_number(cell: Any) -> Any:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return cell
