"""Schedules and cases, and their files."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import Any, cast

import numpy as np

from . import _core
from ._core import InputError
from ._fleet import Fleet, Table, columns_of, find
from ._values import Time, hours_between, number, time_text, warn_of, whole

Path = str | os.PathLike[str]
Where = str | Sequence[str] | Mapping[str, str]  # "COLUMN=VALUE", several such, or a dict.

_BLANKS = {"hours": math.nan, "min_kw": -math.inf, "max_kw": math.inf, "price_per_kwh": 0.0, "other_kw": 0.0}
_BLANKS |= {"offset_c": 0.0, "outage": 0.0}
_OPTIONAL = ("ambient_c", "solar_w_per_m2", "target_kw")


@dataclass(frozen=True)
class Setting:
    """A row of profiles.csv, for a share of one step. NaN leaves a node's own value."""

    profile: str
    low_c: float = math.nan
    high_c: float = math.nan
    weight: float = math.nan
    limit_low_c: float = math.nan
    limit_high_c: float = math.nan
    ambient_c: float = math.nan
    gain_kw: float = math.nan
    drift_c_per_h: float = math.nan
    available: float = math.nan
    share: float = 1.0
    forced: float = math.nan


@dataclass
class Step:
    """One interval. `limits` replaces the (min, max) of the rules that it names."""

    time: Time = ""
    hours: float = 0.25
    min_kw: float = -math.inf
    max_kw: float = math.inf
    ambient_c: float | None = None
    price_per_kwh: float = 0.0
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    solar_w_per_m2: float | None = None
    settings: list[Setting] = field(default_factory=list)
    other_kw: float = 0.0
    offset_c: float = 0.0
    outage: bool = False
    target_kw: float | None = None


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file leaves ambiguous, as the command line's flags of these names do."""

    encoding: str = ""
    decimal: str = ""
    date_order: str = ""
    timezone: str = ""
    threads: int = 0
    # Bytes that stand in for the files at these paths. Empty bytes stand for no file.
    contents: Mapping[str, bytes] = field(default_factory=dict, repr=False, hash=False)


def _times_of(labelled: Any) -> list[str] | None:
    """The index of a Series or a DataFrame, if it holds times or periods."""
    index: Any = getattr(labelled, "index", None)
    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    return [time_text(time) for time in index] if hasattr(index, "dtype") and index.dtype.kind == "M" else None


def _by_time(columns: dict[str, Any], table: Table) -> dict[str, Any]:
    """An index of times serves as `time` where there is none, and a Series is matched to the times by its own."""
    indexes = {name: times for name, values in columns.items() if name != "time" and (times := _times_of(values))}
    if "time" not in columns and (times := _times_of(table) or next(iter(indexes.values()), None)):
        columns = columns | {"time": times}
    wanted = [time_text(time) for time in columns["time"]] if indexes else []
    for name, own in indexes.items():
        values = dict(zip(own, columns[name], strict=True))
        for time in (time for time in wanted if time not in values):
            raise InputError(f"the index of {name} lacks the schedule's time '{time}'; give a value for each time")
        columns = columns | {name: columns[name] if own == wanted else [values[time] for time in wanted]}
    return columns


def steps_of(table: Table) -> list[Step]:
    """From the columns of schedule.csv. An index of times serves as `time`, and the times give the steps' lengths."""
    columns = _by_time(columns_of(table, "schedule", ["time", *_BLANKS, *_OPTIONAL, "price_per_mwh"], []), table)
    if "price_per_mwh" in columns:
        columns["price_per_kwh"] = np.asarray(columns.pop("price_per_mwh"), float) / 1000
    lists = {name: list(values) if np.ndim(values) else None for name, values in columns.items()}
    rows = {len(values) for values in lists.values() if values is not None} or {1}
    if len(rows) != 1:
        raise InputError("the schedule's columns differ in length; give each a value for every step")
    steps = [
        Step(**{name: columns[name] if values is None else values[k] for name, values in lists.items()})
        for k in range(rows.pop())
    ]
    for step in steps:
        step.time = time_text(step.time)
    for step, following in pairwise(steps if "time" in columns and "hours" not in columns else ()):
        hours = hours_between(str(step.time), str(following.time))
        if hours is None:
            raise InputError(
                f"the schedule's time '{step.time}' or the next is not in ISO 8601; convert them, or give hours"
            )
        step.hours = following.hours = hours
    return steps


@dataclass(init=False)
class Case:
    """The schedule may be given as a table with the columns of schedule.csv."""

    fleet: Fleet
    schedule: list[Step]

    def __init__(self, fleet: Fleet, schedule: list[Step] | Table) -> None:
        is_table = isinstance(schedule, Mapping) or hasattr(schedule, "columns")
        self.fleet, self.schedule = fleet, steps_of(schedule) if is_table else cast(list[Step], schedule)


def step_fields(fleet: Fleet, steps: Sequence[Step], warns: bool = True) -> list[dict[str, Any]]:
    """As the compiled module takes them."""
    rules = (
        {name: place for place, name in enumerate(fleet.rule_names)}
        if any(getattr(s, "limits", 0) for s in steps)
        else {}
    )
    profiles = {name: place for place, name in enumerate(fleet.profile_names)}
    rows = []
    for step in steps:
        if not isinstance(step, Step):
            raise InputError(f"the schedule holds a {type(step).__name__}; give a list of Step, or a table to Case")
        row: dict[str, Any] = {name: number(getattr(step, name), name, blank) for name, blank in _BLANKS.items()}
        for name in _OPTIONAL:
            row[name] = None if math.isnan(value := number(getattr(step, name), name)) else value
        if row["outage"] not in (0, 1):
            raise InputError(f"outage is {row['outage']:g}; give 1 or 0")
        row["time"], row["outage"] = time_text(step.time), bool(row["outage"])
        row["limits"] = [
            {
                "rule": find(rules, [name], "rule")[0],
                "min": number(low, "limits", -math.inf),
                "max": number(high, "limits", math.inf),
            }
            for name, (low, high) in step.limits.items()
        ]
        row["settings"] = [
            {
                name: find(profiles, [value], "profile")[0] if name == "profile" else number(value, name)
                for name, value in vars(own).items()
            }
            for own in step.settings
        ]
        rows.append(row)
    if warns:
        _warn_of_lengths(rows)
    return rows


def _warn_of_lengths(rows: Sequence[Mapping[str, Any]]) -> None:
    for row, following in pairwise(rows):
        apart = row["time"] and hours_between(row["time"], following["time"])
        if apart and abs(apart - row["hours"]) > 1e-3:
            lengths = f"steps last {row['hours']:g} hours where their times are {apart:g} apart"
            return warn_of([f"{lengths}; give Step.hours, or give Case the schedule as a table"])


def case_from(fields: Mapping[str, Any]) -> Case:
    warn_of(fields["warnings"])
    fleet = Fleet._wrap(fields["fleet"])
    for row in fields["schedule"]:
        row["limits"] = {fleet.rule_names[own["rule"]]: (own["min"], own["max"]) for own in row["limits"]}
        row["settings"] = [Setting(**own | {"profile": fleet.profile_names[own["profile"]]}) for own in row["settings"]]
    return Case(fleet, [Step(**row) for row in fields["schedule"]])


def _pairs(where: Where) -> list[str]:
    if isinstance(where, Mapping):
        return [f"{column}={value}" for column, value in where.items()]
    return [pair for pair in ([where] if isinstance(where, str) else where) if pair]


def feed_choices(kinds: Sequence[str], given: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that begin with --weather-, --price- or --log-, each with its default."""
    names = ["column", "time_column", "timezone", "unit", "where"]
    known = [f"{kind}_{name}" for kind in kinds for name in (*names, *(["stamps"] if kind == "price" else []))]
    for name in given.keys() - set(known):
        raise TypeError(f"unexpected keyword argument '{name}'")
    return {name: (_pairs if name.endswith("where") else str)(given.get(name, "")) for name in known}


def case_files(folder: Path, reading: ReadOptions | None, given: Mapping[str, Any]) -> dict[str, Any]:
    paths = {name: os.fspath(given.get(name, "")) for name in ("weather", "prices", "schedule_file")}
    choices = feed_choices(["weather", "price"], {name: value for name, value in given.items() if name not in paths})
    return {"folder": os.fspath(folder), **paths, **choices, **asdict(reading or ReadOptions())}


def generate(
    kind: str = "target", units: int = 1000, seed: int = 1, *, groups: int = 1, days: int = 1, step_minutes: int = 15
) -> Case:
    """One of the paper's fleets: "target", "custom" or "transient". Or "houses" or "tanks", which take the keywords."""
    shape = max(whole(groups, "groups"), 0), whole(days, "days"), whole(step_minutes, "step_minutes")
    return case_from(
        _core.generate(str(kind), max(whole(units, "units"), 0), whole(seed, "seed", 0, 2**64 - 1), *shape)
    )


def load_case(folder: Path, *, reading: ReadOptions | None = None, **flags: Path | Where) -> Case:
    """Reads a case folder as the command line does, and logs what it took from a price or weather file.

    The keywords are its flags: weather, prices, schedule_file, and those that begin with weather_ or price_.
    """
    return case_from(_core.load_case(case_files(folder, reading, flags)))


def save_case(case: Case, folder: Path) -> None:
    """Writes a case folder. The steps' times must give them their lengths."""
    _core.save_case(case.fleet._native, step_fields(case.fleet, case.schedule, warns=False), folder)
