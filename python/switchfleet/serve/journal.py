"""The journal: all that each decision was made from, and the site's power. A folder holds a day."""

from __future__ import annotations

import hashlib
import io
import json
import re
import shutil
import zipfile
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from dataclasses import replace as changed
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .. import InputError, LiveResult, Options, _core
from .._case import step_fields
from .config import Config
from .decision import Call, case_of, decide
from .files import replace, rows_by_id, table
from .schedule import DAY, current_row

# Of the site's power, held in memory while the disk is full.
MOST_UNWRITTEN = 10_000
# The end of a step, the mean kW over it, and its DATA_QUALITY.
PowerRecord = tuple[float, float, str]


@dataclass(frozen=True)
class Entry:
    file: Path

    def read(self, name: str) -> str:
        with zipfile.ZipFile(self.file) as archive:
            return archive.read(name).decode()

    @property
    def facts(self) -> dict[str, Any]:
        return dict(json.loads(self.read("decision.json")))

    @property
    def call(self) -> Call:
        facts = self.facts
        state, readings, schedule = (self.read(f"{name}.csv") for name in ("state", "readings", "schedule"))
        tables = {
            name.lower(): (self.file.parent / "tables" / own).read_bytes() for name, own in facts["tables"].items()
        }
        options = Options(**facts["options"])
        return Call(facts["time"], state, readings, schedule, facts["site_kw"], tables, options, facts["timezone"])

    def replay(self) -> LiveResult:
        return decide(self.call, self.file.parent, self.file.parent)

    def ambients_c(self) -> dict[str, float]:
        """Of the units that their profiles took out of the weather."""
        if not any(name.lower() == "profiles.csv" for name in self.facts["tables"]):
            return {}
        case = case_of(self.call, self.file.parent)
        given = {
            own.profile: own.ambient_c for own in reversed(case.schedule[1].settings) if not np.isnan(own.ambient_c)
        }
        profiles = (own for own in case.fleet._native.parts()["profiles"] if own["name"] in given)
        return {case.fleet.ids[int(unit)]: given[own["name"]] for own in profiles for unit in own["units"]}


class Journal:
    def __init__(self, config: Config) -> None:
        self._config, self._folder = config, config.state / "journal"
        self._unwritten: deque[PowerRecord] = deque(maxlen=MOST_UNWRITTEN)

    def _day(self, time: float) -> Path:
        return self._folder / datetime.fromtimestamp(time, self._config.zone).date().isoformat()

    def _days(self) -> list[Path]:
        return sorted(day for day in self._folder.glob("*") if re.fullmatch(r"\d{4}-\d\d-\d\d", day.name))

    def record(self, now: float, call: Call, found: LiveResult) -> None:
        day, tables = self._day(now), {}
        for name, contents in call.tables.items():
            digest = tables[name] = hashlib.sha256(contents).hexdigest()
            if not (day / "tables" / digest).exists():
                replace(day / "tables" / digest, contents)
        facts = {
            "time": call.time,
            "site_kw": call.site_kw,
            "shadow": self._config.shadow,
            "timezone": self._config.timezone,
            "options": asdict(call.options),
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
        # By their count as well as their dates, so that a wrong clock cannot take more than a day.
        for old in self._days()[: -self._config.keep_days - 1]:
            if old.name < self._day(now - DAY * self._config.keep_days).name:
                shutil.rmtree(old)

    def last_tables(self) -> Mapping[str, bytes]:
        """The case of the latest decision, if there is one."""
        try:
            return Entry(max(self._days()[-1].glob("*.zip"))).call.tables
        except (IndexError, KeyError, OSError, TypeError, ValueError, zipfile.BadZipFile):
            return {}

    def record_power(self, now: float, kw: float, quality: str) -> None:
        """The site's, over the step that ends now. What cannot be written is written with a later one."""
        self._unwritten.append((now, kw, quality))
        while self._unwritten:
            time, kw, quality = self._unwritten[0]
            self._day(time).mkdir(parents=True, exist_ok=True)
            with (self._day(time) / "power.csv").open("a") as file:
                file.write(f"\n{int(time)},{kw},{quality}")
            self._unwritten.popleft()

    def _power_records(self, start: float, end: float) -> list[PowerRecord]:
        """Of the days that hold those times, in order."""
        first, last = self._day(start).name, self._day(end + 60 * self._config.step_minutes).name
        files = (day / "power.csv" for day in self._days() if first <= day.name <= last)
        lines = (line for file in files if file.exists() for line in file.read_text().split())
        cells = (line.split(",") for line in lines if re.fullmatch(r"\d+,[-\d.e+]+,(OK|ESTIMATED)", line))
        return sorted((float(time), float(kw), quality) for time, kw, quality in cells)

    def _energy_in(self, records: Iterable[PowerRecord], start: float, end: float) -> tuple[float, str]:
        seconds = 60 * self._config.step_minutes
        kwh, covered, qualities, last = 0.0, 0.0, set[str](), 0.0
        for time, kw, quality in records:
            overlap = min(time, end) - max(time - 1.1 * seconds, last, start)
            last = time
            if overlap > 0:
                kwh, covered, qualities = kwh + kw * overlap / 3600, covered + overlap, qualities | {quality}
        return kwh, "MISSING" if covered < 0.95 * (end - start) else min(qualities)

    def energy(self, start: float, end: float) -> tuple[float, str]:
        """In kWh, with its DATA_QUALITY. A record covers one step at most, so an outage shows as MISSING."""
        return self._energy_in(self._power_records(start, end), start, end)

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
        yield table([("id", "time", "temp_c", "ambient_c", "solar_w_per_m2", "on", "power_kw", "forced", "setpoint_c")])
        # A refit must not take the temperatures that control has caused for the resident's wish.
        entries = self.entries()
        fleet = case_of(entries[-1].call, entries[-1].file.parent).fleet
        middles = (fleet.units["low_c"] + fleet.units["high_c"]) / 2
        wishes = {name: own for name, own in zip(fleet.ids, middles.tolist(), strict=True) if not np.isnan(own)}
        calls = ((entry, rows_by_id(entry.read("readings.csv"))) for entry in entries)
        for (entry, readings), (following, later) in pairwise(calls):
            facts, step, ambients_c = entry.facts, current_row(entry.read("schedule.csv")), entry.ambients_c()
            told, rows = set(facts["on"]), []
            joins = int(following.file.stem) - int(entry.file.stem) < 90 * self._config.step_minutes
            for name in (command["id"] for command in facts["commands"]):
                now, after = readings.get(name, {}), later.get(name, {}) if joins else {}
                on = after.get("on") or (None if facts["shadow"] else int(name in told))
                cells = (
                    now.get("temp_c"),
                    ambients_c.get(name, facts["ambient_c"]),
                    step["solar_w_per_m2"],
                    on,
                    after.get("power_kw"),
                    now.get("forced"),
                    now.get("setpoint_c") or (None if facts["shadow"] else wishes.get(name)),
                )
                rows.append((name, facts["time"], *map(_as_number, cells)))
            yield table(rows)

    def write_report(self, day: str, file: Path) -> None:
        """The day's decisions, on the fleet as it was at the day's end, with the power that was metered."""
        entries = self.entries(day)
        calls = [entry.facts for entry in entries]
        starts = [int(entry.file.stem) for entry in entries]
        seconds = round(60 * self._config.step_minutes)
        rows = [
            current_row(entry.read("schedule.csv")) | {"time": facts["time"]}
            for entry, facts in zip(entries, calls, strict=True)
        ]
        text = table([rows[0], *([_as_number(x) for x in row.values()] for row in rows)])
        case = case_of(changed(entries[-1].call, schedule=text), entries[-1].file.parent)
        lengths = [min(late - early, seconds) for early, late in pairwise(starts)] + [seconds]
        records, schedule = self._power_records(starts[0], starts[-1] + seconds), []
        for step, start, length, facts in zip(case.schedule, starts, lengths, calls, strict=True):
            kwh, quality = self._energy_in(records, start, start + length)
            other_kw = step.other_kw if quality == "MISSING" else round(3600 * kwh / length - facts["power_kw"], 6)
            schedule.append(changed(step, hours=length / 3600, other_kw=other_kw))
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


def _as_number(cell: Any) -> Any:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return cell
