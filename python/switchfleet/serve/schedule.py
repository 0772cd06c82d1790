"""A rolling schedule that never runs out, from the case's files, the utility's events and the operator's cap."""

from __future__ import annotations

import csv
import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from .. import InputError, ReadOptions, _core
from .._case import case_files
from .config import Config
from .events import Event, timeline
from .files import log, table

COLUMNS = ("min_kw", "max_kw", "ambient_c", "solar_w_per_m2", "price_per_kwh", "other_kw")
DAY = 86400


def stamp(config: Config, time: float) -> str:
    return datetime.fromtimestamp(int(time), config.zone).isoformat()


def step_start(config: Config, time: float) -> float:
    """Steps begin on the local hour."""
    local = datetime.fromtimestamp(int(time), config.zone)
    return int(time) - (60 * local.minute + local.second) % round(60 * config.step_minutes)


def current_row(schedule: str) -> dict[str, str]:
    """A call's schedule begins with the step before its own."""
    return list(csv.DictReader(schedule.splitlines()[:3]))[1]


def asks_nothing(schedule: str) -> bool:
    """No power band, and one price, from this step to the end of the look-ahead."""
    rows = list(csv.DictReader(schedule.splitlines()))[1:]
    return not any(row["min_kw"] or row["max_kw"] for row in rows) and len({row["price_per_kwh"] for row in rows}) == 1


def refuse_numbered_limits(case: Path, tables: Mapping[str, bytes]) -> None:
    file = case / "limits.csv"
    for line, row in enumerate(csv.DictReader(tables.get(file.name, b"").decode(errors="replace").splitlines()), 2):
        if row.get("step"):
            raise InputError(
                f"{file}, line {line}, column step: a rolling schedule has no step numbers; leave it empty"
            )


class RollingSchedule:
    """A file that cannot be read is named, and what it last gave is kept."""

    def __init__(self, config: Config) -> None:
        self._config, self._reading = config, ReadOptions(timezone=config.timezone)
        self._version: tuple[int, int] | None = None
        self._rows: list[Mapping[str, Any]] = []
        self._starts: list[float] = []
        self._is_daily = False
        self._fed: dict[str, dict[float, float]] = {}

    def _load(self, schedule: Path, reading: ReadOptions, **feeds: Any) -> list[Mapping[str, Any]]:
        found = _core.load_schedule(case_files("", reading, {"schedule_file": schedule, **feeds}))
        for message in found["warnings"]:
            log.warning("%s", message)
        return list(found["schedule"])

    def _refresh(self) -> None:
        file = self._config.case / "schedule.csv"
        facts = file.stat() if file.exists() else None
        if facts is None or (facts.st_mtime_ns, facts.st_size) == self._version:
            return
        self._version = facts.st_mtime_ns, facts.st_size
        try:
            self._rows = self._load(file, self._reading)
        except InputError as error:
            return log.warning("%s. What it last gave still holds", error)
        self._is_daily = "T" not in self._rows[0]["time"]
        first = self._rows[0]["time"]
        clock = (
            3600 * int(first[:2]) + 60 * int(first[3:5])
            if self._is_daily
            else datetime.fromisoformat(first).timestamp()
        )
        self._starts = [clock]
        for row in self._rows:
            self._starts.append(self._starts[-1] + round(3600 * row["hours"]))
        if self._is_daily and self._starts[-2] < clock + DAY:
            # The last row holds until the first comes again, which a step may reach.
            self._rows = [*self._rows, self._rows[0]]
            self._starts[-1:] = [clock + DAY, self._starts[min(1, len(self._rows) - 1)] + DAY]

    def _own(self, start: float, end: float) -> dict[str, Any]:
        """The case's values. Beyond its end the last day comes again, without its power band."""
        if not self._rows:
            return dict.fromkeys(COLUMNS) | {"max_kw": math.inf, "price_per_kwh": 0.0}
        first, last, time = self._starts[0], self._starts[-1], start
        if self._is_daily:
            local = datetime.fromtimestamp(start, self._config.zone)
            time = first + (3600 * local.hour + 60 * local.minute + local.second - first) % DAY
        covered = [
            k
            for k in self._places(time, time + end - start)
            if self._starts[k] < time + end - start and self._starts[k + 1] > time
        ]
        if time >= last and last - first >= DAY:
            time -= DAY * (1 + (time - last) // DAY)
        values = {name: self._rows[self._places(time, time)[0]][name] for name in COLUMNS}
        values["max_kw"] = min((self._rows[k]["max_kw"] for k in covered), default=math.inf)
        values["min_kw"] = max((self._rows[k]["min_kw"] for k in covered), default=-math.inf)
        return values

    def _places(self, start: float, end: float) -> range:
        first, last = (min(max(bisect_right(self._starts, time) - 1, 0), len(self._rows) - 1) for time in (start, end))
        return range(first, last + 1)

    def _feed(self, kind: str, column: str, starts: Sequence[float]) -> Mapping[float, float]:
        source, grid = getattr(self._config, kind), self._config.state / "steps.csv"
        if source is None:
            return {}
        times = table([["time"], *([stamp(self._config, time)] for time in starts)])
        reading = ReadOptions(timezone=self._config.timezone, contents={str(grid): times.encode()})
        try:
            rows = self._load(grid, reading, **{kind: source}, **self._config.feeds)
            self._fed[kind] = {time: row[column] for time, row in zip(starts, rows, strict=True)}
        except InputError as error:
            log.warning("%s. What it last gave still holds", error)
        known = self._fed.get(kind)
        return {time: known.get(time, known[max(known)]) for time in starts} if known else {}

    def around(self, now: float, events: Sequence[Event]) -> str:
        """schedule.csv, from the step before this one to the end of the look-ahead."""
        config, options, seconds = self._config, self._config.options, round(60 * self._config.step_minutes)
        hours = _core.LONGEST_USUAL_LOOK_AHEAD_H if math.isnan(options.look_ahead_h) else options.look_ahead_h
        count = (
            options.horizon if options.horizon != _core.USUAL_HORIZON else max(math.ceil(3600 * hours / seconds), 12)
        )
        edges = [step_start(config, now) + k * seconds for k in range(-1, count + 3)]
        self._refresh()
        fed = {
            column: self._feed(kind, column, edges[:-1])
            for kind, column in (("weather", "ambient_c"), ("prices", "price_per_kwh"))
        }
        rows: list[Sequence[object]] = [("time", *COLUMNS)]
        for start, terms in zip(
            edges, timeline(events, edges, config.openadr.simple_kw if config.openadr else ()), strict=False
        ):
            own = self._own(start, start + seconds) | {
                column: values[start] for column, values in fed.items() if values
            }
            own["max_kw"] = min(own["max_kw"], terms.max_kw, config.max_kw)
            own["min_kw"] = own["min_kw"] and min(own["min_kw"], own["max_kw"])
            own["price_per_kwh"] = terms.priced * terms.price + (1 - terms.priced) * own["price_per_kwh"]
            rows.append(
                (stamp(config, start), *(None if own[name] in (math.inf, -math.inf) else own[name] for name in COLUMNS))
            )
        return table(rows)
